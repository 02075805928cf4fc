"""Carries one radio's samples to the network, through overflows."""

from __future__ import annotations

import math
import threading
from fractions import Fraction

import numpy as np

from .._errors import Error
from .driver import explained, from_time_spec, to_time_spec, uhd_module
from .notices import Notices
from .radio import Radio
from .vita import VitaSender

READ_SECONDS = 0.002  # of signal in each call: few calls for Python, and small bursts for the reader's socket
TIMEOUT_SECONDS = 0.1
SILENCE_SECONDS = Fraction(1, 4)  # an X300 restarts by itself well within this, and a B200 never does
RESTART_LEAD = Fraction(1, 10)
MAX_RESTARTS = 10  # in a row, without a sample between them
MAX_DRAINED = 10_000  # reads, which is far more than any radio buffers
GRID_ERROR = 0.05  # samples by which a time may leave the grid on which the stream started

OVERFLOW = "overflow"
OVERFLOW_ADVICE = "the host fell behind, and those frames will be lost. Lower the rate, or free a core"
DROPPED = "packet lost from the radio"


class Stream:
    def __init__(self, radio: Radio, sender: VitaSender) -> None:
        self.notices = Notices()
        self.received = 0
        self.lost = 0
        self._radio = radio
        self._sender = sender
        self._types = uhd_module().types
        self._metadata = radio.driver.rx_metadata()
        packets = math.ceil(READ_SECONDS * radio.rate / sender.instants_per_packet)
        # One uint32 holds a sample's int16 I and Q, so that NumPy moves them together.
        self._buffer = np.empty((len(radio.channels), packets * sender.instants_per_packet), np.uint32)
        self._next_index = 0
        self._due = Fraction(0)  # when samples were last seen or promised
        self._phase: float | None = None
        self._restarts = 0

    def run(self, start: Fraction, duration: float | None, stop: threading.Event) -> None:
        with explained(f"{self._radio.name} failed"):
            self._next_index = self._start_at(start)
            end = self._next_index + round(duration * self._radio.rate) if duration else None
            try:
                while not stop.is_set() and (end is None or self._next_index < end):
                    self._read(end)
            finally:
                self._stop()

    def _start_at(self, earliest: Fraction) -> int:
        """Starts on a whole count of samples since 1970, so that all radios sample at the same instants."""
        index = math.ceil(earliest * self._radio.rate)
        command = self._types.StreamCMD(self._types.StreamMode.start_cont)
        command.stream_now = False
        self._due = index / self._radio.rate
        command.time_spec = to_time_spec(self._due)
        self._phase = None
        self._radio.streamer.issue_stream_cmd(command)
        return index

    def _stop(self) -> None:
        self._radio.streamer.issue_stream_cmd(self._types.StreamCMD(self._types.StreamMode.stop_cont))
        for _ in range(MAX_DRAINED):
            self._radio.streamer.recv(self._buffer, self._metadata, TIMEOUT_SECONDS)
            if self._metadata.error_code == self._types.RXMetadataErrorCode.timeout:
                return

    def _restart(self) -> None:
        self._restarts += 1
        if self._restarts > MAX_RESTARTS:
            raise Error(f"{self._radio.name} sends no samples after {MAX_RESTARTS} restarts: check its cable and power")
        self._stop()
        self._start_at(self._radio.now() + RESTART_LEAD * self._restarts)

    def _read(self, end: int | None) -> None:
        count = self._radio.streamer.recv(self._buffer, self._metadata, TIMEOUT_SECONDS)
        if self._metadata.error_code != self._types.RXMetadataErrorCode.none:
            self._recover()
        elif count > 0:
            self._forward(count, end)

    def _recover(self) -> None:
        codes = self._types.RXMetadataErrorCode
        code = self._metadata.error_code
        if code == codes.overflow and self._metadata.out_of_sequence:
            self.notices.add(DROPPED, "check the link to the radio, its MTU, and net.core.rmem_max")
        elif code == codes.overflow:
            self.notices.add(OVERFLOW, OVERFLOW_ADVICE)
        elif code != codes.timeout:
            self.notices.add(f"stream error '{code.name}'", "starting the stream again")
            self._restart()
        elif self._radio.now() > self._due + SILENCE_SECONDS:
            self._restart()

    def _forward(self, count: int, end: int | None) -> None:
        if not self._metadata.has_time_spec:
            raise Error(f"{self._radio.name} sends samples without their time, so frames cannot be placed")
        self._due = from_time_spec(self._metadata.time_spec)
        position = self._due * self._radio.rate
        if self._phase is None:  # a radio may stamp its samples a fixed fraction after the command's time
            self._phase = float(position - round(position))
        position -= Fraction(self._phase)
        index = round(position)
        if abs(position - index) > GRID_ERROR:  # UHD's own restart after an overflow falls on any tick
            self._restart()
            return
        if index < self._next_index and self.received > 0:
            raise Error(f"the time of {self._radio.name} went back: is another program using it?")
        if end is not None:
            index = min(index, end)
            count = min(count, end - index)
        self._sender.send(index, self._buffer[:, :count])
        self.lost += max(index - self._next_index, 0)
        self.received += count
        self._next_index = index + count
        self._restarts = 0
