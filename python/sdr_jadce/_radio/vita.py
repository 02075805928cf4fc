"""Sends samples as VITA 49 packets over UDP, each with the radio's time, as the input vita49:// reads them.

    header | stream id | seconds since 1970 | picoseconds, 2 words | the antennas' int16 I and Q, instant by instant

Context packets repeat the sample rate, the carrier and the sample type, so that a reader may join at any time.
"""

from __future__ import annotations

import ipaddress
import socket
import struct
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._errors import UsageError
from .._process import LOG
from .plan import Feed

PROLOGUE = struct.Struct(">IIIQ")
CONTEXT = struct.Struct(">IqqII")
TIMESTAMPS = 1 << 22 | 2 << 20  # UTC seconds, and picoseconds
DATA_PACKET = 1 << 28 | TIMESTAMPS
CONTEXT_PACKET = 4 << 28 | TIMESTAMPS
CONTEXT_FIELDS = 1 << 27 | 1 << 21 | 1 << 15  # RF frequency, sample rate and payload format
COMPLEX_INT16 = 1 << 31 | 1 << 29 | 15 << 6 | 15
HERTZ = 1 << 20  # the unit of those frequencies
PICOSECONDS = 10**12
SAMPLE_BYTES = 4

CONTEXT_SECONDS = 0.1
ETHERNET_BYTES = 1440  # with the headers, within an MTU of 1500
LOOPBACK_BYTES = 32768
LARGEST_BYTES = 65400


class VitaSender:
    """One stream. Its datagrams need no listener, so `run` may come and go."""

    def __init__(self, feed: Feed, stream: int, antennas: int, packet_bytes: int | None) -> None:
        try:
            family, _, _, _, self._address = socket.getaddrinfo(feed.host, feed.port, type=socket.SOCK_DGRAM)[0]
        except socket.gaierror as error:
            raise UsageError(f"cannot send to {feed.host}: {error.strerror}") from error
        is_loopback = ipaddress.ip_address(self._address[0]).is_loopback
        if packet_bytes is None:
            packet_bytes = LOOPBACK_BYTES if is_loopback else ETHERNET_BYTES
        if not 1 <= packet_bytes <= LARGEST_BYTES:
            raise UsageError(f"--packet-bytes {packet_bytes}: must be from 1 to {LARGEST_BYTES}")
        self.instants_per_packet = max(packet_bytes // (SAMPLE_BYTES * antennas), 1)
        self.unsent_packets = 0
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._stream = stream
        self._wire_type = "<i2" if feed.is_little_endian else ">i2"
        self._rate = Fraction(1)
        self._context = b""
        self._next_context = 0
        self._counters = {DATA_PACKET: 0, CONTEXT_PACKET: 0}

    def describe(self, rate: Fraction, frequency: float) -> None:
        self._rate = rate
        self._context = CONTEXT.pack(CONTEXT_FIELDS, round(frequency * HERTZ), round(rate * HERTZ), COMPLEX_INT16, 0)

    def send(self, index: int, samples: NDArray[np.uint32]) -> None:
        """Sends antennas x instants of UHD's sc16. The first instant is the radio's sample `index` since 1970."""
        if index >= self._next_context:
            self._send_packet(CONTEXT_PACKET, index, self._context)
            self._next_context = index + int(CONTEXT_SECONDS * self._rate)
        instants = np.ascontiguousarray(samples.T).view(np.int16).astype(self._wire_type, copy=False)
        for first in range(0, len(instants), self.instants_per_packet):
            self._send_packet(DATA_PACKET, index + first, instants[first:first + self.instants_per_packet].tobytes())

    def _send_packet(self, kind: int, index: int, payload: bytes) -> None:
        time = index * PICOSECONDS * self._rate.denominator // self._rate.numerator
        counter = self._counters[kind]
        self._counters[kind] = (counter + 1) % 16
        header = kind | counter << 16 | (PROLOGUE.size + len(payload)) // 4
        prologue = PROLOGUE.pack(header, self._stream, *divmod(time, PICOSECONDS))
        try:
            self._socket.sendto(prologue + payload, self._address)
        except OSError as error:  # the network may come back, and the times show the gap
            if self.unsent_packets == 0:
                LOG.warning("cannot send to %s: %s", self._address[0], error)
            self.unsent_packets += 1

    def close(self) -> None:
        self._socket.close()
