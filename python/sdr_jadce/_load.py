"""load: a result file as a list of records, through `sdr-jadce print`."""

from __future__ import annotations

import contextlib
import os

from ._errors import Error
from ._process import Process
from ._records import Record


def load(path: str | os.PathLike[str]) -> list[Record]:
    """Reads what `sdr-jadce run --output` wrote: JSON lines, or a .csv, .npz or .mat table."""
    os.stat(path)  # a missing file is a FileNotFoundError, as anywhere in Python
    with contextlib.closing(Process("print", {}, [os.path.abspath(path)])) as process:
        try:
            return list(process.records())
        except (ValueError, RecursionError) as error:
            raise Error(f"{path} holds what is not a record of sdr-jadce: {error}") from error
