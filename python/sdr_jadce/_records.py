"""Turns a line of the binary's JSON into a record with NumPy arrays."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from ._fields import TYPES

Record = dict[str, Any]
"""One frame's result, with the keys of docs/reference/records.md."""


def parse_record(line: str | bytes) -> Record:
    """Raises ValueError for a line that is not a record."""
    record = json.loads(line)
    if not isinstance(record, dict) or not {"frame", "status", "devices"} <= record.keys():
        raise ValueError("it lacks frame, status or devices")
    try:
        convert(record, TYPES)
    except (TypeError, AttributeError) as error:
        raise ValueError("its devices are not a list of devices") from error
    return record


def convert(holder: dict[str, Any], types: dict[str, Any]) -> None:
    """Replaces lists of [re, im] by complex arrays and hexadecimal by bytes, also in the items of lists."""
    for name, kind in types.items():
        value = holder.get(name)
        if value is None:
            continue
        if kind is bytes:
            holder[name] = bytes.fromhex(value)
        elif kind is complex:
            pairs = np.array(value, np.float32)
            if pairs.size > 0 and pairs.shape[1:] != (2,):
                raise ValueError(f"its {name} is not a list of [re, im]")
            holder[name] = pairs.view(np.complex64).reshape(-1)
        else:
            for item in value:
                convert(item, kind)
