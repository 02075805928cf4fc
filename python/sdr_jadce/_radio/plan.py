"""What the radios must know of the config of `run`. The binary reads it, so that both sides understand it alike."""

from __future__ import annotations

import base64
import contextlib
import json
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._binary import find_binary
from .._errors import Error, UsageError
from .._process import LOG

Samples = NDArray[np.complex64]
SAME_NAMES = ("sample_rate", "frequency", "lo_offset", "antennas", "period", "offset", "modulation", "capacity",
              "max_delay")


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
    capacity: int = -1
    """The bytes of the longest message, or less than 0 without room for one."""
    max_delay: float = 0
    """In samples."""
    is_tracked: bool = False
    """`run` finds the frames from the devices' pilots."""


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
        is_tracked=fields["track"],
        **{name: fields[name] for name in SAME_NAMES})


@contextlib.contextmanager
def modulator(flags: Sequence[str]) -> Iterator[Callable[[int, bytes], Signal]]:
    """Yields a function from a device's id and message to its signal. The binary makes it, for every waveform."""
    # In a session of its own, Ctrl-C does not reach it. It ends with its input.
    child = subprocess.Popen([find_binary(), "plan", "--log-level=error", "--messages", *flags],
                             stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    questions, answers = cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)

    def modulate(device: int, message: bytes) -> Signal:
        questions.write(json.dumps({"id": device, "message": message.hex()}).encode() + b"\n")
        questions.flush()
        if not (answer := answers.readline()):
            raise Error("sdr-jadce plan, which modulates the messages, has ended")
        return _signal(json.loads(answer))

    with child:
        answers.readline()  # the plan
        yield modulate


def _signal(fields: dict[str, Any]) -> Signal:
    samples = np.frombuffer(base64.b64decode(fields["samples"]), "<c8").astype(np.complex64)
    return Signal(fields["start"], samples, fields.get("truth", {}))
