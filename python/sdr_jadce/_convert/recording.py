"""What the readers of HDF5 produce, and how it is written as SigMF."""

from __future__ import annotations

import datetime
import itertools
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import UsageError
from .._process import LOG

META_SUFFIX = ".sigmf-meta"
DATA_SUFFIX = ".sigmf-data"
SIGMF_VERSION = "1.2.0"

READ_BYTES = 16 << 20  # how much of an array is in memory at once
# The binary's limits. A capture takes under 100 bytes, of the 64 MiB that metadata may have.
MAX_ANTENNAS = 4096
MAX_CAPTURES = 600_000


@dataclass(frozen=True)
class Options:
    """What the user says about the file. command.py describes each."""

    sample_rate: float | None = None
    frequency: float | None = None
    antennas: int | None = None
    axes: str | None = None
    cell: int | None = None
    schedule: str | None = None
    keep_timing: bool = False


class Run(NamedTuple):
    """Consecutive samples. A jump in `start` is a gap."""

    start: int
    parts: NDArray[Any]  # samples x antennas x (I, Q)


@dataclass(frozen=True)
class Recording:
    runs: Iterator[Run]
    part_type: np.dtype[Any]
    antennas: int
    description: str
    sample_rate: float | None
    frequency: float | None
    framing: dict[str, str] = field(default_factory=dict)  # flags that `run` takes as defaults
    start: datetime.datetime | None = None  # of the first sample, in UTC


def stored_type(part: np.dtype[Any]) -> np.dtype[Any]:
    """Returns the little-endian type of SigMF that holds an I or a Q without loss."""
    if part.kind == "f":
        return np.dtype("<f4" if part.itemsize <= 4 else "<f8")
    return np.dtype("<f8") if part.itemsize > 4 else part.newbyteorder("<")


def write_recording(recording: Recording, output: str) -> Path:
    """Returns the path of the metadata. Nothing takes the output's name until all of it is written."""
    if recording.antennas > MAX_ANTENNAS:
        raise UsageError(f"{recording.antennas} antennas are past the limit of {MAX_ANTENNAS}: {recording.description}")
    stem = output.removesuffix(META_SUFFIX).removesuffix(DATA_SUFFIX)
    drafts = {suffix: Path(f"{stem}{suffix}.{os.getpid()}.part") for suffix in (DATA_SUFFIX, META_SUFFIX)}
    Path(stem + META_SUFFIX).parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(drafts[DATA_SUFFIX], "wb") as data:
            captures = write_samples(recording, data)
        drafts[META_SUFFIX].write_text(json.dumps(metadata(recording, captures), indent=1) + "\n", encoding="utf-8")
        set_aside(stem)
        for suffix, draft in drafts.items():
            draft.replace(stem + suffix)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    return Path(stem + META_SUFFIX)


def write_samples(recording: Recording, data: IO[bytes]) -> list[dict[str, object]]:
    """Returns a SigMF capture for each stretch without a gap."""
    captures: list[dict[str, object]] = []
    written = 0
    expected = None
    for start, parts in recording.runs:
        if start != expected:
            captures.append({"core:sample_start": written, "core:global_index": start})
        if len(captures) > MAX_CAPTURES:
            raise UsageError(f"the samples have over {MAX_CAPTURES} gaps, which is more than a recording can list")
        data.write(parts.astype(stored_type(recording.part_type)).tobytes())
        written += len(parts)
        expected = start + len(parts)
    if written == 0:
        raise UsageError(f"there are no samples: {recording.description}")
    if recording.frequency:
        captures[0]["core:frequency"] = recording.frequency
    if recording.start:
        captures[0]["core:datetime"] = recording.start.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    return captures


def metadata(recording: Recording, captures: list[dict[str, object]]) -> dict[str, object]:
    part = stored_type(recording.part_type)
    byte_order = "_le" if part.itemsize > 1 else ""
    described: dict[str, object] = {
        "core:datatype": f"c{part.kind}{8 * part.itemsize}{byte_order}",
        "core:version": SIGMF_VERSION,
        "core:num_channels": recording.antennas,
        "core:description": recording.description,
    }
    if recording.sample_rate:
        described["core:sample_rate"] = recording.sample_rate
    if recording.framing:
        described["core:extensions"] = [{"name": "jadce", "version": "1.0.0", "optional": True}]
        described["jadce:framing"] = recording.framing
    return {"global": described, "captures": captures, "annotations": []}


def set_aside(stem: str) -> None:
    """Moves a recording of this name to the first free numbered name, since it may be the only copy."""
    def present(name: str) -> list[str]:
        return [suffix for suffix in (DATA_SUFFIX, META_SUFFIX) if os.path.lexists(name + suffix)]

    suffixes = present(stem)
    if not suffixes:
        return
    aside = next(name for name in (f"{stem}.{number}" for number in itertools.count(1)) if not present(name))
    for suffix in suffixes:
        os.rename(stem + suffix, aside + suffix)
    LOG.warning("the earlier recording %s is now %s", stem, aside)
