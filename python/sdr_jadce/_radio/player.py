"""Hands bursts to a radio ahead of their time, and learns from its reports which of them went out."""

from __future__ import annotations

import collections
import threading
import time
from collections.abc import Callable
from fractions import Fraction

from .bursts import Burst, Composer
from .driver import from_time_spec, to_time_spec, uhd_module
from .notices import Notices
from .plan import Samples
from .radio import Radio
from .timing import CHECK_SECONDS
from .truth import TruthLog

LEAD = Fraction(1, 4)  # seconds by which bursts are handed over early, and so the longest pause that the host may take
LEAST_LEAD = Fraction(1, 200)  # with less, a burst would not reach the radio in time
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
    def __init__(self, radio: Radio, composer: Composer, truth: TruthLog) -> None:
        self.notices = Notices()
        self._radio = radio
        self._composer = composer
        self._truth = truth
        self._types = uhd_module().types
        self._report = radio.driver.async_metadata()
        codes = self._types.TXMetadataEventCode
        self._failures = {
            codes.time_error: LATE, codes.underflow: UNDERFLOW, codes.underflow_in_packet: UNDERFLOW,
            codes.seq_error: DROPPED, codes.seq_error_in_packet: DROPPED,
        }
        # Bursts that a report may still concern, each with the latest time that such a report can bear.
        self._pending: collections.deque[tuple[Burst, Fraction]] = collections.deque()

    def play(self, frame: int, end_frame: int | None, check_clocks: Callable[[], None], stop: threading.Event) -> None:
        checked = time.monotonic()
        try:
            while not stop.is_set() and (end_frame is None or frame < end_frame):
                frame = self._step(frame, end_frame, stop)
                self._read_reports()
                if time.monotonic() - checked > CHECK_SECONDS:
                    check_clocks()
                    checked = time.monotonic()
            while self._pending:
                time.sleep(float(TRANSIT))
                self._read_reports()
        finally:
            for burst, _ in self._pending:  # only after a failure
                burst.is_unsure = True
                self._truth.write(burst)

    def _step(self, frame: int, end_frame: int | None, stop: threading.Event) -> int:
        """Waits, sends a burst or skips what is late, and returns the next frame."""
        now = self._radio.now()
        ahead = self._composer.start_of(frame) - now
        if ahead > LEAD:
            stop.wait(min(float(ahead - LEAD), CHECK_SECONDS))
            return frame
        if ahead < LEAST_LEAD:
            self.notices.add(LATE, ADVICE[LATE])
            resume = self._composer.first_frame_after(now + LEAD / 2)
            resume = min(resume, end_frame or resume)
            for first in range(frame, resume, MOST_SKIPPED):
                self._pending.append((self._composer.silence(first, min(resume - first, MOST_SKIPPED)), Fraction(0)))
            return resume
        burst, samples = self._composer.compose(frame, end_frame and end_frame - frame)
        self._send(burst, samples)
        self._pending.append((burst, max(burst.end, self._radio.now() + TRANSIT)))
        return burst.next_frame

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

    def _read_reports(self) -> None:
        now = self._radio.now()
        while self._radio.streamer.recv_async_msg(self._report, 0.0):
            if failure := self._failures.get(self._report.event_code):
                self.notices.add(failure, ADVICE[failure])
                self._doubt(failure)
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
