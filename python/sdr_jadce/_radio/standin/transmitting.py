"""The stand-in's tx_streamer. It takes whole timed bursts, which is all that the transmitter sends."""

from __future__ import annotations

import collections
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import uhd
from numpy.typing import NDArray

from ..driver import from_time_spec, to_time_spec
from .air import Emitter
from .airtime import Hold
from .hardware import Channel, Settings
from .receiving import check_buffer

CODES = uhd.types.TXMetadataEventCode
B200_BUFFER = 32768  # samples that may wait in the radio before send() blocks
# A transmitter that waits for a report has caught up. The air then goes on this long past its timeout, and no further.
UNATTENDED = 0.06
UNDERFLOW_SAMPLES = 64  # for which an underflow lasts


class TXAsyncMetadata(uhd.types.TXAsyncMetadata):  # type: ignore[misc]
    """UHD's type, with the fields that recv_async_msg() sets made writable."""

    event_code = CODES.burst_ack
    has_time_spec = False
    time_spec = uhd.types.TimeSpec(0.0)


class TXStreamer:
    def __init__(self, channels: Sequence[Channel], emitter: Emitter, settings: Settings) -> None:
        self._channels = channels
        self._board = channels[0].board
        self._emitter = emitter
        self._hold = Hold(self._board.air, settings.patience)
        self._is_b200 = settings.is_b200
        self._waiting: list[tuple[Fraction, int]] = []  # the ends and lengths of the bursts in a B200's buffer
        self._faults = {CODES.time_error: settings.late_every, CODES.underflow: settings.underflow_every}
        self._since_fault = dict.fromkeys(self._faults, 0.0)
        self._last_end: Fraction | None = None
        self._reports: collections.deque[tuple[Fraction, Any]] = collections.deque()

    def get_num_channels(self) -> int:
        return len(self._channels)

    def send(self, np_array: NDArray[Any], metadata: Any, timeout: float = 0.1) -> int:
        samples = check_buffer(np_array, len(self._channels))
        count = int(samples.shape[1])
        if count == 0:
            return 0
        if samples.dtype != np.complex64 or not (metadata.has_time_spec and metadata.end_of_burst):
            raise RuntimeError("the stand-in sends only whole timed bursts of fc32")
        start = from_time_spec(metadata.time_spec)
        end = start + count / self._channels[0].rate
        code = self._outcome(start, end)
        if code == CODES.time_error:
            self._reports.append((max(start, self._board.now()), code))
            return count
        sent = count // 2 if code == CODES.underflow else count
        clipped = np.clip(samples.view(np.float32), -1, 1).view(np.complex64)
        self._emitter.emit(self._board.true_time_at(start), clipped[:, :sent])
        if sent < count and not self._is_b200:  # only a B200 obeys underflow_policy, and drops the rest
            late = start + (sent + UNDERFLOW_SAMPLES) / self._channels[0].rate
            self._emitter.emit(self._board.true_time_at(late), clipped[:, sent:])
        if self._board.now() > start:  # the host stalled while the burst was being written
            self._reports.append((start, CODES.underflow))
        self._reports.append((start + sent / self._channels[0].rate, code))
        if self._is_b200:
            self._wait_for_room(end, count)
        return count

    def _wait_for_room(self, end: Fraction, count: int) -> None:
        """Returns once all but a buffer's worth of the samples that were handed over have gone out."""
        self._waiting.append((end, count))
        room = B200_BUFFER
        for kept, (end, count) in enumerate(reversed(self._waiting), 1):
            if count > room:
                has_room = end - room / self._channels[0].rate
                self._hold.until(self._board.true_time_at(has_room))
                self._board.wait_until(has_room)
                del self._waiting[:-kept]
                return
            room -= count

    def _outcome(self, start: Fraction, end: Fraction) -> Any:
        last_end, self._last_end = self._last_end or start, end
        if start < max(self._board.now(), last_end):
            return CODES.time_error
        for code in self._faults:
            self._since_fault[code] += float(end - last_end)
        for code, every in self._faults.items():
            if self._since_fault[code] >= every:
                self._since_fault[code] = 0.0
                return code
        return CODES.burst_ack

    def recv_async_msg(self, async_metadata: TXAsyncMetadata, timeout: float = 0.1) -> bool:
        if timeout > 0 and not self._has_report():
            self._hold.until(self._board.air.now() + Fraction(timeout + UNATTENDED))
            time.sleep(timeout)
        if not self._has_report():
            return False
        at, async_metadata.event_code = self._reports.popleft()
        async_metadata.has_time_spec = True
        async_metadata.time_spec = to_time_spec(at)
        return True

    def _has_report(self) -> bool:
        return bool(self._reports) and self._reports[0][0] <= self._board.now()
