"""The processor time that the Python receiver takes for each second of signal.

    PYTHONPATH=python python3 benchmarks/receiver.py [ANTENNAS] [SAMPLE_RATE]

The radio is replaced by a copy from memory, so the figure leaves out UHD's own transport. Everything after that is the
receiver's real loop, down to datagrams on loopback.
"""
import socket
import sys
import threading
import time
import types
from fractions import Fraction
from typing import Any, cast

import numpy as np
import uhd
from numpy.typing import NDArray

from sdr_jadce._radio.plan import Feed
from sdr_jadce._radio.radio import Radio
from sdr_jadce._radio.standin.receiving import CODES, RXMetadata
from sdr_jadce._radio.stream import Stream
from sdr_jadce._radio.vita import ETHERNET_BYTES, LOOPBACK_BYTES, VitaSender

SECONDS = 5
START = 1_772_359_200


class MemoryStreamer:
    def __init__(self, antennas: int, rate: int) -> None:
        self._samples = np.random.default_rng(1).integers(2**32, size=(antennas, rate), dtype=np.uint32)
        self._rate = rate
        self._sent = 0
        self._is_running = False

    def issue_stream_cmd(self, command: Any) -> None:
        self._is_running = not command.stream_now

    def recv(self, buffer: NDArray[np.uint32], metadata: RXMetadata, timeout: float) -> int:
        metadata.error_code = CODES.none if self._is_running else CODES.timeout
        count = buffer.shape[1]
        first = self._sent % (self._rate - count)
        buffer[:] = self._samples[:, first:first + count]
        metadata.has_time_spec = True
        metadata.time_spec = uhd.types.TimeSpec(START, self._sent, self._rate)
        self._sent += count
        return count


def cores_used(antennas: int, rate: int, packet_bytes: int) -> float:
    radio = types.SimpleNamespace(name="memory", rate=Fraction(rate), exact_rate=Fraction(rate),
                                  channels=range(antennas), streamer=MemoryStreamer(antennas, rate),
                                  driver=types.SimpleNamespace(rx_metadata=RXMetadata))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        sender = VitaSender(Feed("127.0.0.1", listener.getsockname()[1], (), False), 0, antennas, packet_bytes)
        sender.describe(radio.rate, 920e6)
        stream = Stream(cast(Radio, radio), sender)
        before = time.process_time()
        stream.run(Fraction(START), SECONDS, threading.Event())
        used = time.process_time() - before
        sender.close()
    if stream.received != SECONDS * rate or sender.unsent_packets:
        raise RuntimeError("samples went missing")
    return used / SECONDS


def main(antennas: str = "8", rate: str = "1e6") -> None:
    for packet_bytes in LOOPBACK_BYTES, ETHERNET_BYTES:
        cores = cores_used(int(antennas), int(float(rate)), packet_bytes)
        print(f"{antennas} antennas at {float(rate):g} S/s, packets of {packet_bytes} bytes: {cores:.3f} of a core")


if __name__ == "__main__":
    main(*sys.argv[1:])
