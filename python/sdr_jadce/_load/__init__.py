"""load: a result file as a list of records."""

from __future__ import annotations

import os

from .._records import Record
from .arrays import read_mat, read_npz
from .lines import read_lines
from .rows import read_csv
from .text import open_text


def load(path: str | os.PathLike[str]) -> list[Record]:
    """Reads what `sdr-jadce run --output` wrote: JSON lines, or a .csv, .npz or .mat table."""
    # The content decides, since the first release wrote JSON lines under any name.
    path = os.fspath(path)
    with open(path, "rb") as file:
        start = file.read(len(b"MATLAB"))
    if start.startswith(b"PK"):
        return read_npz(path)
    if start == b"MATLAB":
        return read_mat(path)
    with open_text(path) as text:
        first_line = next(filter(str.strip, text), "{")
    return read_lines(path) if first_line.lstrip().startswith("{") else read_csv(path)
