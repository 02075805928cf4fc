"""Reads one array of samples from plain HDF5 or MATLAB 7.3."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import UsageError
from .recording import MAX_ANTENNAS, READ_BYTES, Options, Recording, Run
from .scalars import FREQUENCY_NAMES, RATE_NAMES, find_number, is_group

# HDF5 has no complex type, so writers use a compound of two fields.
PART_NAMES = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))
AXIS_NAMES = ("frame", "sample", "antenna")
# An axis this many times longer than the other is time. The binary judges .npy by the same ratio.
CLEAR_RATIO = 8
MAX_READ_BYTES = 256 << 20  # how far a read may grow to cover whole chunks
LISTED_ARRAYS = 12


class Array:
    """A dataset of complex numbers. Axes are numbered as they are stored; MATLAB shows them in reverse."""

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset
        self.is_reversed = "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs
        self.fields = part_fields(dataset.dtype)
        self.axes = list(range(len(dataset.shape or ())))
        self.part_axis = None
        if dataset.dtype.kind in "iuf" and len(self.axes) >= 2:
            last = 0 if self.is_reversed else self.axes[-1]
            if dataset.shape[last] == 2:
                self.part_axis = self.axes.pop(last)

    def is_complex(self) -> bool:
        return self.dataset.dtype.kind == "c" or self.fields is not None or self.part_axis is not None

    def shown_axes(self) -> list[int]:
        return self.axes[::-1] if self.is_reversed else self.axes

    def __str__(self) -> str:
        shape = " x ".join(str(self.dataset.shape[axis]) for axis in self.shown_axes())
        return f"{self.dataset.name.lstrip('/')} ({shape})"

    def part_type(self) -> np.dtype[Any]:
        whole = self.dataset.dtype
        return np.dtype(whole[self.fields[0]] if self.fields else np.zeros(0, whole).real.dtype)

    def read(self, selection: tuple[slice, ...], order: list[int]) -> NDArray[Any]:
        """Returns the selection with its axes in the given order, and I and Q along one more."""
        values = self.dataset[selection]
        if self.part_axis is not None:
            return np.transpose(values, [*order, self.part_axis])
        parts = [values[name] for name in self.fields] if self.fields else [values.real, values.imag]
        return np.stack([part.transpose(order) for part in parts], axis=-1)


def part_fields(dtype: np.dtype[Any]) -> list[str] | None:
    """Returns the names of I and Q in a compound type."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for pair in PART_NAMES:
        if set(pair) == set(fields):
            return [fields[name] for name in pair]
    return None


def read_array(file: Any, name: str, options: Options) -> Recording:
    if options.cell is not None or options.schedule or options.keep_timing:
        raise UsageError(f"cell, schedule and keep-timing are for Sounder and Agora, and {file.filename} is no trace")
    array = choose_array(file, name)
    order = axis_order(array, options)
    antennas = 1 if order.antenna is None else array.dataset.shape[order.antenna]
    if options.antennas not in (None, antennas):
        raise UsageError(f"antennas {options.antennas}: {array} has {antennas}")
    samples = math.prod(array.dataset.shape[axis] for axis in order.time)
    return Recording(
        runs=read_runs(array, order, antennas), part_type=array.part_type(), antennas=antennas,
        description=f"{array}, read as {samples} samples of {antennas} antennas",
        sample_rate=find_number(array.dataset, RATE_NAMES), frequency=find_number(array.dataset, FREQUENCY_NAMES))


def choose_array(file: Any, name: str) -> Array:
    root = file.get(name or "/")
    if root is None:
        root = file.get(name.replace(".", "/"))  # a field of a MATLAB struct
    arrays = complex_arrays(file if root is None else root)
    listing = ", ".join(map(str, arrays[:LISTED_ARRAYS])) + (", ..." if len(arrays) > LISTED_ARRAYS else "")
    if root is None:
        raise UsageError(f"{file.filename} has no {name!r}; its complex arrays are: {listing or 'none'}")
    if not arrays:
        raise UsageError(f"{file.filename}: {name or 'it'} holds no complex array: "
                         "save complex samples, or I and Q along a last axis of 2")
    if len(arrays) > 1:
        raise UsageError(f"{file.filename} holds several arrays; pick one with {file.filename}:NAME from: {listing}")
    return arrays[0]


