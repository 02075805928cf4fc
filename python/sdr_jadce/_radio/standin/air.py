"""The air between stand-ins: a folder in which each burst is a file for a few seconds.

The file is a line of JSON, then the places in the burst that are not silent as int64, then their samples as fc32.

A transmitting antenna's signal arrives after the radios' fixed latency and a delay of its own, with a frequency offset,
and through a Rayleigh gain to each receiving antenna. The antennas' names seed all these, so a dry run repeats.
"""

from __future__ import annotations

import collections
import json
import math
import os
import uuid
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..plan import Samples
from .hardware import Channel, Settings, true_time

SUFFIX = ".burst"
KEPT_SECONDS = 3  # longer than a receiver can fall behind without an overflow
LATENCY_SAMPLES = 40  # a made-up figure for the filters of both radios
MAX_DELAY_SAMPLES = 2
NOISE_AMPLITUDE = 0.01  # of full scale
REFERENCE_AMPLITUDE = 0.3  # the signal to which snr_db refers
HALF_TAPS = 8  # of the windowed sinc that delays a signal by a fraction of a sample
TAPS = 2 * HALF_TAPS + MAX_DELAY_SAMPLES + 2
NOISE_TABLE = 1 << 20  # drawing fresh noise would take most of a core


def seeded(*names: str) -> np.random.Generator:
    return np.random.default_rng([zlib.crc32(name.encode()) for name in names])


def gaussian(random: np.random.Generator, count: int) -> Samples:
    """Circular, with unit power."""
    return (random.standard_normal(2 * count, np.float32) * np.float32(math.sqrt(0.5))).view(np.complex64)


class Emitter:
    def __init__(self, folder: Path, channels: Sequence[Channel]) -> None:
        self._folder = folder
        self._channels = channels
        self._id = uuid.uuid4().hex
        self._written: collections.deque[tuple[Fraction, Path]] = collections.deque()

    def emit(self, start: Fraction, samples: Samples) -> None:
        """The file's name has the true start and end in nanoseconds, so that listeners open only what is due."""
        end = start + samples.shape[1] / self._channels[0].rate
        path = self._folder / f"{round(start * 10**9)}_{round(end * 10**9)}_{self._id}{SUFFIX}"
        places, busy = _without_silence(samples)
        header = {"senders": [channel.name for channel in self._channels], "count": len(places),
                  "rate": float(self._channels[0].rate), "frequency": self._channels[0].frequency}
        with open(path.with_suffix(".part"), "wb") as file:
            file.write(json.dumps(header).encode() + b"\n" + places.tobytes() + busy.tobytes())
        os.replace(file.name, path)
        self._written.append((end, path))
        while self._written[0][0] < true_time() - KEPT_SECONDS:
            self._written.popleft()[1].unlink(missing_ok=True)


@dataclass
class Arrival:
    """A burst as the receiving antennas sample it: antennas x places, which count our samples."""

    places: NDArray[np.int64]
    samples: Samples


