"""Finds the program sdr-jadce, which does the package's work."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from ._errors import Error

VARIABLE = "SDR_JADCE_BINARY"
BUNDLED = Path(__file__).parent / "bin" / ("sdr-jadce.exe" if os.name == "nt" else "sdr-jadce")


def find_binary() -> str:
    """Returns the program that SDR_JADCE_BINARY names, or else the wheel's own, or else the one on the path."""
    if chosen := os.environ.get(VARIABLE):
        found = shutil.which(os.path.expanduser(chosen))
        if found is None:
            raise Error(f"{VARIABLE} is {chosen}, which is not a program that can be run")
        return os.path.abspath(found)
    if BUNDLED.is_file():
        return str(BUNDLED)
    found = shutil.which("sdr-jadce")
    if found is None:
        raise Error(f"the program sdr-jadce is not on the path: install a release's wheel, which holds it, "
                    f"or build it with 'go build ./cmd/sdr-jadce' and set {VARIABLE} to the file")
    return os.path.abspath(found)
