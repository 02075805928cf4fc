"""The command sdr-jadce that a release's wheel installs."""

from __future__ import annotations

import os
import signal
import subprocess
import sys

from ._binary import BUNDLED


def main() -> int:
    """Hands the process over to the wheel's binary."""
    command = [str(BUNDLED), *sys.argv[1:]]
    if os.name != "nt":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the binary would inherit that
        os.execv(BUNDLED, command)
    # Windows cannot replace a process. Ctrl-C reaches the binary too, which is then waited for.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)
