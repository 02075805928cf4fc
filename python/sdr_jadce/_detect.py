"""detect: arrays in, records out."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import UsageError
from ._flags import refuse_flags
from ._process import Process
from ._records import Record

FileName = Union[str, "os.PathLike[str]"]

# With any of these, a frame may have more samples than the pilot has symbols.
FRAMING_FLAGS = ("config", "fft", "max_delay", "noise_window", "offset", "payload_window", "period", "prach", "sps",
                 "sync", "track")
WRITE_BYTES = 1 << 20  # the most that is copied at once, so that a memory-mapped array is never loaded whole


def detect(pilots: ArrayLike | FileName | None, blocks: ArrayLike | FileName | Sequence[FileName],
           **flags: object) -> list[Record]:
    """Finds the active devices, with their channels and any payload symbols, and returns a record for each frame.

    pilots is the L x N matrix or its file, or None if the recording or the config names it.
    blocks is a complex array of frames x L x M, or of L x M for one frame. With a flag that describes the framing,
    it may be frames x period x M, or a stream of samples x M. It may also name a capture, or list one for each antenna.
    flags are those of `sdr-jadce run`, spelled with _: top_k=5, noise_window=(40, 24), refine=True.

    A refusal raises UsageError and any other failure Error, with the binary's message.
    """
    refuse_flags(flags, ["output", "loop"], "detect returns its records when the input ends")
    flags = {"channels": True, "symbols": True, **flags, "pilots": pilots, "output": "-"}
    files = file_names(blocks)
    with tempfile.TemporaryDirectory(prefix="sdr-jadce-") as folder:
        if files:
            with contextlib.closing(Process("run", with_saved_arrays(flags, folder), files)) as process:
                process.end_input()
                return list(process.all_records())
        samples = as_samples(blocks)
        settled = describe(samples, flags)
        return run_on_array(samples, with_saved_arrays(flags, folder), settled)


def is_file_name(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def file_names(blocks: Any) -> list[str]:
    """Returns no names for an array."""
    names = blocks if isinstance(blocks, (list, tuple)) else [blocks]
    return [os.fspath(name) for name in names] if all(map(is_file_name, names)) else []


def with_saved_arrays(flags: dict[str, Any], folder: str) -> dict[str, object]:
    """Replaces pilots and a beacon that are arrays by files in the folder."""
    saved = dict(flags)
    for name in ("pilots", "sync"):
        if flags.get(name) is not None and not is_file_name(flags[name]):
            saved[name] = Path(folder, name + ".npy")
            np.save(saved[name], as_numbers(name, flags[name]).astype(np.complex128))
    return saved


def as_numbers(name: str, value: Any) -> NDArray[Any]:
    array = np.asarray(value)
    if array.dtype.kind not in "iufc":
        raise UsageError(f"{name}: an array of {array.dtype} does not hold numbers")
    return array


def as_samples(blocks: Any) -> NDArray[Any]:
    samples = as_numbers("blocks", blocks)
    if samples.ndim not in (2, 3) or 0 in samples.shape[-2:]:
        raise UsageError(f"blocks: the shape {samples.shape} is not frames x samples x antennas, or samples x antennas")
    if samples.dtype.kind != "c":
        raise UsageError(f"blocks: {samples.dtype} is real, and detection needs complex samples (I + 1j * Q)")
    return samples


def describe(samples: NDArray[Any], flags: dict[str, Any]) -> dict[str, object]:
    """Returns the flags that the array's shape settles, and refuses a shape that would be misread."""
    rows, antennas = samples.shape[-2:]
    settled: dict[str, object] = {"format": "cf32_le", "layout": "interleaved", "antennas": antennas}
    if samples.ndim == 3:
        settled["period"] = rows
    for name, value in settled.items():
        if flags.get(name) not in (None, value):
            raise UsageError(f"{name} {flags[name]}: blocks of shape {samples.shape} make it {value}")

    if not has_framing(flags) and np.ndim(flags["pilots"]) == 2:
        check_rows(samples, np.shape(flags["pilots"])[1 if flags.get("transpose_pilots") else 0])
    return settled


def has_framing(flags: dict[str, Any]) -> bool:
    return any(flags.get(name) is not None for name in FRAMING_FLAGS)


def check_rows(samples: NDArray[Any], length: int) -> None:
    rows, antennas = samples.shape[-2:]
    if rows != length:
        advice = "swap the last two axes" if antennas == length else "give period= or offset= if that is meant"
        raise UsageError(f"blocks: the shape {samples.shape} has {rows} samples for each of {antennas} antennas, "
                         f"and the pilots have {length} symbols: {advice}")


def run_on_array(samples: NDArray[Any], flags: dict[str, object], settled: dict[str, object]) -> list[Record]:
    with ThreadPoolExecutor(1) as writer, contextlib.closing(Process("run", {**flags, **settled}, ["-"])) as process:
        writing = writer.submit(write_samples, process, samples)
        if process.wait_until_ready(None) and process.ready and not has_framing(flags):
            check_rows(samples, int(str(process.ready["pilot_length"])))  # only the binary reads every kind of file
        records = list(process.all_records())
        writing.result()
        return records


def write_samples(process: Process, samples: NDArray[Any]) -> None:
    step = max(WRITE_BYTES // max(samples[:1].nbytes, 1), 1)
    try:
        for start in range(0, len(samples), step):
            if not process.write(samples[start:start + step].astype("<c8").tobytes()):
                return
    finally:
        process.end_input()
