"""The stream tags with which a radio tells its time, and their place in the messages of pipe://."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import pmt

from .._errors import Error

TAG_KEYS = ("rx_time", "rx_rate", "rx_freq")
# GNU Radio's ZeroMQ sinks start a message with these, then its first item's offset and its number of tags.
MAGIC = 0x5FF0
VERSION = 1
# A radio grants the nearest rate that its clock divides to, which can be some percent off. A resampler changes more.
RATE_TOLERANCE = 0.1


class Tag(NamedTuple):
    offset: int
    key: str
    value: Any  # a PMT


def pack_header(offset: int, tags: list[Tag], sample_bytes: int) -> bytes:
    """Returns all of a message that comes before its samples."""
    header = struct.pack("<HBQQ", MAGIC, VERSION, offset, len(tags))
    for tag in tags:
        source = pmt.PMT_F
        header += struct.pack("<Q", tag.offset)
        header += b"".join(pmt.serialize_str(part) for part in (pmt.intern(tag.key), tag.value, source))
    return struct.pack("<I", len(header) + sample_bytes) + header


class Mark(NamedTuple):
    """The time of one sample. The seconds are kept apart, since a float of them would lose the sample."""

    offset: int
    seconds: int
    fraction: float


class Clocks:
    """Checks that the inputs keep one clock. If separate sources feed them, an overflow of one shifts it for good."""

    def __init__(self, sample_rate: float, decimation: float) -> None:
        self._sample_rate = sample_rate
        self._decimation = decimation
        self._last: dict[int, Mark] = {}  # by input

    def merge(self, tags_by_input: list[list[Tag]]) -> list[Tag]:
        """Returns the tags of all inputs, each once. Raises Error if they disagree about the time."""
        merged: dict[tuple[int, str], Tag] = {}
        for antenna, tags in enumerate(tags_by_input):
            for tag in sorted(tags, key=lambda tag: tag.offset):
                if tag.key == "rx_rate":
                    tag = self._decimate(tag)
                merged.setdefault((tag.offset, tag.key), tag)
                if tag.key == "rx_time":
                    self._last[antenna] = read_mark(tag)
        if merged and self._last:
            self._compare()
        return list(merged.values())

    def _decimate(self, tag: Tag) -> Tag:
        """GNU Radio's filters pass rx_rate on as the radio gave it, and at a wrong rate every gap is mismeasured."""
        if not (pmt.is_real(tag.value) or pmt.is_integer(tag.value)):
            raise Error(f"the rx_rate tag {tag.value} is not a number")
        radio_rate = pmt.to_double(tag.value)
        rate = radio_rate / self._decimation
        if not abs(rate / self._sample_rate - 1) <= RATE_TOLERANCE:
            raise Error(f"the rx_rate tag says {radio_rate:.10g} S/s, and the block has sample_rate "
                        f"{self._sample_rate:.10g} and decimation {self._decimation:g}: correct sample_rate, or if "
                        f"the stream is resampled on its way here, set decimation={radio_rate / self._sample_rate:g}")
        return tag._replace(value=pmt.from_double(rate))

    def _compare(self) -> None:
        first, reference = min(self._last.items())
        for antenna, mark in self._last.items():
            seconds = (mark.seconds - reference.seconds) + (mark.fraction - reference.fraction)
            ahead = round(seconds * self._sample_rate) - (mark.offset - reference.offset)
            if ahead != 0:
                raise Error(f"by their rx_time tags, input {antenna} is {ahead:+d} samples from input {first}: "
                            "feed all inputs from one USRP Source, which keeps its channels aligned")


def read_mark(tag: Tag) -> Mark:
    try:
        seconds, fraction = pmt.to_python(tag.value)
        return Mark(tag.offset, int(seconds), float(fraction))
    except (TypeError, ValueError) as error:
        raise Error(f"the rx_time tag {tag.value} is not a tuple of seconds and their fraction") from error
