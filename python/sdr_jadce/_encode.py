"""encode: a device's bytes to the symbols of its payload, as docs/reference/packet.md states them."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import zlib

import numpy as np
from numpy.typing import NDArray

from ._errors import UsageError

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4}
MAX_SYMBOLS = 65536
CRC_BYTES = 4
END_MARKS = {"conv": b"\x80", "none": b""}
GENERATORS = ([1, 1, 1, 1, 0, 0, 1], [1, 0, 1, 1, 0, 1, 1])  # 171 and 133 in octal, from the newest bit to the oldest
CODE_MEMORY = 6

Bits = NDArray[np.uint8]


def capacity(*, count: int, modulation: str = "qpsk", code: str = "conv") -> int:
    """Returns the bytes of the longest message in count symbols, and refuses a payload that has room for none."""
    if modulation not in BITS_PER_SYMBOL:
        raise UsageError(f"modulation {modulation!r}: choose bpsk, qpsk or 16qam")
    if code not in END_MARKS:
        raise UsageError(f"code {code!r}: choose conv or none")
    if not 1 <= operator.index(count) <= MAX_SYMBOLS:
        raise UsageError(f"count {count}: must be from 1 to {MAX_SYMBOLS} symbols")
    bits = int(count) * BITS_PER_SYMBOL[modulation]
    packet_bytes = (bits // 2 - CODE_MEMORY if code == "conv" else bits) // 8
    room = packet_bytes - CRC_BYTES - len(END_MARKS[code])
    if room < 0:
        raise UsageError(f"code {code}: 0 bytes fit {count} {modulation} symbols, and not even an empty message")
    return room


def encode(id: int, message: bytes | bytearray | memoryview | str, *, count: int, modulation: str = "qpsk",
           code: str = "conv") -> NDArray[np.complex64]:
    """Returns the count symbols, of unit mean power, with which a device sends a message after its pilot.

    Text is sent as UTF-8. The keywords are the receiver's --payload-window, --modulation and --code.
    A message that is too long raises UsageError, which says how many bytes fit.
    """
    room = capacity(count=count, modulation=modulation, code=code)
    data = message.encode() if isinstance(message, str) else memoryview(message).tobytes()
    if len(data) > room:
        raise UsageError(f"a message of {len(data)} bytes is too long: {room} bytes fit {count} {modulation} symbols")
    if operator.index(id) < 0:
        raise UsageError(f"id {id}: must not be negative")
    body = data + END_MARKS[code] + bytes(room - len(data))
    packet = np.unpackbits(np.frombuffer(body + zlib.crc32(body).to_bytes(CRC_BYTES, "big"), np.uint8))

    air = np.zeros(int(count) * BITS_PER_SYMBOL[modulation], np.uint8)
    if code == "conv":
        coded = np.column_stack([np.convolve(packet, taps) % 2 for taps in GENERATORS]).ravel()
        air[np.arange(len(coded), dtype=np.int64) * stride(len(air)) % len(air)] = coded
    else:
        air[:len(packet)] = packet
    return points(air ^ scrambler(int(id), len(air)), modulation)


def stride(places: int) -> int:
    return next(step for step in itertools.count(math.isqrt(places) + 1) if math.gcd(step, places) == 1)


@functools.lru_cache(maxsize=256)  # a transmitter asks for the same few in every frame
def scrambler(device: int, count: int) -> Bits:
    state = (device + 1) * 2654435769
    masks = bytearray()
    while 8 * len(masks) < count:
        state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
        masks.append(state >> 24)
    return np.unpackbits(np.frombuffer(masks, np.uint8), count=count)


def points(bits: Bits, modulation: str) -> NDArray[np.complex64]:
    signs = 1.0 - 2.0 * bits.reshape(-1, BITS_PER_SYMBOL[modulation]).T
    if modulation == "bpsk":
        symbols = signs[0]
    elif modulation == "qpsk":
        symbols = (signs[0] + 1j * signs[1]) / math.sqrt(2)
    else:
        symbols = (signs[0] * (2 - signs[2]) + 1j * signs[1] * (2 - signs[3])) / math.sqrt(10)
    return np.asarray(symbols, np.complex64)
