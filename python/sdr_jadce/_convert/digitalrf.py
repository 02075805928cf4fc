"""Reads Digital RF: a folder for each channel, with HDF5 files of a second or so in subfolders by the hour.

In each file, `rf_data` is samples x subchannels. A row of `rf_data_index` starts a stretch without a gap, with its
count of samples since 1970 and its row in `rf_data`. A continuous channel fills its gaps in instead.
"""

from __future__ import annotations

import datetime
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import UsageError
from .._process import LOG
from .arrays import Array
from .recording import READ_BYTES, Options, Recording, Run

PROPERTIES = "drf_properties.h5"
SHORTEST_FILL = 16  # fewer integers at their lowest value are a converter that clips
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)

Opener = Callable[[str], Any]


def channel_files(path: str, open_hdf5: Opener) -> list[list[Path]]:
    """Lists each channel's files in the order of time, or nothing if the path is not Digital RF."""
    place = Path(path)
    if place.name == PROPERTIES:
        place = place.parent
    if not place.is_dir():
        with open_hdf5(path) as file:
            if "rf_data" not in file or "rf_data_index" not in file:
                return []
        if len(files_of(place.resolve().parent.parent)) > 1:
            LOG.warning("%s is one file of a Digital RF channel; name the channel's folder for all of it", path)
        return [[place]]
    folders = [place] if files_of(place) else sorted(place.iterdir(), key=by_number)
    channels = [files for files in map(files_of, folders) if files]
    if not channels:
        raise UsageError(f"{place} holds no files of Digital RF, which are named rf@SECONDS.h5")
    return channels


def files_of(channel: Path) -> list[Path]:
    return sorted([*channel.glob("rf@*.h5"), *channel.glob("????-??-??T*/rf@*.h5")], key=by_number)


def by_number(path: Path) -> tuple[int, str]:
    return len(path.name), path.name


def read_digital_rf(channels: list[list[Path]], options: Options, open_hdf5: Opener) -> Recording:
    """The antennas are all subchannels of all channels. A gap in one is a gap in all."""
    if options.axes or options.cell is not None or options.schedule or options.keep_timing:
        raise UsageError("axes, cell, schedule and keep-timing are not for Digital RF")
    rates, types, widths = zip(*(properties(files[0], open_hdf5) for files in channels))
    if len(set(rates)) > 1 or len(set(types)) > 1:
        raise UsageError("the channels of this Digital RF differ in their rate or type: name one channel's folder")
    antennas, rate = sum(widths), rates[0]
    if options.antennas not in (None, antennas):
        raise UsageError(f"antennas {options.antennas}: this Digital RF has {antennas}")
    runs = functools.reduce(side_by_side, (channel_runs(files, open_hdf5) for files in channels))
    first = next(runs, None)
    if first is None:
        raise UsageError("this Digital RF holds no samples that all its channels have")
    return Recording(
        runs=(Run(start - first.start, parts) for start, parts in itertools.chain([first], runs)),
        part_type=types[0], antennas=antennas, sample_rate=float(rate) or None,
        frequency=frequency_of(channels[0][0], open_hdf5),
        description=f"Digital RF, from {sum(map(len, channels))} files of {len(channels)} channels",
        start=EPOCH + datetime.timedelta(microseconds=round(first.start * 10**6 / rate)) if rate else None)


def properties(path: Path, open_hdf5: Opener) -> tuple[Fraction, np.dtype[Any], int]:
    """Returns a file's rate or 0, the type of its I and Q, and its number of subchannels."""
    with open_hdf5(str(path)) as file:
        array = samples_of(file)
        stated = dict(array.dataset.attrs)
        part_type, width = array.part_type(), math.prod(array.dataset.shape[1:])
    for folder in path.resolve().parents[0], path.resolve().parent.parent:
        if (folder / PROPERTIES).is_file():
            with open_hdf5(str(folder / PROPERTIES)) as file:
                stated = {**file.attrs, **stated}

    def number(name: str, default: float) -> Fraction:
        return Fraction(float(np.ravel(stated.get(name, default))[0]))

    rate = number("sample_rate_numerator", 0) / (number("sample_rate_denominator", 1) or 1)
    return rate or number("samples_per_second", 0), part_type, width


def frequency_of(path: Path, open_hdf5: Opener) -> float | None:
    """The recorders of Digital RF keep it in the channel's Digital Metadata."""
    for name in sorted(path.resolve().parent.parent.glob("metadata/*/metadata@*.h5"))[:1]:
        with open_hdf5(str(name)) as file:
            for entry in file.values():
                if "center_frequencies" in entry:
                    return float(np.ravel(entry["center_frequencies"])[0])
    return None


def samples_of(file: Any) -> Array:
    if "rf_data" not in file or "rf_data_index" not in file:
        raise UsageError(f"{file.filename} lacks rf_data or rf_data_index")
    array = Array(file["rf_data"])
    if array.dataset.dtype.kind != "c" and array.fields is None:
        raise UsageError(f"{file.filename} is real-valued, and detection needs complex (I and Q) samples")
    return array


def channel_runs(files: list[Path], open_hdf5: Opener) -> Iterator[Run]:
    end = 0
    for path in files:
        with open_hdf5(str(path)) as file:
            for run in file_runs(samples_of(file), file["rf_data_index"][()].tolist()):
                if run.start < end:
                    raise UsageError(f"{path}: its sample {run.start} lies before the end of those before it")
                end = run.start + len(run.parts)
                yield run


def file_runs(array: Array, index: list[list[int]]) -> Iterator[Run]:
    rows = len(array.dataset)
    step = max(READ_BYTES * rows // max(array.dataset.nbytes, 1), 1)
    is_filled = bool(np.any(array.dataset.attrs.get("is_continuous", 0)))
    for (start, first), (_, end) in zip(index, [*index[1:], [0, rows]]):
        for row in range(first, min(end, rows), step):
            parts = array.read((slice(row, min(row + step, end)),), array.axes)
            run = Run(start + row - first, parts.reshape(len(parts), -1, 2))
            yield from without_fill(run) if is_filled else [run]


def without_fill(run: Run) -> Iterator[Run]:
    """A gap is filled with NaN, or with the lowest integer."""
    is_float = run.parts.dtype.kind == "f"
    is_fill: NDArray[Any] = np.isnan(run.parts) if is_float else run.parts == np.iinfo(run.parts.dtype).min
    edges = np.flatnonzero(np.diff(is_fill.all(axis=(1, 2)), prepend=False, append=False)).reshape(-1, 2).tolist()
    total = len(run.parts)
    shortest = 1 if is_float else SHORTEST_FILL
    gaps = [(first, end) for first, end in edges if end - first >= shortest or first == 0 or end == total]
    for (_, first), (end, _) in zip([(0, 0), *gaps], [*gaps, (total, total)]):
        if end > first:
            yield Run(run.start + first, run.parts[first:end])


def side_by_side(left: Iterator[Run], right: Iterator[Run]) -> Iterator[Run]:
    """Yields the samples that both have, with the antennas of the left first."""
    a, b = next(left, None), next(right, None)
    while a is not None and b is not None:
        a_end, b_end = a.start + len(a.parts), b.start + len(b.parts)
        first, end = max(a.start, b.start), min(a_end, b_end)
        if end > first:
            shared = [run.parts[first - run.start:end - run.start] for run in (a, b)]
            yield Run(first, np.concatenate(shared, axis=1))
        if a_end == end:
            a = next(left, None)
        else:
            b = next(right, None)
