"""The block, which runs `sdr-jadce run` as a child process."""

from __future__ import annotations

import math
import numbers
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import ArrayLike, NDArray

from .._detect import FileName, with_saved_arrays
from .._errors import Error, UsageError
from .._flags import refuse_flags
from .._process import LOG, Process
from .._records import Record
from .messages import to_message, to_pdus
from .tags import TAG_KEYS, Clocks, Tag, pack_header

RECORDS, MESSAGES = PORTS = "records", "messages"
WORK_DONE = -1  # what work() returns when a block has finished
MESSAGE_BYTES = 8 << 20  # of samples; the binary takes messages of up to 32 MiB


class Detector(gr.hier_block2):  # type: ignore[misc]
    """Takes a complex stream for each antenna, and posts each frame's record as a dictionary on the port `records`.

    With code="conv" or "none", each device's message also leaves the port `messages` as a PDU.

    pilots is the L x N matrix or its file, or None if the config names it. With live, a radio feeds the block, so
    under overload it drops frames; without, it holds its source up. decimation is the factor by which the blocks
    between the radio and this one lower the rate. flags are those of `sdr-jadce run`, spelled with _, such as
    period=1000, channels=True or nats="embedded". A refused flag raises UsageError here.
    """

    def __init__(self, antennas: int, sample_rate: float, pilots: ArrayLike | FileName | None = None,
                 live: bool = False, decimation: float = 1, **flags: object) -> None:
        refuse_flags(flags, ["output", "format"], "the block takes complex streams and posts messages")
        for name, value in {"antennas": antennas, "sample_rate": sample_rate, "decimation": decimation}.items():
            if not isinstance(value, numbers.Real) or not 0 < value < math.inf:
                raise UsageError(f"{name} {value!r}: must be a number above 0")
        flags = {**flags, "antennas": antennas, "sample_rate": sample_rate, "pilots": pilots, "format": "cf32_le"}
        self._receiver = Receiver({**flags, "output": "-"}, "pipe://live" if live else "pipe://replay")

        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "sdr_jadce_detector", streams, gr.io_signature(0, 0, 0))
        # Two blocks, because one would be finished when its inputs end, before the last records have come.
        self._writer = SampleWriter(self._receiver, antennas, sample_rate, decimation)
        self._reader = RecordReader(self._receiver)
        for antenna in range(antennas):
            self.connect((self, antenna), (self._writer, antenna))
        self.connect(self._reader, blocks.null_sink(gr.sizeof_char))
        for port in PORTS:
            self.message_port_register_hier_out(port)
            self.msg_connect((self._reader, port), (self, port))

    @property
    def ready(self) -> dict[str, object]:
        """What `run` said when it started: `run`, and `nats` and `page` with their addresses if it has them."""
        return self._receiver.ready

    def check(self) -> None:
        """Raises the error that ended the block, if one did. GNU Radio cannot pass it on by itself."""
        if self._receiver.error is not None:
            raise self._receiver.error


class Receiver:
    """The child process that the two blocks share. Each start of the flowgraph gets a new one."""

    def __init__(self, flags: dict[str, object], source: str) -> None:
        self._flags = flags
        self._source = source
        self._lock = threading.Lock()
        self._stops = 0
        self.error: Error | None = None
        self._launch()  # at once, so that a wrong flag is an exception where the block is made

    def _launch(self) -> None:
        with tempfile.TemporaryDirectory(prefix="sdr-jadce-") as folder:
            self._process = Process("run", with_saved_arrays(self._flags, folder), [self._source])
            self._close = weakref.finalize(self, self._process.close)
            self._process.wait_until_ready(None)
        self.ready = self._process.ready or {}

    def start(self) -> Process:
        with self._lock:
            if not self._close.alive:
                try:
                    self._launch()
                except Error as error:  # the blocks then find the process ended, and finish
                    self.fail(error)
            return self._process

    def stop(self) -> None:
        """Each of the two blocks calls it once, and the later one frees the process."""
        with self._lock:
            self._stops += 1
            if self._stops % 2 == 0:
                self._close()

    def fail(self, error: Error) -> None:
        if self.error is None:
            self.error = error
            LOG.error("the detector has stopped: %s", error)


class SampleWriter(gr.sync_block):  # type: ignore[misc]
    """Interleaves the streams, and writes them to the child with the radio's tags."""

    def __init__(self, receiver: Receiver, antennas: int, sample_rate: float, decimation: float) -> None:
        gr.sync_block.__init__(self, "sdr_jadce_samples", [np.complex64] * antennas, None)
        self._receiver = receiver
        self._sample_rate = sample_rate
        self._decimation = decimation
        self._most_instants = max(MESSAGE_BYTES // (antennas * gr.sizeof_gr_complex), 1)

    def start(self) -> bool:
        self._process = self._receiver.start()
        self._clocks = Clocks(self._sample_rate, self._decimation)
        self._written = 0
        return True

    def work(self, input_items: Sequence[NDArray[np.complex64]], _: object) -> int:
        count: int = min(len(input_items[0]), self._most_instants)
        try:
            tags = self._clocks.merge([self._radio_tags(antenna, count) for antenna in range(len(input_items))])
        except Error as error:
            self._receiver.fail(error)
            return WORK_DONE
        samples = np.stack([stream[:count] for stream in input_items], axis=1).astype("<c8", copy=False)
        header = pack_header(self._written, tags, samples.nbytes)
        if not (self._process.write(header) and self._process.write(samples.data)):
            return WORK_DONE
        self._written += count
        return count

    def _radio_tags(self, antenna: int, count: int) -> list[Tag]:
        tags = self.get_tags_in_window(antenna, 0, count)
        if not tags:
            return []
        shift = self._written - self.nitems_read(antenna)
        return [Tag(tag.offset + shift, str(tag.key), tag.value) for tag in tags if str(tag.key) in TAG_KEYS]

    def stop(self) -> bool:
        self._process.end_input()
        self._receiver.stop()
        return True


class RecordReader(gr.sync_block):  # type: ignore[misc]
    """Posts the child's records. Its stream has a byte for each, since only a stream keeps a block running."""

    def __init__(self, receiver: Receiver) -> None:
        gr.sync_block.__init__(self, "sdr_jadce_records", None, [np.uint8])
        self._receiver = receiver
        self._ports = {name: pmt.intern(name) for name in PORTS}
        for port in self._ports.values():
            self.message_port_register_out(port)

    def start(self) -> bool:
        self._records = self._read(self._receiver.start())
        self._heard = {name for name, port in self._ports.items() if not pmt.is_null(self.message_subscribers(port))}
        return True

    def _read(self, process: Process) -> Iterator[Record]:
        try:
            yield from process.records()
        except Error as error:
            self._receiver.fail(error)

    def work(self, _: object, __: Any) -> int:
        record = next(self._records, None)
        if record is None:
            return WORK_DONE
        if RECORDS in self._heard:  # making a message is most of this block's work
            self.message_port_pub(self._ports[RECORDS], to_message(record))
        if MESSAGES in self._heard:
            for pdu in to_pdus(record):
                self.message_port_pub(self._ports[MESSAGES], pdu)
        return 1

    def stop(self) -> bool:
        # A flowgraph that was stopped takes no more messages, but the child must finish what it owes to NATS.
        for _ in self._records:
            pass
        self._receiver.stop()
        return True
