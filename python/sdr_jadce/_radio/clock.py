"""Where frames lie in a radio's own time."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass
from fractions import Fraction


def new_name() -> str:
    return uuid.uuid4().hex[:8]


@dataclass(frozen=True)
class FrameClock:
    """Frame f starts at sample origin + f * period of the radio's time. On a shared PPS the origin is 0."""

    rate: Fraction
    period: Fraction
    origin: Fraction = Fraction(0)
    cfo_hz: float = 0.0
    """How far the array's carrier is above this radio's."""
    name: str = ""
    """Names a count of frames that other radios do not share, so that `eval` can find where it lies in the results."""

    def sample_of(self, frame: int) -> int:
        return round(self.origin + frame * self.period)

    def frame_from(self, sample: Fraction) -> int:
        """The first frame that starts there or later."""
        return math.ceil((sample - self.origin) / self.period)
