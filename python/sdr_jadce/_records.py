"""Turns a line of the binary's JSON into a record with NumPy arrays."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

Record = dict[str, Any]
"""One frame's result, with the keys of docs/reference/records.md."""

COMPLEX_FIELDS = ("channel", "symbols")


def parse_record(line: str | bytes) -> Record:
    """Raises ValueError for a line that is not a record."""
    record = json.loads(line)
    if not isinstance(record, dict) or not {"frame", "status", "devices"} <= record.keys():
        raise ValueError("it lacks frame, status or devices")
    try:
        for device in record["devices"]:
            make_complex(device)
    except (TypeError, AttributeError) as error:
        raise ValueError("its devices are not a list of devices") from error
    return record


def make_complex(device: dict[str, Any]) -> None:
    """Replaces the lists of [re, im] in a device, and in its paths, by complex arrays."""
    for holder in (device, *device.get("paths", ())):
        for field in COMPLEX_FIELDS:
            if holder.get(field) is None:
                continue
            pairs = np.array(holder[field], np.float32)
            if pairs.size > 0 and pairs.shape[1:] != (2,):
                raise ValueError(f"its {field} is not a list of [re, im]")
            holder[field] = pairs.view(np.complex64).reshape(-1)
