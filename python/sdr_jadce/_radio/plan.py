"""What the radios must know of the config of `run`. The binary reads it, so that both sides understand it alike."""

from __future__ import annotations

import base64
import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._binary import find_binary
from .._errors import Error, UsageError
from .._process import LOG

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class Signal:
    """What a device or the beacon sends in a frame. `start` counts samples from the frame's start."""

    start: int
    samples: Samples
    truth: dict[str, Any]
    """The device's entry in a line of the truth."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)


@dataclass(frozen=True)
class Feed:
    """The vita49:// input of the config."""

    host: str
    port: int
    streams: tuple[int, ...]
    is_little_endian: bool


@dataclass(frozen=True)
class Plan:
    sample_rate: float
    frequency: float
    lo_offset: float
    antennas: int
    period: int
    offset: int
    is_pinned: bool
    """Frames count on the radios' clock, and not from a beacon."""
    feed: Feed | None
    devices: tuple[Signal, ...]
    beacon: Signal | None
    modulation: str = ""
    """That of the devices' payloads, if they send any."""


def read_plan(flags: Sequence[str]) -> Plan:
    """Runs `sdr-jadce plan` with the flags, whose warnings go to our standard error."""
    done = subprocess.run([find_binary(), "plan", "--log-format=text", *flags], capture_output=True, text=True)
    if done.returncode != 0:
        failure = UsageError if done.returncode == UsageError.exit_code else Error
        raise failure(done.stderr.strip().removeprefix("sdr-jadce: "))
    for line in done.stderr.splitlines():
        LOG.warning("%s", line.partition(" WRN ")[2] or line)
    fields = json.loads(done.stdout)
    feed = fields.pop("feed")
    beacon = fields.pop("beacon")
    return Plan(
        feed=feed and Feed(feed["host"], feed["port"], tuple(feed["streams"] or ()), feed["little_endian"]),
        devices=tuple(_signal(device) for device in fields["devices"] or ()),
        beacon=beacon and _signal(beacon),
        is_pinned=fields["pin_clock"],
        modulation=fields["modulation"],
        **{name: fields[name] for name in ("sample_rate", "frequency", "lo_offset", "antennas", "period", "offset")})


def _signal(fields: dict[str, Any]) -> Signal:
    samples = np.frombuffer(base64.b64decode(fields["samples"]), "<c8").astype(np.complex64)
    return Signal(fields["start"], samples, fields.get("truth", {}))
