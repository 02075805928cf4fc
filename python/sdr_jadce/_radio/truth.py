"""Logs who sent in each frame, as JSON lines that `sdr-jadce eval --truth` joins with a run by their time."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, TextIO

from .._errors import UsageError
from .bursts import Burst
from .plan import Plan


def open_truth(path: str) -> TextIO:
    """Adds to the file. Its lines bear their times, so a transmitter that is started again loses none."""
    if Path(path).is_file() and Path(path).stat().st_size > 0:
        with open(path, "rb") as earlier:
            is_ours = earlier.read(9) == b'{"frame":' and b'"time_ns"' in earlier.readline()
        if not is_ours:
            raise UsageError(f"--truth {path}: the file holds something other than a transmitter's truth")
    return open(path, "a", encoding="utf-8")


class TruthLog:
    def __init__(self, file: TextIO | None, plan: Plan) -> None:
        self.frames = 0
        self.unsure_frames = 0
        self.pilots = 0
        self.unsure_pilots = 0
        self._file = file
        self._plan = plan

    def write(self, burst: Burst) -> None:
        self.frames += len(burst.sent)
        pilots = sum(map(len, burst.sent))
        if burst.is_unsure:
            self.unsure_frames += len(burst.sent)
            self.unsure_pilots += pilots
        else:
            self.pilots += pilots
        if self._file is not None:
            self._file.writelines(self._line(burst, frame) for frame in range(burst.first_frame, burst.next_frame))
            self._file.flush()

    def _line(self, burst: Burst, frame: int) -> str:
        clock = burst.clock
        time_ns = round((clock.sample_of(frame) + self._plan.offset) * 10**9 / clock.rate)
        line: dict[str, Any] = {"frame": frame, "time_ns": time_ns}
        optional = {"clock": clock.name, "modulation": self._plan.modulation, "unsure": burst.is_unsure}
        line.update((key, value) for key, value in optional.items() if value)
        line["devices"] = [signal.truth for signal in burst.sent[frame - burst.first_frame]]
        return json.dumps(line, separators=(",", ":")) + "\n"
