"""Puts radios on one reference and one time, and checks that they stay there.

Every radio's time becomes the host's nearest second since 1970, at a PPS edge. So radios on different hosts agree
without talking to each other, unless the edge comes near the middle of their seconds. --pps-phase moves that middle.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction

from .._errors import Error, UsageError
from .._process import LOG
from .driver import explained, from_time_spec, to_time_spec
from .plan import Plan
from .radio import Radio

LOCK_SECONDS = 5.0  # for a motherboard's PLL, which takes well under a second
PPS_SECONDS = 1.5  # a pulse is due every second
POLL_SECONDS = 0.02
LATEST_SETTING = 0.6  # seconds after an edge by which every radio must have been told the next one's time
PPS_ERROR_SECONDS = 1e-6  # more than a GPSDO wanders; a free oscillator drifts so far in about a second
HOSTS_APART = 0.3  # seconds by which the hosts' clocks may differ
TUNING_LEAD = Fraction(1, 2)  # seconds in which to send every channel its timed command
SETTLING_SECONDS = 0.1  # for the oscillators, after that
START_LEAD = Fraction(1, 2)
CHECK_SECONDS = 0.25  # how often the clocks are checked while streaming


class Timing:
    def __init__(self, radios: Sequence[Radio], reference: str, plan: Plan, pps_phase: float = 0) -> None:
        self._radios = radios
        self._host = radios[0].driver.host
        self._boards = [(radio, board) for radio in radios for board in radio.boards]
        self._reference = reference
        self._plan = plan
        self._pps_phase = pps_phase
        if reference == "internal" and (plan.is_pinned or len(self._boards) > 1):
            raise UsageError("--reference internal: pin-clock and several motherboards need a shared 10 MHz and PPS. "
                             "Connect them and use --reference external, or use track or sync")

    def _wait_for(self, holds: Callable[[], bool], seconds: float) -> bool:
        deadline = self._host.monotonic() + seconds
        while True:
            is_last_try = self._host.monotonic() > deadline
            if holds():
                return True
            if is_last_try:
                return False
            time.sleep(POLL_SECONDS)

    def lock(self) -> None:
        for radio in self._radios:
            with explained(f"{radio.name} cannot use --reference {self._reference}"):
                radio.usrp.set_clock_source(self._reference)
                radio.usrp.set_time_source(self._reference)
        if not self._wait_for(lambda: self._unlocked() is None, LOCK_SECONDS):
            raise Error(self._unlocked() or "the reference locks only now and then: check its level")

    def _unlocked(self) -> str | None:
        if self._reference == "internal":
            return None
        remedies = {"ref_locked": "its reference: connect 10 MHz to its REF IN, and check the level"}
        if self._reference == "gpsdo":
            remedies = {"ref_locked": "its GPSDO", "gps_locked": "GPS: give its antenna a view of the sky, and wait"}
        for radio, board in self._boards:
            sensors = radio.usrp.get_mboard_sensor_names(board)
            for sensor, remedy in remedies.items():
                if sensor in sensors and not radio.usrp.get_mboard_sensor(sensor, board).to_bool():
                    return f"motherboard {board} of {radio.name} is not locked to {remedy}"
        return None

    def set_time(self) -> None:
        if self._reference == "internal":
            self._radios[0].usrp.set_time_now(to_time_spec(Fraction(self._host.time_ns(), 10**9)))
            return
        second = self._arm_next_edge()

        def has_latched(radio: Radio, board: int) -> bool:
            since = _last_pps(radio, board) - second
            return 0 <= since <= 2 * PPS_SECONDS and abs(since - round(since)) < PPS_ERROR_SECONDS

        # A radio that ran before may hold the right time already, so its register alone does not show the edge.
        time.sleep(max(second - float(self._radios[0].now()), 0) % 1)
        for radio, board in self._boards:
            if not self._wait_for(lambda: has_latched(radio, board), PPS_SECONDS):
                raise Error(_no_pps(radio, board))
        self.check()

    def _arm_next_edge(self) -> int:
        """Tells every radio the time of the coming edge, soon after the last one, and returns that time."""
        first = self._radios[0]
        for _ in range(3):
            before = _last_pps(first, 0)
            if not self._wait_for(lambda: _last_pps(first, 0) != before, PPS_SECONDS):
                raise Error(_no_pps(first, 0))
            edge = self._host.time_ns() / 1e9 - float(first.now() - _last_pps(first, 0))
            second = round(edge - self._pps_phase)
            for radio in self._radios:
                radio.usrp.set_time_next_pps(to_time_spec(Fraction(second + 1)))
            if self._host.time_ns() / 1e9 - edge > LATEST_SETTING:
                continue
            if abs(edge - self._pps_phase - second) > 0.5 - HOSTS_APART:
                LOG.warning("another host may number this PPS a second apart, and then neither its streams nor its "
                            "truth fit ours. With several hosts, give every program --pps-phase %.2f", edge % 1)
            return second + 1
        raise Error("the host is too busy to set every radio's time between two PPS edges")

    def tune(self, radios: Sequence[Radio]) -> None:
        """Tunes all channels at one instant, so that their phases repeat from run to run where the hardware allows."""
        # Reading the radio's time would wait behind the timed commands, so the host's tells whether they were late.
        deadline = self._host.monotonic() + float(TUNING_LEAD)
        instant = radios[0].now() + TUNING_LEAD
        for radio in radios:
            with explained(f"cannot tune {radio.name}"):
                radio.usrp.set_command_time(to_time_spec(instant))
                radio.tune(self._plan)
                radio.usrp.clear_command_time()
        if self._host.monotonic() > deadline:  # UHD waits when a radio's queue of timed commands is full
            LOG.warning("some channels may have been tuned late, so their phases may differ from the last run's. "
                        "Detection does not depend on them")
        time.sleep(max(deadline - self._host.monotonic(), 0) + SETTLING_SECONDS)
        for radio in radios:
            radio.check_tuning(self._plan)

    def start_time(self, asked: float | None) -> Fraction:
        earliest = self._radios[0].now() + START_LEAD
        if asked is None:
            return Fraction(math.ceil(earliest * 10), 10)
        if asked < earliest:
            raise UsageError(f"--start {asked:.3f}: the radio is not ready before {float(earliest):.3f}. "
                             "It counts seconds since 1970, as `date +%s` prints them")
        return Fraction(asked)

    def check(self) -> None:
        """Raises if a motherboard has left the common clock, since its samples would then be taken for others."""
        if problem := self._unlocked():
            raise Error(problem)
        if self._reference == "internal":
            return
        for radio, board in self._boards:
            now = from_time_spec(radio.usrp.get_time_now(board))
            edge = _last_pps(radio, board)
            if now - edge > PPS_SECONDS:
                raise Error(_no_pps(radio, board))
            if abs(edge - round(edge)) > max(PPS_ERROR_SECONDS, 1 / self._plan.sample_rate):
                raise Error(f"motherboard {board} of {radio.name} is {float(edge - round(edge)) * 1e6:+.1f} us from "
                            "its PPS: take the 10 MHz and the PPS from one source, and check both cables")


def _last_pps(radio: Radio, board: int) -> Fraction:
    return from_time_spec(radio.usrp.get_time_last_pps(board))


def _no_pps(radio: Radio, board: int) -> str:
    return f"motherboard {board} of {radio.name} sees no PPS: connect the pulse to its PPS IN, and check the level"
