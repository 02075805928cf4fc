import re
import subprocess
import sys

import pytest

EXAMPLE = re.compile(r"```python\n([^`]*)```\s*```text\n([^`]*)```")


@pytest.mark.parametrize("page", ["python.md", "gnuradio.md"])
def test_a_pages_worked_example_prints_what_the_page_says(binary, repository, tmp_path, page):
    (code, shown), = EXAMPLE.findall((repository / "docs/how-to" / page).read_text("utf-8"))
    subprocess.run([binary, "simulate", "--antennas=8", "--active=3"], cwd=tmp_path, check=True, timeout=60)
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE, text=True, timeout=120)
    assert done.stdout == shown