class Listener:
    def __init__(self, folder: Path, channels: Sequence[Channel], settings: Settings) -> None:
        self._folder = folder
        self._channels = channels
        self._rate = channels[0].rate
        self._settings = settings
        self._random = np.random.default_rng()
        self._noise = np.float32(NOISE_AMPLITUDE) * gaussian(self._random, NOISE_TABLE)
        self._phase = Fraction(self._random.random())  # of the sampling against the devices' symbols, in samples
        self._origin = Fraction(0)
        self._arrivals: dict[str, Arrival] = {}
        self._paths: dict[str, tuple[float, float, Samples]] = {}

    def begin(self, origin: Fraction) -> None:
        """Counts samples from this true time on."""
        self._origin = origin
        self._arrivals = {}

    def hear(self, first: int, count: int) -> Samples:
        """Returns antennas x count samples, with their noise."""
        starts = self._random.integers(NOISE_TABLE - count, size=len(self._channels))
        heard: Samples = np.stack([self._noise[start:start + count] for start in starts])
        self._arrivals = {name: self._arrivals.get(name) or self._arrive(name) for name in self._due(first, count)}
        for arrival in self._arrivals.values():
            low, high = np.searchsorted(arrival.places, [first, first + count])
            heard[:, arrival.places[low:high] - first] += arrival.samples[:, low:high]
        return heard

    def _due(self, first: int, count: int) -> list[str]:
        longest_way = LATENCY_SAMPLES + MAX_DELAY_SAMPLES + HALF_TAPS + 1
        earliest = round((self._origin + (first - longest_way) / self._rate) * 10**9)
        latest = round((self._origin + (first + count) / self._rate) * 10**9)
        stale = earliest - 2 * KEPT_SECONDS * 10**9
        due = []
        for name in os.listdir(self._folder):
            if not name.endswith(SUFFIX):
                continue
            start, end = map(int, name.split("_")[:2])
            if start <= latest and end >= earliest:
                due.append(name)
            elif end < stale:  # the last ones of a transmitter that has ended
                (self._folder / name).unlink(missing_ok=True)
        return due

    def _arrive(self, name: str) -> Arrival:
        nothing = Arrival(np.zeros(0, np.int64), np.zeros((len(self._channels), 0), np.complex64))
        try:
            line, _, body = (self._folder / name).read_bytes().partition(b"\n")
        except FileNotFoundError:
            return nothing
        header = json.loads(line)
        rate = float(self._rate)
        detuning = header["frequency"] - self._channels[0].frequency
        if header["count"] == 0 or header["rate"] != rate or abs(detuning) > rate / 2:
            return nothing
        places = np.frombuffer(body, np.int64, header["count"])
        sent = np.frombuffer(body, np.complex64, offset=places.nbytes).reshape(-1, len(places))
        start = Fraction(int(name.split("_")[0]), 10**9)
        position = (start - self._origin) * self._rate + LATENCY_SAMPLES + self._phase
        heard = np.zeros((len(self._channels), len(places)), np.complex64)
        for sender, samples in zip(header["senders"], sent):
            delay, offset, gains = self._path(sender)
            offset += detuning
            cycles = float(start * Fraction(offset) % 1) + offset / rate * places
            signal = _delayed(samples, float(position % 1) + delay) * np.exp(2j * np.pi * cycles)
            heard += gains[:, None] * signal.astype(np.complex64)
        return Arrival(places + (math.floor(position) - HALF_TAPS), heard)

    def _path(self, sender: str) -> tuple[float, float, Samples]:
        """Returns a sender's delay in samples, its frequency offset, and its gain to each of our antennas."""
        if sender not in self._paths:
            own = seeded(sender)
            amplitude = NOISE_AMPLITUDE / REFERENCE_AMPLITUDE * 10 ** (self._settings.snr_db / 20)
            gains = np.concatenate([gaussian(seeded(sender, channel.name), 1) for channel in self._channels])
            offset = own.uniform(-1, 1) * self._settings.max_cfo
            self._paths[sender] = own.uniform(0, MAX_DELAY_SAMPLES), offset, (amplitude * gains).astype(np.complex64)
        return self._paths[sender]


def _without_silence(samples: Samples) -> tuple[NDArray[np.int64], Samples]:
    """Most of a frame is silence. Only enough of it is kept, after each signal, for a delay to move the signal into."""
    padded = np.pad(samples, ((0, 0), (0, TAPS)))
    signals_so_far = np.cumsum(padded.any(axis=0))
    places = np.flatnonzero(signals_so_far > np.pad(signals_so_far, (TAPS, 0))[:-TAPS]).astype(np.int64)
    return places, padded[:, places]


def _delayed(samples: Samples, delay: float) -> Samples:
    """Delays by HALF_TAPS + delay samples, where delay is less than MAX_DELAY_SAMPLES + 1."""
    distance = np.arange(TAPS) - HALF_TAPS - delay
    window = np.cos(np.pi / 2 * np.minimum(abs(distance) / HALF_TAPS, 1)) ** 2
    late: Samples = np.convolve(samples, (np.sinc(distance) * window).astype(np.float32))[:len(samples)]
    return late
