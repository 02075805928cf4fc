"""Runs the binary as a child process: records from its output, its log to `logging`, its failure as an exception."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import subprocess
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, cast

from ._binary import find_binary
from ._errors import Error, UsageError
from ._flags import refuse_flags, spell_flags
from ._records import Record, parse_record

LOG = logging.getLogger("sdr_jadce")
LEVELS = {"debug": logging.DEBUG, "info": logging.INFO, "warn": logging.WARNING, "error": logging.ERROR}

STOP_SECONDS = 12  # the binary promises to shut down within 10
KEPT_ERROR_LINES = 40  # enough for the head of a crash report


class Process:
    """A running command of sdr-jadce."""

    def __init__(self, command: str, flags: Mapping[str, object], inputs: Sequence[str] = ()) -> None:
        refuse_flags(flags, ["log_format"], "the log goes to Python's logger 'sdr_jadce'")
        # "interrupted" is logged as information, so a higher level is applied here and not by the binary.
        level = str(flags.get("log_level") or "info")
        self._least_level = LEVELS.get(level, logging.INFO)
        arguments, variables = spell_flags({**flags, "log_level": "info" if level in ("warn", "error") else level})
        variables["SDR_JADCE_END_WITH_PARENT"] = "1"  # nothing here runs if this process is killed
        self._child = subprocess.Popen(
            [find_binary(), command, "--log-format=json", *arguments, "--", *inputs],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env={**os.environ, **variables})
        self._input = cast(IO[bytes], self._child.stdin)
        self._output = cast(IO[bytes], self._child.stdout)
        self._log = cast(IO[bytes], self._child.stderr)

        self.ready: dict[str, object] | None = None
        """The fields of the log's line "ready", once it has come."""
        self._has_started = threading.Event()
        self._was_stopped = False
        self._was_interrupted = False
        self._last_error = ""
        self._plain_lines: list[str] = []
        self._log_reader = threading.Thread(target=self._read_log, daemon=True)
        self._log_reader.start()

    def _read_log(self) -> None:
        with self._log:
            for line in self._log:
                self._take_log_line(line.decode(errors="replace").rstrip())
        self._has_started.set()

    def _take_log_line(self, line: str) -> None:
        try:
            fields = dict(json.loads(line))
        except (ValueError, TypeError):  # a refused flag comes before the log exists
            if len(self._plain_lines) < KEPT_ERROR_LINES:
                self._plain_lines.append(line.removeprefix("sdr-jadce: "))
            return
        level = LEVELS.get(fields.pop("level", ""), logging.INFO)
        message = str(fields.pop("message", ""))
        fields.pop("time", None)
        if message == "ready":
            self.ready = fields
            self._has_started.set()
        if message == "interrupted":
            self._was_interrupted = True
        if level == logging.ERROR:
            self._last_error = message
            if not fields:  # the command's own failure, which becomes the exception
                return
        if level >= self._least_level:
            LOG.log(level, "%s", " ".join([message, *(f"{key}={value}" for key, value in fields.items())]))

    def wait_until_ready(self, seconds: float | None) -> bool:
        """Says whether the command is ready, and raises its error if it has ended instead."""
        if self._has_started.wait(seconds) and self.ready is None:
            self.check()
        return self.ready is not None

    def write(self, data: bytes | memoryview) -> bool:
        """Waits until the command has taken the data. False says that it has ended, and check() says why."""
        try:
            self._input.write(data)
            self._input.flush()
        except (OSError, ValueError):  # ValueError: another thread has ended the input
            return False
        return True

    def end_input(self) -> None:
        with contextlib.suppress(OSError):  # the command has ended first
            self._input.close()

    def records(self) -> Iterator[Record]:
        """Yields the output's records until it ends, and then raises the command's error if it failed."""
        for line in self._output:
            if line.endswith(b"\n"):  # a killed command can leave half a line
                yield parse_record(line)
        self.check()

    def all_records(self) -> Iterator[Record]:
        """As records, but it is an error too if a signal that stop() did not send has ended the command."""
        yield from self.records()
        if self._was_interrupted and not self._was_stopped:
            raise Error("sdr-jadce was interrupted by a signal, so its records are incomplete")

    def check(self) -> None:
        """Waits for the command's end, and raises its error if it failed."""
        code = self._child.wait()
        self._log_reader.join()
        if code == 0 or self._was_stopped:
            return
        message = "\n".join(self._plain_lines) or self._last_error or f"sdr-jadce ended with status {code}"
        raise (UsageError if code == UsageError.exit_code else Error)(message)

    def stop(self) -> None:
        """Asks the command to end. What it has written can still be read."""
        if self._child.poll() is None:
            self._was_stopped = True
            self._child.terminate()

    def close(self) -> int:
        """Ends the command if it still runs, frees its pipes, and returns the number of records left unread."""
        if self._output.closed:
            return 0
        self.stop()
        killer = threading.Timer(STOP_SECONDS, self._child.kill)
        killer.daemon = True
        with contextlib.suppress(RuntimeError):  # no thread can start while the interpreter exits
            killer.start()
        with self._output:
            unread = sum(1 for _ in self._output)
        self._child.wait()
        killer.cancel()
        self.end_input()
        return unread
