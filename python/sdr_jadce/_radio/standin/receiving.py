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
from .hardware import Channel, Settings, true_time

CODES = uhd.types.RXMetadataErrorCode
BLOCK_SECONDS = 0.02  # of signal that is worked out at once
MAX_BLOCK = 1 << 18  # samples
BUFFER_SECONDS = 1  # that a reader may fall behind; a real radio allows less
OVERFLOW_SECONDS = Fraction(1, 20)  # after which an RFNoC radio starts again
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

    def get_num_channels(self) -> int:
        return len(self._channels)

    def issue_stream_cmd(self, command: Any) -> None:
        """Python cannot read a command's mode. One for now is taken for a stop, since UHD refuses such a start on
        several channels."""
        self._start = None
        self._block = self._block[:, :0]
        if command.stream_now:
            return
        start = from_time_spec(command.time_spec)
        if any(channel.board.offset != self._board.offset for channel in self._channels):
            self._error = CODES.alignment
        elif start < self._board.now():
            self._error = CODES.late
        else:
            self._begin(start)

    def _begin(self, start: Fraction) -> None:
        self._start = start
        self._delivered = 0
        self._listener.begin(start - self._board.offset)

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
        if self._error is not None:
            error, self._error = self._error, None
            return error
        if self._start is None:
            time.sleep(timeout)
            return CODES.timeout
        count = min(math.ceil(BLOCK_SECONDS * self._rate), MAX_BLOCK)
        wait = float(self._start + (self._delivered + count) / self._rate - self._board.offset - true_time())
        time.sleep(min(max(wait, 0), timeout))
        if wait > timeout:
            return CODES.timeout
        if wait < -BUFFER_SECONDS or self._delivered / self._rate >= self._settings.overflow_every:
            self._overflow()
            return CODES.overflow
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

    def _overflow(self) -> None:
        """A B200 stays stopped. The others start again by themselves, at a tick that is seldom on the old grid."""
        self._start = None
        if not self._settings.is_b200:
            self._begin(self._board.now() + OVERFLOW_SECONDS + Fraction(random.random()) / self._rate)