def complex_arrays(root: Any) -> list[Array]:
    """Lists the arrays of more than one complex number at or under a node."""
    datasets = []
    if is_group(root):
        root.visititems(lambda _, node: datasets.append(node))
    arrays = [Array(node) for node in datasets or [root] if hasattr(node, "dtype")]
    arrays = [array for array in arrays if array.is_complex()]
    arrays = [array for array in arrays if math.prod(array.dataset.shape[axis] for axis in array.axes) > 1]
    # A table of two real columns looks like I and Q, and counts only where nothing else could be the samples.
    return [array for array in arrays if array.part_axis is None or len(array.axes) > 1] or arrays


class AxisOrder:
    """The axis of the antennas, if there is one, and those of time from the slowest to the fastest."""

    def __init__(self, array: Array, antenna: int | None) -> None:
        self.antenna = antenna
        self.time = [axis for axis in array.axes if axis != antenna]


def axis_order(array: Array, options: Options) -> AxisOrder:
    if options.axes:
        return named_order(array, options.axes)
    sizes = {axis: array.dataset.shape[axis] for axis in array.axes if array.dataset.shape[axis] > 1}
    matching = [axis for axis, size in sizes.items() if size == options.antennas]
    if len(sizes) == 1:
        return AxisOrder(array, None)
    if len(matching) == 1 and (len(sizes) == 2 or not array.is_reversed):
        return AxisOrder(array, matching[0])
    if options.antennas is not None and not matching:
        raise UsageError(f"antennas {options.antennas}: {array} has no axis of that length")
    if len(sizes) > 2:
        raise UsageError(f"{array} has several axes of time: name them in order, as in --axes frame,sample,antenna")
    shorter, longer = sorted(sizes, key=sizes.__getitem__)
    if sizes[longer] > MAX_ANTENNAS or sizes[longer] >= CLEAR_RATIO * sizes[shorter]:
        return AxisOrder(array, shorter)
    raise UsageError(f"{array} could be either way round: give --axes sample,antenna or --axes antenna,sample")


def named_order(array: Array, text: str) -> AxisOrder:
    names = [name.strip().lower().removesuffix("s") for name in text.split(",")]
    axes = dict(zip(names, array.shown_axes()))
    if len(names) != len(array.axes) or len(axes) != len(names) or not set(names) <= set(AXIS_NAMES):
        raise UsageError(f"axes {text}: name each axis of {array} once, from: {', '.join(AXIS_NAMES)}")
    order = AxisOrder(array, axes.get("antenna"))
    order.time = [axes[name] for name in ("frame", "sample") if name in axes]
    return order


def read_runs(array: Array, order: AxisOrder, antennas: int) -> Iterator[Run]:
    axes = order.time if order.antenna is None else [*order.time, order.antenna]
    start = 0
    for selection in selections(array.dataset, order.time):
        parts = array.read(selection, axes).reshape(-1, antennas, 2)
        yield Run(start, parts)
        start += len(parts)


def selections(dataset: Any, time_axes: list[int]) -> Iterator[tuple[slice, ...]]:
    """Cuts a dataset into pieces of about READ_BYTES, in the order of time."""
    steps = {}
    step_bytes = dataset.size * dataset.dtype.itemsize
    for axis in time_axes:
        step_bytes //= dataset.shape[axis]
        steps[axis] = max(READ_BYTES // step_bytes, 1)
        if step_bytes <= READ_BYTES:
            # A compressed chunk is unpacked whole, so a read that ends inside one does that work twice.
            chunk = dataset.chunks[axis] if dataset.chunks else 1
            if chunk * step_bytes <= MAX_READ_BYTES:
                steps[axis] = max(steps[axis] // chunk, 1) * chunk
            break
    for starts in itertools.product(*(range(0, dataset.shape[axis], step) for axis, step in steps.items())):
        selection = [slice(None)] * dataset.ndim
        for axis, start in zip(steps, starts):
            selection[axis] = slice(start, start + steps[axis])
        yield tuple(selection)
