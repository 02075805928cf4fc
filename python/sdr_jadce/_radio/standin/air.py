"""The air between stand-ins: a folder in which each transmitter adds its bursts to a file for each second.

A burst is a line of JSON, then the places in it that are not silent as int64, then their samples as fc32.

A transmitting antenna's signal arrives after the radios' fixed latency and a delay of its own, with the frequency
offset of both crystals, and through a Rayleigh gain to each receiving antenna. The antennas' names seed all these, so a
dry run repeats. A named radio hears itself, as a real one does through the leakage between its ports. The crystals
move each burst as a whole, and do not stretch it.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import uuid
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..plan import Samples
from .hardware import Channel, Settings

SUFFIX = ".bursts"
KEPT_SECONDS = 12  # longer than a receiver can fall behind without an overflow
EARLIEST_SECONDS = 1  # by which a burst may be sent ahead of its time
LATENCY_SAMPLES = 40  # a made-up figure for the filters of both radios
MAX_DELAY_SAMPLES = 2
NOISE_AMPLITUDE = 0.01  # of full scale
REFERENCE_AMPLITUDE = 0.3  # the signal to which snr_db refers
LEAKAGE = 2  # the amplitude at which a radio hears itself, over that of others
SAME_RATE = 1e-3  # far more than crystals differ by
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

    def emit(self, start: Fraction, samples: Samples) -> None:
        """Puts channels x samples on the air, from a true time on."""
        first = self._channels[0]
        places, busy = _without_silence(samples)
        header = {"senders": [channel.name for channel in self._channels], "count": len(places),
                  "start_ns": round(start * 10**9), "rate": float(first.true_rate), "frequency": first.true_frequency}
        second = math.floor(first.board.air.now())
        path = self._folder / f"{second}_{self._id}{SUFFIX}"
        if not path.exists():
            _forget_before(self._folder, second - KEPT_SECONDS)
        with open(path, "ab") as file:
            file.write(json.dumps(header).encode() + b"\n" + places.tobytes() + busy.tobytes())


def _forget_before(folder: Path, second: int) -> None:
    for path in folder.glob("[0-9]*_*" + SUFFIX):
        if int(path.name.partition("_")[0]) < second:
            path.unlink(missing_ok=True)


@dataclass
class Arrival:
    """A burst as the receiving antennas sample it: antennas x places, which count our samples."""

    places: NDArray[np.int64]
    samples: Samples


class Listener:
    def __init__(self, folder: Path, channels: Sequence[Channel], settings: Settings) -> None:
        self._folder = folder
        self._channels = channels
        self._settings = settings
        self._random = np.random.default_rng()
        self._noise = np.float32(NOISE_AMPLITUDE) * gaussian(self._random, NOISE_TABLE)
        self._phase = Fraction(self._random.random())  # of the sampling against the devices' symbols, in samples
        self._paths: dict[str, tuple[float, float, Samples]] = {}
        self.begin(Fraction(0))

    def begin(self, origin: Fraction) -> None:
        """Counts samples from this true time on."""
        self._origin = origin
        self._polled = min(origin, self._channels[0].board.air.now())
        self._arrivals: list[Arrival] = []
        self._bytes_read: dict[str, int] = {}

    def hear(self, first: int, count: int) -> Samples:
        """Returns antennas x count samples, with their noise."""
        starts = self._random.integers(NOISE_TABLE - count, size=len(self._channels))
        heard: Samples = np.stack([self._noise[start:start + count] for start in starts])
        self._read_new_bursts()
        self._arrivals = [arrival for arrival in self._arrivals if arrival.places[-1] >= first]
        for arrival in self._arrivals:
            if arrival.places[0] < first + count:
                low, high = np.searchsorted(arrival.places, [first, first + count])
                heard[:, arrival.places[low:high] - first] += arrival.samples[:, low:high]
        return heard

    def _read_new_bursts(self) -> None:
        recent = math.floor(self._polled) - EARLIEST_SECONDS
        self._polled = self._channels[0].board.air.now()
        names = [name for name in os.listdir(self._folder) if name.endswith(SUFFIX)]
        self._bytes_read = {name: self._read_on(name) for name in names if int(name.partition("_")[0]) >= recent}

    def _read_on(self, name: str) -> int:
        """Takes in a file's new bursts, but not one that is half written, and returns how far it has read."""
        read = self._bytes_read.get(name, 0)
        with contextlib.suppress(FileNotFoundError), open(self._folder / name, "rb") as file:
            file.seek(read)
            while (line := file.readline()).endswith(b"\n"):
                header = json.loads(line)
                size = 8 * header["count"] * (1 + len(header["senders"]))
                if len(body := file.read(size)) < size:
                    break
                self._arrive(header, body)
                read = file.tell()
        return read

    def _arrive(self, header: dict[str, Any], body: bytes) -> None:
        rate = self._channels[0].true_rate
        detuning = header["frequency"] - self._channels[0].true_frequency
        if header["count"] == 0 or abs(header["rate"] / rate - 1) > SAME_RATE or abs(detuning) > rate / 2:
            return
        places = np.frombuffer(body, np.int64, header["count"])
        sent = np.frombuffer(body, np.complex64, offset=places.nbytes).reshape(-1, len(places))
        start = Fraction(header["start_ns"], 10**9)
        position = (start - self._origin) * rate + LATENCY_SAMPLES + self._phase
        heard = np.zeros((len(self._channels), len(places)), np.complex64)
        for sender, samples in zip(header["senders"], sent):
            delay, offset, gains = self._path(sender)
            offset += detuning
            cycles = float(start * Fraction(offset) % 1) + offset / float(rate) * places
            signal = _delayed(samples, float(position % 1) + delay) * np.exp(2j * np.pi * cycles)
            heard += gains[:, None] * signal.astype(np.complex64)
        self._arrivals.append(Arrival(places + (math.floor(position) - HALF_TAPS), heard))

    def _path(self, sender: str) -> tuple[float, float, Samples]:
        """Returns a sender's delay in samples, its frequency offset, and its gain to each of our antennas."""
        if sender not in self._paths:
            own = seeded(sender)
            amplitude = NOISE_AMPLITUDE / REFERENCE_AMPLITUDE * 10 ** (self._settings.snr_db / 20)
            gains = np.concatenate([gaussian(seeded(sender, channel.name), 1) for channel in self._channels])
            if self._settings.name and sender.rpartition(" ")[0] == self._settings.name:
                gains *= LEAKAGE / abs(gains)
            offset = own.uniform(-1, 1) * self._settings.max_cfo
            self._paths[sender] = own.uniform(0, MAX_DELAY_SAMPLES), offset, (amplitude * gains).astype(np.complex64)
        return self._paths[sender]


def _without_silence(samples: Samples) -> tuple[NDArray[np.int64], Samples]:
    """Most of a frame is silence. Only enough of it is kept, after each signal, for a delay to move the signal into."""
    padded = np.hstack([samples, np.zeros((len(samples), TAPS), np.complex64)])
    signals_so_far = np.cumsum(padded.any(axis=0))
    signals_before = np.concatenate([np.zeros(TAPS, int), signals_so_far[:-TAPS]])
    places = np.flatnonzero(signals_so_far > signals_before).astype(np.int64)
    return places, padded[:, places]


def _delayed(samples: Samples, delay: float) -> Samples:
    """Delays by HALF_TAPS + delay samples, where delay is less than MAX_DELAY_SAMPLES + 1."""
    distance = np.arange(TAPS) - HALF_TAPS - delay
    window = np.cos(np.pi / 2 * np.minimum(abs(distance) / HALF_TAPS, 1)) ** 2
    late: Samples = np.convolve(samples, (np.sinc(distance) * window).astype(np.float32))[:len(samples)]
    return late
