"""load: a result file as a list of records."""

from __future__ import annotations

import os

from .._records import Record
from .lines import read_lines


def load(path: str | os.PathLike[str]) -> list[Record]:
    """Reads what `sdr-jadce run --output` wrote."""
    return read_lines(os.fspath(path))
