"""subscribe: records from NATS, through `sdr-jadce sub`."""

from __future__ import annotations

import weakref

from ._flags import refuse_flags
from ._process import LOG, Process
from ._records import Record

# A server that is up answers well within this. One that is not may be about to start, so the caller goes on.
CONNECT_SECONDS = 3


def subscribe(url: str = "nats://127.0.0.1:4222", cell: str | None = None, **flags: object) -> Subscription:
    """Subscribes at once, and returns an iterator over the records, with their channels and symbols, as they come.

    cell follows one cell instead of all. flags are those of `sdr-jadce sub`, spelled with _: frames=100 or
    until_end=True ends the iteration, channels=False and symbols=False leave those out, and nats_timeout="5s" gives up
    on an unreachable server.
    """
    refuse_flags(flags, ["nats", "json", "events", "output"], "subscribe takes a URL and yields records")
    process = Process("sub", {"channels": True, "symbols": True, **flags, "json": True, "nats": url, "cell": cell})
    subscription = Subscription(process, is_durable=bool(flags.get("durable")))
    try:
        process.wait_until_ready(CONNECT_SECONDS)
    except BaseException:  # its traceback, which a notebook keeps, would keep the child too
        subscription.close()
        raise
    return subscription


class Subscription:
    """An iterator over records, which ends its child process when it is closed, left by `with`, or forgotten."""

    def __init__(self, process: Process, is_durable: bool) -> None:
        self._process = process
        self._records = process.all_records()
        self._close = weakref.finalize(self, close_process, process, is_durable)

    def __iter__(self) -> Subscription:
        return self

    def __next__(self) -> Record:
        if not self._close.alive:
            raise StopIteration
        try:
            return next(self._records)
        except BaseException:  # any exception, KeyboardInterrupt included, ends the generator for good
            self.close()
            raise

    def __enter__(self) -> Subscription:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def stop(self) -> None:
        """Takes no more from the server. The iteration ends after the records that were already taken.

        Any thread may call it.
        """
        self._process.stop()

    def close(self) -> None:
        """Ends the subscription, and discards the records that were taken but not read."""
        self._close()


def close_process(process: Process, is_durable: bool) -> None:
    unread = process.close()
    if is_durable and unread > 0:
        LOG.warning("%d records were acknowledged and never read: to keep them, call stop() and read on", unread)
