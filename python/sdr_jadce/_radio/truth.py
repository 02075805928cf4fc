"""Logs who sent in each frame, as JSON lines that `sdr-jadce eval --truth` joins with a run by their time."""

from __future__ import annotations

import json
from fractions import Fraction
from typing import TextIO

from .bursts import Burst
from .plan import Plan


class TruthLog:
    def __init__(self, file: TextIO | None, plan: Plan, rate: Fraction) -> None:
        self.frames = 0
        self.pilots = 0
        self.unsure_frames = 0
        self._file = file
        self._plan = plan
        self._rate = rate
        self._entries = [json.dumps(device.truth, separators=(",", ":")) for device in plan.devices]
        self._modulation = f',"modulation":"{plan.modulation}"' if plan.modulation else ""

    def write(self, burst: Burst) -> None:
        self.frames += len(burst.active)
        if burst.is_unsure:
            self.unsure_frames += len(burst.active)
        else:
            self.pilots += int(burst.active.sum())
        if self._file is None:
            return
        doubt = ',"unsure":true' if burst.is_unsure else ""
        lines = []
        for frame, active in enumerate(burst.active, burst.first_frame):
            time_ns = round((frame * self._plan.period + self._plan.offset) * 10**9 / self._rate)
            devices = ",".join(self._entries[device] for device in active.nonzero()[0])
            lines.append(f'{{"frame":{frame},"time_ns":{time_ns}{self._modulation},"devices":[{devices}]{doubt}}}\n')
        self._file.write("".join(lines))
        self._file.flush()
