"""Messages on their way from a file, a pipe or Python to their devices' next frames."""

from __future__ import annotations

import codecs
import collections
import os
import re
import stat
import threading
from collections.abc import Callable, Iterable, Iterator

from .._errors import Error, UsageError
from .plan import Plan, Signal

MOST_WAITING = 256  # messages; whoever writes more is held up
LONGEST_LINE = 1 << 17  # bytes, which is more than the largest payload takes in hexadecimal
LINE = re.compile(rb"[ \t]*(\d{1,9})(?:[ \t](.*))?", re.DOTALL)

Message = tuple[int, bytes]


def checked(plan: Plan, device: int, message: bytes | str) -> Message:
    ids = [signal.truth["id"] for signal in plan.devices]
    if device not in ids:
        raise UsageError(f"device {device!r} is not one of --devices {','.join(map(str, ids))}")
    data = message.encode() if isinstance(message, str) else bytes(memoryview(message))
    if len(data) > plan.capacity:
        raise UsageError(f"a message of {len(data)} bytes is too long: {plan.capacity} bytes fit. "
                         "Shorten it, or lengthen payload-window")
    return int(device), data


def read_messages(path: str, is_hex: bool, plan: Plan) -> Iterator[Message]:
    """Reads lines of a device's id, a space and its message. A file is checked whole before any of it is sent."""
    if path != "-" and stat.S_ISREG(os.stat(path).st_mode):
        collections.deque(_lines(path, is_hex, plan), maxlen=0)
    return _lines(path, is_hex, plan)


def _lines(path: str, is_hex: bool, plan: Plan) -> Iterator[Message]:
    # Not sys.stdin, which Python cannot close at its exit while a thread waits in it.
    with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
        for number, line in enumerate(iter(lambda: file.readline(LONGEST_LINE), b""), 1):
            line = line.removeprefix(codecs.BOM_UTF8).removesuffix(b"\n").removesuffix(b"\r")
            if not line.strip():
                continue
            try:
                message = checked(plan, *_parse(line, is_hex))
            except ValueError as error:
                raise UsageError(f"--messages {path}, line {number}: {error}") from None
            yield message


def _parse(line: bytes, is_hex: bool) -> Message:
    found = LINE.fullmatch(line)
    if not found:
        raise ValueError("it must be a device's id, a space and the message, in UTF-8")
    text = found[2] or b""
    return int(found[1]), bytes.fromhex(text.decode("latin-1")) if is_hex else text


class Outbox:
    """A bounded queue for each device. A thread fills them, since the source may wait for as long as it likes."""

    def __init__(self, plan: Plan, messages: Iterable[Message], modulate: Callable[[int, bytes], Signal]) -> None:
        self._queues: dict[int, collections.deque[Signal]] = {
            signal.truth["id"]: collections.deque() for signal in plan.devices}
        self._ids = list(self._queues)
        self._room = threading.Semaphore(MOST_WAITING)
        self._is_closed = False
        self._error: Exception | None = None
        self._filler = threading.Thread(target=self._fill, args=(messages, modulate), daemon=True)
        self._filler.start()

    def _fill(self, messages: Iterable[Message], modulate: Callable[[int, bytes], Signal]) -> None:
        try:
            for device, message in messages:
                self._room.acquire()
                if self._is_closed:
                    return
                self._queues[device].append(modulate(device, message))
        except Exception as error:  # the messages before it are still sent
            self._error = error

    def take(self, index: int) -> Signal | None:
        """Returns the next signal of the plan's device with this index."""
        queue = self._queues[self._ids[index]]
        if not queue:
            return None
        self._room.release()
        return queue.popleft()

    @property
    def waiting(self) -> int:
        return sum(map(len, self._queues.values()))

    @property
    def is_done(self) -> bool:
        return not self._filler.is_alive() and self.waiting == 0

    def close(self) -> None:
        self._is_closed = True
        self._room.release()

    def check(self) -> None:
        """Raises what ended the source, or says that messages are left."""
        if self._error is not None:
            raise self._error
        if self.waiting:
            raise Error(f"stopped with {self.waiting} messages waiting; they and any after them were not sent")
