"""The state of a stand-in: what its device arguments ask for, its motherboards' clocks, and its channels."""

from __future__ import annotations

import dataclasses
import math
import random
import re
import time
import zlib
from dataclasses import dataclass
from fractions import Fraction

from ..._errors import UsageError
from .airtime import AirTime

CHANNELS_PER_BOARD = 2
SHORTEST_SLEEP = 1e-3  # seconds, while the air stands still
USUAL_PPM = 2  # the most that a USRP's own crystal is off


@dataclass(frozen=True)
class Settings:
    """Each number can be set in --args. Times count seconds from when the stand-in was opened."""

    name: str = ""
    boards: int = 1
    is_b200: bool = False
    master_clock_rate: float | None = None
    """The clock that the sample rate must divide."""
    ppm: float | None = None
    """The error of its crystal, which drives both its time and its carrier unless it has a reference."""
    pps_phase: float = 0.1
    """Where in the host's second the PPS comes."""
    num_recv_frames: float = 16
    """A B200's USB buffers."""
    patience: float = 10
    """For how long the air waits when the host holds this radio's program up."""
    snr_db: float = 10
    """Of a signal of amplitude 0.3, per sample and antenna, on average over the fading."""
    max_cfo: float = 20
    """The largest further frequency offset, in Hz."""
    overflow_every: float = math.inf
    """Seconds between such failures, as are the next two."""
    underflow_every: float = math.inf
    late_every: float = math.inf
    unlock_after: float = math.inf
    """When the last motherboard loses its 10 MHz."""
    no_pps_after: float = math.inf
    """When it loses its PPS."""

    @staticmethod
    def parse(args: str) -> Settings:
        pairs = {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in args.split(","))}
        numbers = {}
        for field in dataclasses.fields(Settings):
            if str(field.type).startswith("float") and field.name in pairs:
                try:
                    numbers[field.name] = float(pairs[field.name])
                except ValueError:
                    raise UsageError(f"--args: {field.name}={pairs[field.name]} is not a number") from None
                _check(field.name, numbers[field.name])
        places = [f"{key}={value}" for key, value in pairs.items() if re.fullmatch(r"(addr|serial|resource)\d*", key)]
        boards = len({re.sub(r"\D", "", place.partition("=")[0]) for place in places})
        return Settings(",".join(places), max(boards, 1), pairs.get("type") == "b200", **numbers)


def _check(key: str, number: float) -> None:
    if key.endswith(("_every", "_rate", "_frames")) and not number > 0:
        raise UsageError(f"--args: {key} must be above 0")
    if not key.endswith(("_every", "_after")) and not math.isfinite(number):
        raise UsageError(f"--args: {key} must be finite")


class Board:
    """A motherboard's clock. It counts from some moment of its own until its time is set."""

    def __init__(self, settings: Settings, is_last: bool, air: AirTime) -> None:
        self.air = air
        self.time_source = "internal"
        self._opened = self.air.now()
        self._unlock_after = settings.unlock_after if is_last else math.inf
        self._no_pps_after = settings.no_pps_after if is_last else math.inf
        self._pps_phase = Fraction(settings.pps_phase).limit_denominator(10**9)
        ppm = random.Random(zlib.crc32(settings.name.encode())).uniform(-USUAL_PPM, USUAL_PPM)
        self._crystal = 1 + Fraction(round(1000 * (ppm if settings.ppm is None else settings.ppm)), 10**9)
        self._clock_source = "internal"
        self._anchor = self._opened, Fraction(random.randrange(10**9), 10**8)  # a true time, and the board's then
        self._armed: tuple[Fraction, Fraction] | None = None  # a coming edge, and the time that it will set

    @property
    def is_locked(self) -> bool:
        return self._clock_source != "internal" and self.air.now() - self._opened < self._unlock_after

    @property
    def speed(self) -> Fraction:
        """The board's seconds in a true one."""
        return self._crystal if self._clock_source == "internal" else Fraction(1)

    def set_clock_source(self, source: str) -> None:
        self.set_now(self.now())
        self._clock_source = source

    def _latched_anchor(self) -> tuple[Fraction, Fraction]:
        if self._armed and self._last_edge() >= self._armed[0]:
            self._anchor, self._armed = self._armed, None
        return self._anchor

    def time_at(self, true: Fraction) -> Fraction:
        then, shown = self._latched_anchor()
        return shown + (true - then) * self.speed

    def true_time_at(self, time: Fraction) -> Fraction:
        then, shown = self._latched_anchor()
        return then + (time - shown) / self.speed

    def seconds_until(self, time: Fraction) -> float:
        return float(self.true_time_at(time) - self.air.now())

    def wait_until(self, shown: Fraction, timeout: float = math.inf) -> bool:
        """Says whether the board's time has come."""
        shortest = 0.0
        while (left := self.seconds_until(shown)) > 0 and timeout > 0:
            pause = min(max(left, shortest), timeout)
            time.sleep(pause)
            timeout -= pause
            shortest = SHORTEST_SLEEP
        return left <= 0

    def _edge_before(self, true: Fraction) -> Fraction:
        return math.floor(true - self._pps_phase) + self._pps_phase

    def _last_edge(self) -> Fraction:
        lasted = min(float(self.air.now() - self._opened), self._no_pps_after)
        return self._edge_before(self._opened + Fraction(lasted))

    def now(self) -> Fraction:
        return self.time_at(self.air.now())

    def last_pps(self) -> Fraction:
        return self.time_at(self._last_edge())

    def set_now(self, value: Fraction) -> None:
        self._anchor = self.air.now(), value

    def set_next_pps(self, value: Fraction) -> None:
        self._latched_anchor()  # an edge that has passed takes effect first
        self._armed = self._edge_before(self.air.now()) + 1, value


@dataclass
class Channel:
    name: str
    """Tells its place in the air from every other antenna's."""
    board: Board
    rate: Fraction
    frequency: float = 0.0
    tuned_at: Fraction | None = None
    """The command time of the last tuning, if it had one."""

    @property
    def true_rate(self) -> Fraction:
        return self.rate * self.board.speed

    @property
    def true_frequency(self) -> float:
        return self.frequency * float(self.board.speed)
