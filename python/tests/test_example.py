import subprocess
import sys

import matplotlib.image
from cell import Cell


def test_the_example_goes_from_a_capture_to_plots(binary, repository, tmp_path):
    cell = Cell()
    cell.save(tmp_path)
    command = [sys.executable, repository / "examples/plot_capture.py", "samples.npy", "pilots.npy", "top_k=3"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True, timeout=120).stdout
    assert printed == f"plots.png: 36 detections of {len(set(sum(cell.ids, [])))} devices\n"
    assert matplotlib.image.imread(tmp_path / "plots.png").shape[:2] == (700, 1000)
