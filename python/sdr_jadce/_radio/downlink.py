"""Listens for a beacon with `sdr-jadce beacon`, to learn the array's frames and carrier, or the radio's own delay."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import json
import math
import statistics
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._binary import find_binary
from .._errors import Error
from .._process import LOG
from .clock import FrameClock, new_name
from .plan import Plan, Signal
from .player import LEAD, play_beacon
from .radio import Radio
from .stream import Stream

READ_SECONDS = 0.01
START_LEAD = Fraction(1, 5)
HOLD = Fraction(1)  # seconds, beyond two periods, for which a beacon vouches for the frames after it
MOST_ERROR = 0.5  # samples by which the drift's uncertainty may move a burst that is handed over
SAME_PLACE = 8  # samples within which a beacon continues the count of the last one
CFO_MEMORY = 32  # beacons

PROBE_SAMPLES = 256
PROBE_AMPLITUDE = 0.3
PROBE_PERIOD_SECONDS = 0.01
PROBE_SECONDS = 10

PATIENCE = 5  # seconds between warnings that there is no lock


class Search:
    """One run of `sdr-jadce beacon` on samples without a gap. It calls back with each line and our first sample."""

    def __init__(self, flags: list[str], first: int, heard: Callable[[dict[str, Any], int], None]) -> None:
        self.next_index = first
        # In a session of its own, Ctrl-C does not reach it. It ends with its input.
        self._child = subprocess.Popen(
            [find_binary(), "beacon", "--log-level=error", "--log-format=text", *flags, "-"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True)
        self._log = cast(IO[bytes], self._child.stderr)
        self._input = cast(IO[bytes], self._child.stdin)
        self._reader = threading.Thread(target=self._read, args=(first, heard), daemon=True)
        self._reader.start()

    def _read(self, first: int, heard: Callable[[dict[str, Any], int], None]) -> None:
        with cast(IO[bytes], self._child.stdout) as lines:
            for line in lines:
                if line.endswith(b"\n"):  # a killed child can leave half a line
                    heard(json.loads(line), first)

    def write(self, samples: NDArray[np.uint32]) -> None:
        try:
            self._input.write(samples.T.tobytes())
            self._input.flush()
        except BrokenPipeError:
            last_words = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise Error(f"the search for the beacon has ended: {last_words}") from None
        self.next_index += samples.shape[1]

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        self._reader.join()
        self._log.close()
        with contextlib.suppress(BrokenPipeError):
            self._input.close()


class Tracker:
    """Turns the lines of `sdr-jadce beacon` into a frame clock."""

    def __init__(self, rate: Fraction, period: int) -> None:
        self._rate = rate
        self._period = period
        self._offsets: collections.deque[float] = collections.deque(maxlen=CFO_MEMORY)
        self._last: FrameClock | None = None
        self._lock: tuple[FrameClock, Fraction] | None = None  # with the sample of its beacon

    def hear(self, line: dict[str, Any], first_sample: int) -> None:
        if not line["locked"]:
            self._lock = None
            return
        sample = first_sample + Fraction(line["sample"])
        frame, name = self._count(sample)
        self._offsets.append(line["cfo_hz"])
        if line["drift_error_ppm"] * 1e-6 * LEAD * self._rate > MOST_ERROR:
            return
        period = self._period * (1 + Fraction(line["drift_ppm"]) / 10**6)
        self._last = FrameClock(self._rate, period, sample - frame * period, statistics.fmean(self._offsets), name)
        self._lock = self._last, sample

    def _count(self, sample: Fraction) -> tuple[int, str]:
        """Returns a beacon's number, and the name of that count. One in a new place begins a new count."""
        if last := self._last:
            frame = round((sample - last.origin) / last.period)
            if abs(last.sample_of(frame) - sample) <= SAME_PLACE:
                return frame, last.name
            self._last = self._lock = None
            self._offsets.clear()
        return round(sample / self._period), new_name()

    def clock_at(self, now: Fraction) -> FrameClock | None:
        lock = self._lock
        return lock[0] if lock and now * self._rate - lock[1] <= HOLD * self._rate + 2 * self._period else None


