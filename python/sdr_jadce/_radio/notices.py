"""Counts what goes wrong while streaming, and logs it without a flood."""

from __future__ import annotations

import collections
import time

from .._process import LOG

REPEAT_SECONDS = 5.0


class Notices:
    def __init__(self) -> None:
        self.counts: collections.Counter[str] = collections.Counter()
        self._shown: dict[str, float] = {}

    def add(self, kind: str, advice: str) -> None:
        self.counts[kind] += 1
        now = time.monotonic()
        if kind not in self._shown or now - self._shown[kind] >= REPEAT_SECONDS:
            self._shown[kind] = now
            LOG.warning("%s (%d so far): %s", kind, self.counts[kind], advice)
