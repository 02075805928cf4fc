"""Carries one radio's samples to a sink, through overflows.

Samples are numbered by their time since 1970, at the rate in which frames are counted. Where the radio's exact rate is
a hair above or below that, one sample is left out or missing every few minutes, and frames stay on the PPS.
"""

from __future__ import annotations

import math
import threading
import time
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._errors import Error
from .driver import explained, from_time_spec, to_time_spec, uhd_module
from .notices import Notices
from .radio import Radio

READ_SECONDS = 0.002  # of signal in each call: few calls for Python, and small bursts for the reader's socket
TIMEOUT_SECONDS = 0.1
SILENCE_SECONDS = Fraction(1, 4)  # after an overflow, UHD starts a stream again by itself well within this
RESTART_LEAD = Fraction(1, 10)
MAX_RESTARTS = 10  # in a row, without a sample between them
DRAIN_SECONDS = 2  # far longer than any radio's buffers take to read
GRID_ERROR = 0.05  # samples by which a time may leave the grid on which the stream started

OVERFLOW = "overflow"
OVERFLOW_ADVICE = "the host fell behind, and those frames will be lost. Lower the rate, or free a core"
DROPPED = "packet lost from the radio"


class Sink(Protocol):
    instants_per_packet: int

    def send(self, index: int, samples: NDArray[np.uint32]) -> None:
        """Takes antennas x instants of UHD's sc16, from sample `index` since 1970 on."""


class Stream:
    def __init__(self, radio: Radio, sender: Sink, has_peers: bool = False) -> None:
        """has_peers says that other radios of the array must sample at the same instants."""
        self._has_peers = has_peers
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
        self._excess = float(1 - radio.rate / radio.exact_rate)  # the share of its samples that are too many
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
        command = self._types.StreamCMD(self._types.StreamMode.start_cont)
        command.stream_now = False
        self._due = math.ceil(earliest * self._radio.exact_rate) / self._radio.exact_rate
        command.time_spec = to_time_spec(self._due)
        self._phase = None
        self._radio.streamer.issue_stream_cmd(command)
        return round(self._due * self._radio.rate)

    def _stop(self) -> None:
        codes = self._types.RXMetadataErrorCode
        command = self._types.StreamCMD(self._types.StreamMode.stop_cont)
        self._radio.streamer.issue_stream_cmd(command)
        deadline = time.monotonic() + DRAIN_SECONDS
        while time.monotonic() < deadline:
            self._radio.streamer.recv(self._buffer, self._metadata, TIMEOUT_SECONDS)
            if self._metadata.error_code == codes.timeout:
                return
            if self._metadata.error_code == codes.overflow:  # to which UHD before 4.5 has answered with a new start
                self._radio.streamer.issue_stream_cmd(command)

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
            self._due = self._radio.now()
        elif code != codes.timeout:
            self.notices.add(f"stream error '{code.name}'", "starting the stream again")
            self._restart()
        elif self._radio.now() > self._due + SILENCE_SECONDS:
            self.notices.add("silence", "the radio sends no samples; starting its stream again")
            self._restart()

    def _forward(self, count: int, end: int | None) -> None:
        if not self._metadata.has_time_spec:
            raise Error(f"{self._radio.name} sends samples without their time, so frames cannot be placed")
        self._due = from_time_spec(self._metadata.time_spec)
        position = self._due * self._radio.exact_rate
        count_since_1970 = round(position)
        fraction = float(position - count_since_1970)
        has_left_grid = self._phase is not None and GRID_ERROR < (fraction - self._phase) % 1 < 1 - GRID_ERROR
        if has_left_grid and self._has_peers:  # UHD's own restart after an overflow falls on any tick
            self.notices.add("restart", "this radio no longer samples at the same instants as the others")
            self._restart()
            return
        if has_left_grid or self._phase is None:  # a radio may also stamp its samples a fixed fraction late
            self._phase = fraction
        index = count_since_1970 + round(fraction - self._phase) - round(count_since_1970 * self._excess)
        surplus = max(self._next_index - index, 0)
        if surplus > 1 and self.received > 0:
            raise Error(f"the time of {self._radio.name} went back: is another program using it?")
        samples = self._buffer[:, surplus:count]
        index += surplus
        count = samples.shape[1]
        if end is not None:
            index = min(index, end)
            count = min(count, end - index)
        self._sender.send(index, samples[:, :count])
        self.lost += max(index - self._next_index, 0)
        self.received += count
        self._next_index = index + count
        self._restarts = 0
