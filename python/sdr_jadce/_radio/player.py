"""Hands bursts to a radio ahead of their time, and learns from its reports which of them went out."""

from __future__ import annotations

import collections
import dataclasses
import time
from collections.abc import Callable
from fractions import Fraction

from .bursts import Burst, Composer, Traffic
from .clock import FrameClock
from .driver import explained, from_time_spec, to_time_spec, uhd_module
from .notices import Notices
from .plan import Plan, Samples
from .radio import Radio
from .timing import CHECK_SECONDS
from .truth import TruthLog

LEAD = Fraction(1, 4)  # seconds by which bursts are handed over early, and so the longest pause that the host may take
# With less, a burst would not reach the radio in time. At high rates a B200's buffer holds only a few times this.
LEAST_LEAD = Fraction(1, 2000)
CATCH_UP = Fraction(1, 50)  # the lead at which we go on after falling behind
NAP_SECONDS = 0.02  # the longest wait for a report, after which more bursts may be due
TRANSIT = Fraction(1, 50)  # the longest that a burst is taken to be on its way to the radio
REPORT_WAIT = Fraction(1, 4)  # the same for the radio's report about it
TICK = Fraction(1, 10**6)  # more than a radio rounds a time by
SEND_TIMEOUT = 1.0  # seconds; a radio's buffer is small, so send() waits until the burst is going out
MOST_SKIPPED = 1000  # frames in one entry of the truth log

LATE = "late burst"
UNDERFLOW = "underflow"
DROPPED = "packet lost on the way to the radio"
ADVICE = {
    LATE: "the host fell behind, and those frames were not sent. Free a core, or send fewer devices",
    UNDERFLOW: "the radio ran out of samples within a burst. Lower the rate, or free a core",
    DROPPED: "check the link to the radio, its MTU, and net.core.wmem_max",
}


class Player:
    def __init__(self, radio: Radio, composer: Composer, truth: TruthLog,
                 current_clock: Callable[[Fraction], FrameClock | None]) -> None:
        """current_clock is given the radio's time, and returns None while the frames' place is unknown."""
        self.notices = Notices()
        self._radio = radio
        self._composer = composer
        self._truth = truth
        self._current_clock = current_clock
        self._clock_name: str | None = None  # of the clock by which the next frame is numbered
        self._frame = 0
        self._free_from = Fraction(0)  # no burst may start earlier
        self._types = uhd_module().types
        self._report = radio.driver.async_metadata()
        codes = self._types.TXMetadataEventCode
        self._failures = {
            codes.time_error: LATE, codes.underflow: UNDERFLOW, codes.underflow_in_packet: UNDERFLOW,
            codes.seq_error: DROPPED, codes.seq_error_in_packet: DROPPED,
        }
        # Bursts that a report may still concern, each with the latest time that such a report can bear.
        self._pending: collections.deque[tuple[Burst, Fraction]] = collections.deque()

    def play(self, start: Fraction, end: Fraction | None, goes_on: Callable[[], bool],
             check_clocks: Callable[[], None]) -> None:
        self._free_from = start
        checked = time.monotonic()
        try:
            while goes_on() and self._step(end):
                if time.monotonic() - checked > CHECK_SECONDS:
                    check_clocks()
                    checked = time.monotonic()
            while self._pending:
                self._read_report(NAP_SECONDS)
                self._read_reports(self._radio.now())
        finally:
            for burst, _ in self._pending:  # only after a failure
                burst.is_unsure = True
                self._truth.write(burst)

    def _step(self, end: Fraction | None) -> bool:
        """Waits, sends a burst or skips what is late. False says that the end has come."""
        now = self._radio.now()
        self._read_reports(now)
        clock = self._current_clock(now)
        if clock is None:
            self._clock_name = None
            self._read_report(NAP_SECONDS)
            return end is None or now < end
        if clock.name != self._clock_name:
            self._clock_name = clock.name
            self._frame = self._composer.first_frame_after(clock, max(now + CATCH_UP, self._free_from))
        frames_left = None if end is None else self._composer.first_frame_after(clock, end) - self._frame
        if frames_left is not None and frames_left <= 0:
            return False
        ahead = self._composer.start_of(clock, self._frame) - now
        if ahead > LEAD:
            self._read_report(NAP_SECONDS)
        elif ahead < LEAST_LEAD:
            self.notices.add(LATE, ADVICE[LATE])
            late_frames = self._composer.first_frame_after(clock, now + CATCH_UP) - self._frame
            frames = min(late_frames, frames_left or late_frames, MOST_SKIPPED)
            self._keep(self._composer.silence(clock, self._frame, frames), Fraction(0))
        else:
            burst, samples = self._composer.compose(clock, self._frame, frames_left)
            if samples.size:
                self._send(burst, samples)
            self._keep(burst, max(burst.end, self._radio.now() + TRANSIT) if samples.size else Fraction(0))
        return True

    def _keep(self, burst: Burst, latest_report: Fraction) -> None:
        self._pending.append((burst, latest_report))
        self._frame = burst.next_frame
        self._free_from = self._composer.start_of(burst.clock, self._frame)

    def _send(self, burst: Burst, samples: Samples) -> None:
        metadata = self._types.TXMetadata()
        metadata.start_of_burst = True
        metadata.end_of_burst = True
        metadata.has_time_spec = True
        metadata.time_spec = to_time_spec(burst.start)
        timeout = SEND_TIMEOUT + float(burst.end - burst.start)
        if self._radio.streamer.send(samples, metadata, timeout) == samples.shape[1]:
            return
        burst.is_unsure = True
        self.notices.add(UNDERFLOW, ADVICE[UNDERFLOW])
        ending = self._types.TXMetadata()
        ending.end_of_burst = True
        self._radio.streamer.send(samples[:, :0].copy(), ending, SEND_TIMEOUT)

    def _read_report(self, timeout: float) -> bool:
        if not self._radio.streamer.recv_async_msg(self._report, timeout):
            return False
        if failure := self._failures.get(self._report.event_code):
            self.notices.add(failure, ADVICE[failure])
            self._doubt(failure)
        return True

    def _read_reports(self, now: Fraction) -> None:
        while self._read_report(0.0):
            pass
        while self._pending and self._pending[0][1] + REPORT_WAIT < now:
            self._truth.write(self._pending.popleft()[0])

    def _doubt(self, failure: str) -> None:
        """A report bears the time of the failure, and does not name its burst. Every burst that fits is doubted."""
        # A lost packet is noticed on arrival, long before its burst is due.
        has_time = self._report.has_time_spec and failure != DROPPED
        at = from_time_spec(self._report.time_spec)
        for burst, latest in self._pending:
            if not has_time or burst.start - TICK <= at <= latest:
                burst.is_unsure = True


def play_beacon(radio: Radio, plan: Plan, start: Fraction, end: Fraction | None, goes_on: Callable[[], bool]) -> None:
    """Sends the plan's beacon alone, on each multiple of the period in the radio's time."""
    composer = Composer(dataclasses.replace(plan, devices=()), len(radio.channels), Traffic(with_beacon=True))
    clock = FrameClock(radio.rate, Fraction(plan.period))
    with explained(f"{radio.name} failed"):
        Player(radio, composer, TruthLog(None, plan), lambda _: clock).play(start, end, goes_on, lambda: None)
