"""Reads JSON lines."""

from __future__ import annotations

import json

from .._errors import Error
from .._process import LOG
from .._records import Record, parse_record
from .text import open_text


def read_lines(path: str) -> list[Record]:
    records = []
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            line = line.lstrip("\ufeff")  # files that were joined have a mark each
            if not line.strip():
                continue
            try:
                records.append(parse_record(line))
            except (ValueError, RecursionError) as error:
                if not is_cut_short(line, error):
                    raise Error(f"{path}: line {number} is not a record of sdr-jadce: {error}") from error
                LOG.warning("%s: the last line, %d, is cut short and was left out", path, number)
    return records


def is_cut_short(line: str, error: Exception) -> bool:
    """A run that was killed, or is still writing, can leave half a line at the end."""
    return isinstance(error, json.JSONDecodeError) and line.startswith("{") and not line.endswith(("\n", "\r"))
