"""The columns of a table, and how its cells become the fields that JSON would have."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._records import Record

FRAME_FIELDS: dict[str, type] = {
    "schema": int, "cell": str, "run": str, "frame": int, "frames": int, "sample": int, "time_ns": int, "status": str,
    "reason": str, "noise_power": float, "noise_unreliable": bool, "interference_db": float, "misfit": float,
    "iterations": int, "converged": bool, "cut_short": bool, "symbol_count": int, "no_symbols": str,
}
DEVICE_FIELDS: dict[str, type] = {
    "id": int, "name": str, "power": float, "snr_db": float, "error_variance": float, "margin": float,
    "probability": float, "cfo_hz": float, "delay": int, "delay_samples": float, "sinr_db": float,
}
FAULT_FIELDS: dict[str, type] = {"antenna": int, "condition": str}
PATH_FIELDS: dict[str, type] = {"delay_samples": float, "power": float}

# A table has a cell for every field. JSON leaves a field out when it has this value, or when the frame is not ok.
LEFT_OUT = {"frames": 1, "time_ns": 0, "noise_unreliable": False, "cut_short": False, "symbol_count": 0}
ONLY_IF_OK = ("iterations", "converged")


def is_absent(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(np.isnan(value).all())
    return value == "" or isinstance(value, float) and math.isnan(value)


def present(cells: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in cells.items() if not is_absent(value)}


def make_record(cells: Mapping[str, Any]) -> Record:
    """Returns a frame's record, as yet without devices."""
    record = {name: value for name, value in present(cells).items() if value != LEFT_OUT.get(name)}
    if "frame" not in record or "status" not in record:
        raise ValueError("it has no frame, or no status")
    if record["status"] != "ok":
        for name in ONLY_IF_OK:
            record.pop(name, None)
    return {**record, "devices": []}
