"""What becomes of a call when its child is signalled, and of the child when its caller is killed."""

import logging
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
from cell import Cell
from server import nats_server

import sdr_jadce
from sdr_jadce._process import Process

pytestmark = pytest.mark.usefixtures("binary")
CELL = Cell()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_detect_fails_when_its_child_is_signalled(number, monkeypatch, caplog, request):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # so that the child does not inherit nohup's deafness
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))

    def signal_in_place_of_the_end(process):
        if process._child.poll() is None:
            process.wait_until_ready(60)
            process._child.send_signal(number)

    monkeypatch.setattr(Process, "end_input", signal_in_place_of_the_end)
    with caplog.at_level(logging.INFO), pytest.raises(sdr_jadce.Error, match="interrupted|status -9"):
        sdr_jadce.detect(CELL.pilots, CELL.blocks, log_level="error", **CELL.flags)
    assert not caplog.records


@pytest.mark.parametrize("shape", [(3, 50, 20), (50, 20)])
def test_swapped_axes_are_refused_when_the_pilots_are_a_file(shape, tmp_path):
    np.save(tmp_path / "pilots.npy", CELL.pilots)
    with pytest.raises(sdr_jadce.UsageError, match="swap the last two axes"):
        sdr_jadce.detect(tmp_path / "pilots.npy", np.ones(shape, complex), **CELL.flags)


def test_a_subscription_fails_when_its_child_is_signalled():
    with nats_server() as url, sdr_jadce.subscribe(url, frames=5) as records:
        records._process.wait_until_ready(60)
        records._process._child.terminate()
        with pytest.raises(sdr_jadce.Error, match="interrupted"):
            list(records)


def test_a_subscriber_ends_when_python_is_killed():
    script = "import sdr_jadce, sys; s = sdr_jadce.subscribe(sys.argv[1]); s._process.wait_until_ready(60); " \
             "print(s._process._child.pid, flush=True); sys.stdin.read()"
    with nats_server() as url, subprocess.Popen([sys.executable, "-c", script, url], stdin=subprocess.PIPE,
                                                stdout=subprocess.PIPE) as python:
        child = os.pidfd_open(int(python.stdout.readline()))
        python.kill()
        has_ended = select.select([child], [], [], 20)[0]
        if not has_ended:
            signal.pidfd_send_signal(child, signal.SIGKILL)
        os.close(child)
    assert has_ended
