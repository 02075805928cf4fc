import re
import shlex
import socket
import subprocess
import sys

import pytest

from radios import free_port

EXAMPLE = re.compile(r"```python\n([^`]*)```\s*```text\n([^`]*)```")


@pytest.mark.parametrize("page", ["python.md", "gnuradio.md"])
def test_a_pages_worked_example_prints_what_the_page_says(binary, repository, tmp_path, page):
    (code, shown), = EXAMPLE.findall((repository / "docs/how-to" / page).read_text("utf-8"))
    subprocess.run([binary, "simulate", "--antennas=8", "--active=3"], cwd=tmp_path, check=True, timeout=60)
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE, text=True, timeout=120)
    assert done.stdout == shown


def test_the_readmes_first_example_ends_with_the_sensors_bytes(binary, repository, tmp_path):
    readme = (repository / "README.md").read_text("utf-8").replace(":4222", f":{free_port(socket.SOCK_STREAM)}")
    simulate, run, code = re.search(r"sdr-jadce (.*)\nsdr-jadce (.*) &\n```\s*```python\n([^`]*)", readme).groups()
    subprocess.run([binary, *shlex.split(simulate), "--frames=5"], cwd=tmp_path, check=True, timeout=60)
    with subprocess.Popen([binary, *shlex.split(run)], cwd=tmp_path) as receiver:
        try:
            done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, timeout=120)
        finally:
            receiver.terminate()
    lines = done.stdout.splitlines()
    assert len(lines) == 50 and code.split("# ")[1].strip() in lines
