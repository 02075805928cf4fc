"""The time of the air, which stands still while a busy host holds up a program that streams.

It is the host's time less a lag. All stand-ins of a folder share a file with that lag, and with a hold for each stream:
the time that the air must not pass yet, and the host's time at which to give up waiting.
"""

from __future__ import annotations

import random
import time
import weakref
from fractions import Fraction
from pathlib import Path

import numpy as np

HOLDS = 256


class AirTime:
    def __init__(self, folder: Path) -> None:
        with open(folder / "time", "ab") as file:
            file.truncate(8 * (1 + 2 * HOLDS))
        shared = np.asarray(np.memmap(folder / "time", np.int64, "r+"))
        self._lag = shared[:1]
        self.limits, self.expiries = shared[1:].reshape(2, HOLDS)

    def time_ns(self) -> int:
        host = time.time_ns()
        free = host - int(self._lag[0])
        now = int(self.limits.min(where=self.expiries > host, initial=free))
        if now < free:
            self._lag[0] = host - now
        return now

    def monotonic(self) -> float:
        return self.time_ns() / 1e9

    def now(self) -> Fraction:
        return Fraction(self.time_ns(), 10**9)


class Hold:
    """One stream's hold on the air, which ends with its program."""

    def __init__(self, air: AirTime, patience: float) -> None:
        self._air = air
        self._patience_ns = round(patience * 1e9)
        self._slot = random.choice(np.flatnonzero(air.expiries == air.expiries.min()).tolist())
        weakref.finalize(self, air.expiries.__setitem__, self._slot, 0)
        air.expiries[self._slot] = 1  # taken

    def until(self, true_time: Fraction) -> None:
        now = self._air.time_ns()  # first, so that a wait that ends here is counted
        self._air.limits[self._slot] = max(round(true_time * 10**9), now)
        self._air.expiries[self._slot] = time.time_ns() + self._patience_ns

    def release(self) -> None:
        self._air.time_ns()
        self._air.expiries[self._slot] = 1
