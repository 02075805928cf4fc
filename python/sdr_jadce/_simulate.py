"""simulate: the pilots, blocks and truth of a simulated cell, as arrays and records."""

from __future__ import annotations

import contextlib
import json
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._detect import with_saved_arrays
from ._fields import TYPES
from ._flags import refuse_flags
from ._process import Process
from ._records import Record, convert

# With none of these, a frame is its pilots alone.
LAYOUT_FLAGS = ("beacon", "code", "config", "guard", "message", "modulation", "payload", "payload_window", "period")
# After these, the frames no longer lie a period apart.
TIMING_FLAGS = ("clock_ppm", "gaps", "slips")


class Simulation(NamedTuple):
    pilots: NDArray[np.complex128]
    """L x N."""
    blocks: NDArray[np.complex64]
    """frames x samples x M."""
    truth: list[Record]


def simulate(**flags: object) -> Simulation:
    """Returns the pilots, the blocks and the truth's records. flags are those of `sdr-jadce simulate`, spelled with _.

    By default a block is the paper's L x M matrix, in noise of power 1. With a waveform, delays, a guard or a payload
    it is the whole frame, and each record's "framing" has the flags with which detect reads it.
    """
    refuse_flags(flags, ["output", "format"], "simulate returns arrays")
    refuse_flags(flags, TIMING_FLAGS, "blocks lie a period apart; the command simulate writes such a capture")
    flags = {name: value for name, value in flags.items() if value is not None}
    if "config" not in flags:
        flags.setdefault("noise_power", 1)
    if not any(name in flags for name in LAYOUT_FLAGS):
        flags.update(guard=0, payload=0)
    with tempfile.TemporaryDirectory(prefix="sdr-jadce-") as name:
        folder = Path(name, "sim")
        flags = {**with_saved_arrays(flags, name), "output": folder, "format": "cf32_le"}
        with contextlib.closing(Process("simulate", flags)) as process:
            process.check()
        return read_simulation(folder)


def read_simulation(folder: Path) -> Simulation:
    described = json.loads((folder / "capture.sigmf-meta").read_text("utf-8"))["global"]
    samples = np.fromfile(folder / "capture.sigmf-data", "<c8").reshape(-1, described.get("core:num_channels", 1))
    with open(folder / "truth.jsonl", encoding="utf-8") as lines:
        truth = [json.loads(line) for line in lines]

    framing = {key.replace("-", "_"): value for key, value in described["jadce:framing"].items()}
    period = int(framing.pop("period"))  # detect takes it from the blocks' shape
    lead = len(samples) - period * len(truth)  # is cut, so that each block holds all of its own frame
    if lead < 0:  # a config may have the capture begin within the first pulse
        samples = np.pad(samples, ((0, -lead), (0, 0)))
    lead = min(max(lead, 0), truth[0]["sample"])
    if framing.pop("sync", None):
        framing["sync"] = np.load(folder / "beacon.npy")
    else:
        framing["offset"] = str(truth[0]["sample"] - lead)
    del framing["pilots"]
    framing["sample_rate"] = described["core:sample_rate"]
    blocks = samples[lead:lead + period * len(truth)].reshape(len(truth), period, -1)
    for record in truth:
        finish_record(record, framing, lead)
    return Simulation(np.load(folder / "pilots.npy"), blocks, truth)


def finish_record(record: dict[str, Any], framing: dict[str, Any], lead: int) -> None:
    """Gives a line of the truth the types of a record, and counts its samples from the first block."""
    for device in record["devices"]:
        if "message" in device and "code" not in framing:  # it is text there
            device["message"] = device["message"].encode().hex()
    convert(record, TYPES)
    for name in {"sample", "payload_sample"} & record.keys():
        record[name] -= lead
    record.update(status="ok", framing=framing)
