"""Draws who sends in each frame, and builds the samples of a burst of frames.

Frames are numbered on the radios' clock: frame f starts at sample f * period since 1970, on every radio.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .plan import Plan, Samples

BURST_SECONDS = 0.02  # few enough calls for Python, and little is lost when one burst fails
BURST_GAP = 32  # samples for a radio to end one burst and wait for the next; a cautious guess, not measured


@dataclass
class Burst:
    """Whole frames that go out with one start time, so that a failure cannot shift the frames after them."""

    first_frame: int
    active: NDArray[np.bool_]
    """Frames x devices."""
    start: Fraction
    end: Fraction
    is_unsure: bool = False
    """The radio reported a failure while it was due, so nobody knows what went out."""

    @property
    def next_frame(self) -> int:
        return self.first_frame + len(self.active)


@dataclass(frozen=True)
class Traffic:
    activity: float
    advance: int
    """Samples by which everything is sent early, to make up for the radios' own delay."""
    seed: int | None
    with_beacon: bool


class Composer:
    """Device i is on channel i, and devices beyond the channels share them in turn."""

    def __init__(self, plan: Plan, rate: Fraction, channels: int, traffic: Traffic) -> None:
        self._plan = plan
        self._rate = rate
        self._channels = channels
        self._traffic = traffic
        self._random = np.random.default_rng(traffic.seed)
        self._beacon = plan.beacon if traffic.with_beacon else None
        signals = [*plan.devices, *([self._beacon] if self._beacon else [])]
        self._first_sample = min(signal.start for signal in signals)
        self._span = max(signal.end for signal in signals) - self._first_sample
        # Where a frame's signal leaves no gap before the next, a burst ends with frames in which we are silent.
        self._silent_frames = math.ceil((self._span + BURST_GAP) / plan.period) - 1
        self._frames = max(round(BURST_SECONDS * rate / plan.period), 1)
        self._scale = np.float32(1 / math.ceil(len(plan.devices) / channels))

    def start_of(self, frame: int) -> Fraction:
        return (frame * self._plan.period + self._first_sample - self._traffic.advance) / self._rate

    def first_frame_after(self, time: Fraction) -> int:
        return math.ceil((time - self.start_of(0)) * self._rate / self._plan.period)

    def silence(self, first_frame: int, frames: int) -> Burst:
        start = self.start_of(first_frame)
        return Burst(first_frame, np.zeros((frames, len(self._plan.devices)), bool), start, start)

    def compose(self, first_frame: int, most_frames: int | None) -> tuple[Burst, Samples]:
        frames = min(self._frames, most_frames or self._frames)
        period = self._plan.period
        burst = self.silence(first_frame, frames + self._silent_frames)
        burst.active[:frames] = self._random.random((frames, len(self._plan.devices))) < self._traffic.activity
        samples = np.zeros((self._channels, (frames - 1) * period + self._span), np.complex64)
        for frame, device in np.argwhere(burst.active):
            signal = self._plan.devices[device]
            at = frame * period + signal.start - self._first_sample
            samples[device % self._channels, at:at + len(signal.samples)] += self._scale * signal.samples
        if self._beacon:
            for frame in range(frames):
                at = frame * period + self._beacon.start - self._first_sample
                samples[0, at:at + len(self._beacon.samples)] += self._beacon.samples
        burst.end += samples.shape[1] / self._rate
        return burst, samples
