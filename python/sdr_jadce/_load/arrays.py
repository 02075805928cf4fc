"""Reads the tables that hold an array for each column: .npz and .mat."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import Error
from .._records import COMPLEX_FIELDS, Record
from .fields import DEVICE_FIELDS, FAULT_FIELDS, FRAME_FIELDS, PATH_FIELDS, make_record, present

Arrays = Mapping[str, NDArray[Any]]

RUN_FIELDS = ("schema", "cell", "run")
# What NumPy and SciPy raise for a damaged file.
DAMAGE = (ValueError, TypeError, IndexError, EOFError, OSError, RuntimeError, zlib.error)


def read_npz(path: str) -> list[Record]:
    try:
        with np.load(path) as archive:
            return assemble(dict(archive))
    except (*DAMAGE, zipfile.BadZipFile) as error:
        raise Error(f"{path} is not a table of sdr-jadce: {error}") from error


def read_mat(path: str) -> list[Record]:
    try:
        from scipy.io.matlab import MatReadError, loadmat
    except ImportError as error:
        raise Error(f"{path}: reading a MAT-file needs SciPy: pip install scipy") from error
    try:
        variables = loadmat(path, appendmat=False)
        return assemble({name: from_cells(value) for name, value in variables.items() if not name.startswith("__")})
    except NotImplementedError as error:
        raise Error(f"{path} is of MATLAB's version 7.3: save it with -v7") from error
    except (*DAMAGE, MatReadError) as error:
        raise Error(f"{path} is not a table of sdr-jadce: {error}") from error


def from_cells(array: NDArray[Any]) -> NDArray[Any]:
    """MATLAB keeps a column of texts as cells."""
    return np.array(["".join(cell) for cell in array.flat], str) if array.dtype == object else array


def assemble(arrays: Arrays) -> list[Record]:
    """Raises ValueError for arrays that do not belong together."""
    for name in ("frames_frame", "frames_status", "frame", "id"):
        if name not in arrays:
            raise ValueError(f"it has no array {name}")
    run = {name: FRAME_FIELDS[name](arrays[name].item()) for name in RUN_FIELDS if name in arrays and arrays[name].size}
    records = {row["frame"]: make_record({**run, **row}) for row in rows(arrays, "frames_", FRAME_FIELDS)}
    devices = {}
    try:
        for fault in rows(arrays, "faults_", {"frame": int, **FAULT_FIELDS}):
            records[fault.pop("frame")].setdefault("faults", []).append(fault)
        for device in rows(arrays, "", {"frame": int, **DEVICE_FIELDS}):
            frame = device.pop("frame")
            records[frame]["devices"].append(device)
            devices[frame, device["id"]] = device
        for path in rows(arrays, "paths_", {"frame": int, "id": int, **PATH_FIELDS}):
            devices[path.pop("frame"), path.pop("id")].setdefault("paths", []).append(path)
    except KeyError as error:
        raise ValueError(f"an entry belongs to {error}, which is not among its frames or detections") from error
    return list(records.values())


def rows(arrays: Arrays, prefix: str, fields: Mapping[str, type]) -> Iterator[dict[str, Any]]:
    """Yields the entries of the arrays whose names are the prefix and a field."""
    columns: dict[str, Any] = {}
    for name, kind in fields.items():
        if prefix + name in arrays:
            columns[name] = [kind(value) for value in arrays[prefix + name].ravel().tolist()]
    for name in COMPLEX_FIELDS:
        if prefix + name in arrays:
            columns[name] = np.ascontiguousarray(arrays[prefix + name], np.complex64)
    lengths = {prefix + name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"its arrays differ in length: {lengths}")
    for cells in zip(*columns.values()):
        yield present(dict(zip(columns, cells)))
