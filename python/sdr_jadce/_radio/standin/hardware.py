"""The state of a stand-in: what its device arguments ask for, its motherboards' clocks, and its channels."""

from __future__ import annotations

import dataclasses
import math
import random
import re
import time
from dataclasses import dataclass
from fractions import Fraction

from ..._errors import UsageError

CHANNELS_PER_BOARD = 2
FREE_RUNNING_ERROR = Fraction(2, 10**6)  # of a USRP's own oscillator


def true_time() -> Fraction:
    """The time of the air. The PPS comes on its whole seconds."""
    return Fraction(time.time_ns(), 10**9)


@dataclass(frozen=True)
class Settings:
    """Each number can be set in --args. Times count seconds from when the stand-in was opened."""

    name: str = ""
    boards: int = 1
    is_b200: bool = False
    master_clock_rate: float = 200e6
    snr_db: float = 10
    """Of a signal of amplitude 0.3, per sample and antenna, on average over the fading."""
    max_cfo: float = 20
    overflow_every: float = 4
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
            if str(field.type) == "float" and field.name in pairs:
                try:
                    numbers[field.name] = float(pairs[field.name])
                except ValueError:
                    raise UsageError(f"--args: {field.name}={pairs[field.name]} is not a number") from None
                if field.name.endswith(("_every", "_rate")) and not numbers[field.name] > 0:
                    raise UsageError(f"--args: {field.name} must be above 0; inf means never")
        places = [f"{key}={value}" for key, value in pairs.items() if re.fullmatch(r"(addr|serial|resource)\d*", key)]
        boards = len({re.sub(r"\D", "", place.partition("=")[0]) for place in places})
        return Settings(",".join(places), max(boards, 1), pairs.get("type") == "b200", **numbers)


class Board:
    """A motherboard's clock. It counts from some moment of its own until its time is set."""

    def __init__(self, unlock_after: float, no_pps_after: float) -> None:
        self.clock_source = "internal"
        self.time_source = "internal"
        self._opened = true_time()
        self._unlock_after = unlock_after
        self._no_pps_after = no_pps_after
        self._offset = Fraction(random.randrange(10**9), 10**8) - self._opened
        self._set_at = self._opened
        self._armed: tuple[int, Fraction] | None = None  # a coming edge, and the time that it will set

    @property
    def is_locked(self) -> bool:
        return self.clock_source != "internal" and true_time() - self._opened < self._unlock_after

    @property
    def offset(self) -> Fraction:
        """The board's time less the true time."""
        if self._armed and self._last_edge() >= self._armed[0]:
            edge, value = self._armed
            self._offset, self._set_at, self._armed = value - edge, Fraction(edge), None
        return self._offset

    def _last_edge(self) -> int:
        lasted = min(float(true_time() - self._opened), self._no_pps_after)
        return math.floor(self._opened + Fraction(lasted))

    def now(self) -> Fraction:
        return self.offset + true_time()

    def last_pps(self) -> Fraction:
        offset, edge = self.offset, self._last_edge()
        if self.clock_source == "internal":
            offset += (edge - self._set_at) * FREE_RUNNING_ERROR
        return edge + offset

    def set_now(self, value: Fraction) -> None:
        self._set_at = true_time()
        self._offset = value - self._set_at

    def set_next_pps(self, value: Fraction) -> None:
        self._offset = self.offset  # an edge that has passed takes effect first
        self._armed = (math.floor(true_time()) + 1, value)


@dataclass
class Channel:
    name: str
    """Tells its place in the air from every other antenna's."""
    board: Board
    rate: Fraction
    frequency: float = 0.0
    tuned_at: Fraction | None = None
    """The command time of the last tuning, if it had one."""
