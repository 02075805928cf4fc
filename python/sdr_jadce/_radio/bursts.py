"""Draws who sends in each frame, and builds the samples of a burst of frames."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .clock import FrameClock
from .plan import Plan, Samples, Signal

BURST_SECONDS = Fraction(1, 200)  # few enough calls for Python, and little silence to fill a B200's small buffer
BURST_GAP = 32  # samples for a radio to end one burst and wait for the next; a cautious guess, not measured


@dataclass
class Burst:
    """Whole frames that go out with one start time, so that a failure cannot shift the frames after them."""

    clock: FrameClock
    first_frame: int
    sent: list[list[Signal]]
    """The devices' signals in each frame."""
    start: Fraction
    end: Fraction
    is_unsure: bool = False
    """The radio reported a failure while it was due, so nobody knows what went out."""

    @property
    def next_frame(self) -> int:
        return self.first_frame + len(self.sent)


@dataclass(frozen=True)
class Traffic:
    activity: float = 1
    advance: int = 0
    """Samples by which everything is sent early, to make up for the radios' own delay."""
    seed: int | None = None
    with_beacon: bool = False
    next_signal: Callable[[int], Signal | None] | None = None
    """Gives what the plan's device i has to say now, if anything. Without it, devices repeat the plan's signals."""


class Composer:
    """Device i is on channel i, and devices beyond the channels share them in turn."""

    def __init__(self, plan: Plan, channels: int, traffic: Traffic) -> None:
        self._channels = channels
        self._devices = len(plan.devices)
        self._activity = traffic.activity
        self._next_signal = traffic.next_signal or plan.devices.__getitem__
        self._random = np.random.default_rng(traffic.seed)
        self._beacon = plan.beacon if traffic.with_beacon else None
        signals = [*plan.devices, *([self._beacon] if self._beacon else [])]
        self._advance = traffic.advance
        self._first_sample = min(signal.start for signal in signals) - traffic.advance
        span = max(signal.end for signal in signals) - min(signal.start for signal in signals)
        # Where a frame's signal leaves no gap before the next, a burst ends with frames in which we are silent.
        self._silent_frames = math.ceil((span + BURST_GAP) / plan.period) - 1
        seconds = BURST_SECONDS * (4 if self._silent_frames else 1)  # which longer bursts make rarer
        self._frames = math.ceil(seconds * Fraction(plan.sample_rate) / plan.period)
        self._scale = np.float32(1 / max(math.ceil(self._devices / channels), 1))

    def start_of(self, clock: FrameClock, frame: int) -> Fraction:
        return (clock.sample_of(frame) + self._first_sample) / clock.rate

    def first_frame_after(self, clock: FrameClock, time: Fraction) -> int:
        return clock.frame_from(time * clock.rate - self._first_sample)

    def silence(self, clock: FrameClock, first_frame: int, frames: int) -> Burst:
        start = self.start_of(clock, first_frame)
        return Burst(clock, first_frame, [[] for _ in range(frames)], start, start)

    def compose(self, clock: FrameClock, first_frame: int, most_frames: int | None) -> tuple[Burst, Samples]:
        """The samples run from the first signal to the last, so there are none if nobody sends."""
        frames = min(self._frames, most_frames or self._frames)
        burst = self.silence(clock, first_frame, frames + self._silent_frames)
        pieces: list[tuple[int, int, Samples]] = []  # each with its channel and its first sample
        for frame, sent in enumerate(burst.sent[:frames], first_frame):
            at = clock.sample_of(frame) - self._advance
            if self._beacon:
                pieces.append((0, at + self._beacon.start, self._beacon.samples))
            for device in np.flatnonzero(self._random.random(self._devices) < self._activity).tolist():
                if signal := self._next_signal(device):
                    sent.append(signal)
                    pieces.append((device % self._channels, at + signal.start, self._scale * signal.samples))
        if not pieces:
            return burst, np.zeros((self._channels, 0), np.complex64)
        first = min(at for _, at, _ in pieces)
        end = max(at + len(piece) for _, at, piece in pieces)
        samples = np.zeros((self._channels, end - first), np.complex64)
        for channel, at, piece in pieces:
            samples[channel, at - first:at - first + len(piece)] += _shifted(piece, clock)
        burst.start, burst.end = first / clock.rate, end / clock.rate
        return burst, samples


def _shifted(samples: Samples, clock: FrameClock) -> Samples:
    """Moves a signal onto the array's carrier."""
    if clock.cfo_hz == 0:
        return samples
    turning: Samples = np.exp(2j * np.pi * clock.cfo_hz / float(clock.rate) * np.arange(len(samples)), dtype="c8")
    return samples * turning