class Listening:
    """While it is entered, a thread carries the radio's samples to the search, which starts anew after a gap."""

    def __init__(self, radio: Radio, plan: Plan, max_cfo: float) -> None:
        self.instants_per_packet = max(round(READ_SECONDS * radio.rate), 1)
        self._radio = radio
        self._beacon = cast(Signal, plan.beacon).samples
        self._flags = [f"--period={plan.period}", f"--sample-rate={float(radio.rate)!r}", "--format=sc16",
                       f"--antennas={len(radio.channels)}", f"--max-cfo={min(max_cfo, float(radio.rate) / 2)!r}"]
        self._tracker = Tracker(radio.rate, plan.period)
        self._search: Search | None = None

    def __enter__(self) -> Listening:
        with contextlib.ExitStack() as cleanup:
            path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="sdr-jadce-"))) / "beacon.npy"
            np.save(path, self._beacon)
            self._flags.append(f"--sync={path}")
            cleanup.callback(self._end_search)
            pool = cleanup.enter_context(ThreadPoolExecutor(1))
            stop = threading.Event()
            cleanup.callback(stop.set)
            self._streaming = pool.submit(Stream(self._radio, self).run, self._radio.now() + START_LEAD, None, stop)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def send(self, index: int, samples: NDArray[np.uint32]) -> None:
        if self._search is None or index != self._search.next_index:
            self._end_search()
            self._search = Search(self._flags, index, self._tracker.hear)
        self._search.write(samples)

    def _end_search(self) -> None:
        if self._search is not None:
            self._search.close()

    def clock_at(self, now: Fraction) -> FrameClock | None:
        if self._streaming.done():
            self._streaming.result()  # it ends only by failing
        return self._tracker.clock_at(now)


class Announcer:
    """Passes a follower's clock on, and tells the user when there is none."""

    def __init__(self, listening: Listening, plan: Plan) -> None:
        self._listening = listening
        self._period = plan.period
        self._was_locked = False
        self._complain_from: Fraction | None = None

    def clock_at(self, now: Fraction) -> FrameClock | None:
        clock = self._listening.clock_at(now)
        if clock and not self._was_locked:
            LOG.info("locked to the beacon: this radio's clock is %+.1f ppm and its carrier %+.0f Hz from the array's",
                     (clock.period / self._period - 1) * 10**6, -clock.cfo_hz)
        elif not clock and self._was_locked:
            LOG.warning("lost the beacon: silent until it is found again")
        self._was_locked = clock is not None
        if clock or self._complain_from is None:
            self._complain_from = now + PATIENCE
        elif now > self._complain_from:
            self._complain_from = now + PATIENCE
            LOG.warning("no lock on the beacon, so nothing is sent: check that it is on the air, the antenna on the "
                        "receiving port, --listen-gain and --max-ppm")
        return clock


def measure_advance(radio: Radio, listener: Radio, plan: Plan) -> int:
    """Times a probe through the radio's own filters, out and back in by the leakage between its ports."""
    phases = np.random.default_rng([device.truth["id"] for device in plan.devices]).random(PROBE_SAMPLES)
    # On a shared clock it then comes after the payloads, and disturbs no pilot.
    after_devices = max(device.end for device in plan.devices) + math.ceil(plan.max_delay)
    probe = Signal(after_devices, (PROBE_AMPLITUDE * np.exp(2j * np.pi * phases)).astype(np.complex64), {})
    period = plan.period * math.ceil(max(PROBE_PERIOD_SECONDS * radio.rate, 8 * PROBE_SAMPLES) / plan.period)
    probing = dataclasses.replace(plan, period=period, beacon=probe)
    heard: list[Fraction] = []  # where a probe begins

    def is_unheard() -> bool:
        now = radio.now()
        if clock := listening.clock_at(now):
            heard.append(clock.origin + clock.frame_from(now * radio.rate) * clock.period)
        return not heard

    with Listening(listener, probing, max_cfo=0) as listening:
        start = radio.now() + START_LEAD
        play_beacon(radio, probing, start, start + PROBE_SECONDS, is_unheard)
    if not heard:
        raise Error(f"{radio.name} does not hear its own probe, so its delay cannot be measured: raise --gain or "
                    "--listen-gain, or give --advance")
    delay = (heard[0] - probe.start) % period
    advance = round(float(delay) - plan.max_delay / 2)
    LOG.info("the radio delays by %.1f samples, so --advance %d aims at the middle of max-delay", delay, advance)
    return advance
