"""The stand-in's rx_streamer."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import uhd
from numpy.typing import NDArray

from ..driver import from_time_spec, to_time_spec
from .air import Listener
from .airtime import Hold
from .hardware import Channel, Settings

CODES = uhd.types.RXMetadataErrorCode
BLOCK_SECONDS = 0.02  # of signal that is worked out at once
MAX_BLOCK = 1 << 18  # samples
BUFFER_SECONDS = 10  # that the reader of a radio on the network may fall behind; a real one allows less
MOST_BEHIND = 0.25  # seconds after which the air waits for a reader, or sooner if its buffer would overflow
USB_FRAME_SAMPLES = 2040  # in each of a B200's buffers, which its channels share
RFNOC_RESTART = Fraction(1, 20)  # seconds after an overflow at which UHD starts the stream again
B200_RESTART = Fraction(1, 100)
FULL_SCALE = 32767


class RXMetadata(uhd.types.RXMetadata):  # type: ignore[misc]
    """UHD's type, with the fields that recv() sets made writable."""

    error_code = CODES.none
    has_time_spec = False
    out_of_sequence = False
    time_spec = uhd.types.TimeSpec(0.0)


def check_buffer(np_array: NDArray[Any], channels: int) -> NDArray[Any]:
    """UHD takes the rows as raw memory, whatever their type, so a wrong array is caught here."""
    rows = np.atleast_2d(np_array)
    if rows.ndim != 2 or len(rows) < channels:
        raise RuntimeError(f"the array of shape {np_array.shape} has no row for each of {channels} channels")
    if not np_array.flags.c_contiguous:
        raise RuntimeError("the array is not contiguous, so UHD 4.3 would work on a copy of it")
    used: NDArray[Any] = rows[:channels]
    return used


class RXStreamer:
    def __init__(self, channels: Sequence[Channel], listener: Listener, settings: Settings, cpu_format: str) -> None:
        self._channels = channels
        self._board = channels[0].board
        self._rate = channels[0].rate
        self._listener = listener
        self._settings = settings
        self._cpu_format = cpu_format
        self._start: Fraction | None = None  # the board's time of the stream's first sample, while it runs
        self._delivered = 0
        self._block: NDArray[Any] = np.zeros((len(channels), 0))
        self._error: Any = None
        self._hold = Hold(self._board.air, settings.patience)
        usb_seconds = settings.num_recv_frames * USB_FRAME_SAMPLES / len(channels) / self._rate
        self._buffer_seconds = usb_seconds if settings.is_b200 else BUFFER_SECONDS

    def get_num_channels(self) -> int:
        return len(self._channels)

    def issue_stream_cmd(self, command: Any) -> None:
        """Python cannot read a command's mode. One for now is taken for a stop, since UHD refuses such a start on
        several channels."""
        if not self._settings.is_b200 and self._has_overflowed():  # before UHD 4.5, this outlives the stop
            self._error = CODES.overflow
        self._start = None
        self._hold.release()
        self._block = self._block[:, :0]
        if command.stream_now:
            return
        start = from_time_spec(command.time_spec)
        if any(channel.board.true_time_at(start) != self._board.true_time_at(start) for channel in self._channels):
            self._error = CODES.alignment
        elif start < self._board.now():
            self._error = CODES.late
        else:
            self._begin(start)

    def _begin(self, start: Fraction) -> None:
        self._start = start
        self._delivered = 0
        self._listener.begin(self._board.true_time_at(start))
        self._hold_air(start)

    def _hold_air(self, delivered_until: Fraction) -> None:
        behind = Fraction(min(0.75 * self._buffer_seconds, MOST_BEHIND))
        self._hold.until(self._board.true_time_at(delivered_until) + behind)

    def recv(self, np_array: NDArray[Any], metadata: RXMetadata, timeout: float = 0.1) -> int:
        rows = check_buffer(np_array, len(self._channels))
        metadata.has_time_spec = False
        metadata.error_code = self._fill_block(timeout) if self._block.shape[1] == 0 else CODES.none
        if self._start is None or metadata.error_code != CODES.none:
            return 0
        if rows.itemsize != self._block.itemsize:
            raise RuntimeError(f"items of {rows.itemsize} bytes do not hold samples of {self._cpu_format}")
        count = min(rows.shape[1], self._block.shape[1])
        rows[:, :count] = self._block[:, :count].view(rows.dtype)
        self._block = self._block[:, count:]
        metadata.has_time_spec = True
        metadata.time_spec = to_time_spec(self._start + self._delivered / self._rate)
        self._delivered += count
        return int(count)

    def _fill_block(self, timeout: float) -> Any:
        """Waits until the next block has been on the air, and returns an error code."""
        error, self._error = self._error, None
        if error == CODES.overflow or self._has_overflowed():
            self._restart()
            return CODES.overflow
        if error is not None:
            return error
        if self._start is None:
            time.sleep(timeout)
            return CODES.timeout
        count = min(math.ceil(min(BLOCK_SECONDS, self._buffer_seconds / 2) * self._rate), MAX_BLOCK)
        self._hold_air(self._start + self._delivered / self._rate)
        if not self._board.wait_until(self._start + (self._delivered + count) / self._rate, timeout):
            return CODES.timeout
        heard = self._listener.hear(self._delivered, count)
        if self._cpu_format == "sc16":
            parts = heard.view(np.float32)
            if max(parts.max(), -parts.min()) > 1:
                parts = parts.clip(-1, 1)
            parts = np.rint(parts * np.float32(FULL_SCALE))
            self._block = parts.astype(np.int16).view(np.uint32)
        else:
            self._block = heard
        return CODES.none

    def _has_overflowed(self) -> bool:
        if self._start is None:
            return False
        streamed = self._delivered / self._rate
        behind = -self._board.seconds_until(self._start + streamed)
        return behind > self._buffer_seconds or streamed >= self._settings.overflow_every

    def _restart(self) -> None:
        """UHD starts again by itself, at a tick that is seldom on the old grid of samples."""
        pause = B200_RESTART if self._settings.is_b200 else RFNOC_RESTART
        index = math.ceil((self._board.now() + pause) * self._rate)
        self._begin((index + Fraction(random.randrange(1, 8), 8)) / self._rate)
