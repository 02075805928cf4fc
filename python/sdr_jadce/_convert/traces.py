"""Reads the traces of RENEW's Sounder and Agora.

A frame is a row of equal slots, and the attribute BS_FRAME_SCHED has a letter for each. Each kind of slot has a
dataset of its own under /Data, with the axes frame, cell, slot of that kind, antenna, and I and Q in turn.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import UsageError
from .._process import LOG
from .recording import READ_BYTES, Options, Recording, Run
from .scalars import find_number

UPLINK = {"P": "Pilot_Samples", "U": "UplinkData", "N": "Noise_Samples"}
# The clients record these, on other antennas, so they are converted only by name.
DOWNLINK = {"B": "BeaconData", "D": "DownlinkData"}
TRACE_AXES = 5


class Slot(NamedTuple):
    letter: str
    number: int  # among the slots of its letter
    start: int  # in samples, from the start of the converted frame


class Layout(NamedTuple):
    slots: list[Slot]
    period: int


def slot_datasets(file: Any, name: str) -> dict[str, Any]:
    """Returns the uplink's datasets by letter, or the one that is named."""
    wanted = name.strip("/").removeprefix("Data").lstrip("/")
    kinds = {letter: kind for letter, kind in {**UPLINK, **DOWNLINK}.items() if kind == wanted} if wanted else UPLINK
    found = {letter: file.get(f"Data/{kind}") for letter, kind in kinds.items()}
    return {letter: node for letter, node in found.items() if getattr(node, "ndim", 0) == TRACE_AXES and node.size > 0}


def is_trace(file: Any, name: str) -> bool:
    if slot_datasets(file, name):
        return True
    for kind in DOWNLINK.values():
        if not name and slot_datasets(file, kind):
            raise UsageError(f"{file.filename} is a client's trace, with no uplink slots; {file.filename}:{kind} "
                             "converts what the client received")
    return False


def read_trace(file: Any, name: str, options: Options) -> Recording:
    datasets = slot_datasets(file, name)
    group = file["Data"]
    cells, antennas, slot_samples = common_shape(datasets, file.filename)
    if options.axes:
        raise UsageError(f"axes {options.axes}: {file.filename} is a trace, whose axes are fixed")
    if options.antennas not in (None, antennas):
        raise UsageError(f"antennas {options.antennas}: {file.filename} has {antennas}")
    if options.cell is None and cells > 1 or not 0 <= (options.cell or 0) < cells:
        raise UsageError(f"cell: {file.filename} has {cells} cells: give --cell, from 0 to {cells - 1}")
    total = find_number(group, ["anttotal"])
    if total and total > antennas * cells:
        LOG.warning("%s has %d of the array's %d antennas: convert the other files too, and give `run` all of them",
                    file.filename, antennas, total)

    layout = lay_out(read_schedule(group, datasets, options), datasets, slot_samples, options.keep_timing)
    # Datasets are allocated ahead, in thousands of frames.
    frames = max(len(dataset) for dataset in datasets.values())
    frames = min(frames, int(find_number(group, ["maxframe"]) or frames))
    first = next((slot for slot in layout.slots if slot.letter == "P"), layout.slots[0])
    padding = int(find_number(group, ["prefixlen", "txzeroprefixlen"]) or 0)
    places = ", ".join(f"{slot.letter} at {slot.start}" for slot in layout.slots)
    return Recording(
        runs=without_unwritten(read_slots(datasets, layout, options.cell or 0, frames)),
        part_type=next(iter(datasets.values())).dtype, antennas=antennas,
        description=f"frames of {layout.period} samples, with slots of {slot_samples}: {places}",
        sample_rate=find_number(group, ["rate"]), frequency=find_number(group, ["freq"]),
        framing={"period": str(layout.period), "offset": str(first.start + padding)})


def common_shape(datasets: dict[str, Any], path: str) -> tuple[int, int, int]:
    """Returns the cells, the antennas and the samples of a slot."""
    shapes = {(dataset.shape[1], *dataset.shape[3:], dataset.dtype) for dataset in datasets.values()}
    cells, antennas, numbers, dtype = shapes.pop()
    if shapes or numbers % 2 != 0 or dtype.kind not in "iuf":
        listing = ", ".join(f"{dataset.name} is {dataset.shape} of {dataset.dtype}" for dataset in datasets.values())
        raise UsageError(f"{path}: the slots must be alike, and hold pairs of I and Q: {listing}")
    return cells, antennas, numbers // 2


def read_schedule(group: Any, datasets: dict[str, Any], options: Options) -> str:
    path = group.file.filename
    stored = np.ravel(group.attrs.get("BS_FRAME_SCHED", []))  # Sounder has one for each radio, and Agora one in all
    schedules = {text.decode(errors="replace") if isinstance(text, bytes) else str(text) for text in stored}
    if options.schedule:
        schedules = {options.schedule.upper()}
    if len(schedules) != 1 and len(datasets) == 1 and not options.keep_timing:
        schedules = {letter * dataset.shape[2] for letter, dataset in datasets.items()}
    if len(schedules) != 1:
        raise UsageError(f"{path} has {len(schedules)} schedules in BS_FRAME_SCHED, so the order of its slots is "
                         "unknown: give it, as in --schedule BGPUN")
    schedule = schedules.pop()
    for letter, dataset in datasets.items():
        if schedule.count(letter) != dataset.shape[2]:
            raise UsageError(f"{path}: the schedule {schedule} has {schedule.count(letter)} of {letter}, and "
                             f"{dataset.name} has {dataset.shape[2]} slots: give the true one with --schedule")
    return schedule


def lay_out(schedule: str, datasets: dict[str, Any], slot_samples: int, keep_timing: bool) -> Layout:
    """Places the recorded slots. A converted frame starts with the first of them."""
    letters = [letter for letter in schedule if keep_timing or letter in datasets]
    places = [place for place, letter in enumerate(letters) if letter in datasets]
    slots = [Slot(letters[place], letters[:place].count(letters[place]), (place - places[0]) * slot_samples)
             for place in places]
    return Layout(slots, len(letters) * slot_samples)


def read_slots(datasets: dict[str, Any], layout: Layout, cell: int, frames: int) -> Iterator[Run]:
    frame_bytes = sum(dataset.nbytes // len(dataset) for dataset in datasets.values())
    step = max(READ_BYTES // frame_bytes, 1)
    for first in range(0, frames, step):
        last = min(first + step, frames)
        batches = {letter: dataset[first:last, cell] for letter, dataset in datasets.items()}
        for frame in range(first, last):
            for slot in layout.slots:
                batch = batches[slot.letter]
                if frame - first < len(batch):  # one dataset may have grown before the others
                    numbers = batch[frame - first, slot.number]
                    yield Run(frame * layout.period + slot.start, numbers.reshape(len(numbers), -1, 2).swapaxes(0, 1))


def without_unwritten(slots: Iterator[Run]) -> Iterator[Run]:
    """Leaves out slots that never arrived, which read as zeros, so that `run` sees a gap and not silence."""
    origin = next(slots, None)
    if origin is None:
        return
    # The first slot stays even if it is empty, because frames are counted from a recording's first sample.
    pending = [origin]
    skipped = 0
    lost = 0
    if origin.parts.any():
        yield pending.pop()
    for slot in slots:
        if not slot.parts.any():
            skipped += 1
            continue
        lost += skipped  # those after the last written slot were only allocated
        skipped = 0
        if pending:
            yield pending.pop()
        yield slot
    if lost > 0:
        LOG.warning("%d slots were never recorded, and are marked as gaps", lost)
