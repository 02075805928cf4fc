"""python -m sdr_jadce transmit: sends devices' pilots and payloads on the frame clock, and logs the truth."""

from __future__ import annotations

import argparse
import contextlib
from fractions import Fraction
from pathlib import Path
from typing import TextIO

from .._errors import UsageError
from .._process import LOG
from .bursts import Composer, Traffic
from .driver import choose_driver, explained
from .options import finite, logging_to_terminal, new_parser, plan_for, stop_on_signal, whole_numbers
from .plan import Plan, Signal
from .player import LATE, UNDERFLOW, Player
from .radio import Radio
from .timing import Timing
from .truth import TruthLog


def parse(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = new_parser("transmit", "Sends devices' pilots, and their payloads if the config has a payload-window, "
                                    "on the frame clock. Each device takes a channel of the radio.")
    add = parser.add_argument
    add("--devices", required=True, type=whole_numbers, metavar="LIST", help="their ids, such as 17 or 0..3")
    add("--activity", type=finite, default=1.0, metavar="P", help="chance that a device sends in a frame (default 1)")
    add("--advance", type=int, default=0, metavar="SAMPLES", help="send this much early, for the radios' own delay")
    add("--truth", metavar="FILE", help="add who sent in each frame to this file, for `sdr-jadce eval --truth`")
    add("--message", metavar="TEXT", help="what the payloads say; {id} stands for the id (default: device {id})")
    add("--peak", metavar="X", help="the largest amplitude, of full scale (default 0.7)")
    add("--beacon", action="store_true", help="also send the config's beacon, on the first channel")
    add("--seed", type=int, metavar="N", help="draw the same activity every time")
    options, more_flags = parser.parse_known_args(arguments)
    if not 0 <= options.activity <= 1:
        raise UsageError(f"--activity {options.activity:g}: must be from 0 to 1")
    if options.seed is not None and options.seed < 0:
        raise UsageError(f"--seed {options.seed}: must not be negative")
    if len(options.args or []) > 1:
        raise UsageError("--args: a transmitter drives one radio, so start one for each")
    more_flags.append("--devices=" + ",".join(map(str, options.devices)))
    more_flags += [f"--{name}={value}" for name in ("message", "peak") if (value := getattr(options, name)) is not None]
    return options, more_flags


def main(arguments: list[str]) -> int:
    options, more_flags = parse(arguments)
    with logging_to_terminal(), contextlib.ExitStack() as cleanup:
        plan = plan_for(options, more_flags)
        check_framing(plan, options)
        file = cleanup.enter_context(open_truth(options.truth)) if options.truth else None
        radio, timing = set_up(plan, options)
        traffic = Traffic(options.activity, options.advance, options.seed, options.beacon)
        composer = Composer(plan, radio.rate, len(radio.channels), traffic)
        truth = TruthLog(file, plan, radio.rate)
        player = Player(radio, composer, truth)
        start = timing.start_time(options.start)
        first_frame = composer.first_frame_after(start)
        end_frame = None
        if options.duration:
            end_frame = first_frame + max(round(Fraction(options.duration) * radio.rate / plan.period), 1)
        cleanup.callback(log_summary, truth, player)
        with stop_on_signal() as stop, explained(f"{radio.name} failed"):
            LOG.info("ready: %d devices on %d channels, from %.3f", len(plan.devices), len(radio.channels), start)
            player.play(first_frame, end_frame, timing.check, stop)
    return 0


def check_framing(plan: Plan, options: argparse.Namespace) -> None:
    if options.beacon and plan.beacon is None:
        raise UsageError(f"--beacon: {options.config} has no sync, which names the beacon's file")
    if not plan.is_pinned and plan.beacon is None:
        raise UsageError(f"{options.config}: `run` could not find these frames without pin-clock: true, or sync")
    if plan.beacon:
        check_beacon(plan.beacon, plan.offset, options)
    if abs(options.advance) >= plan.period:
        raise UsageError(f"--advance {options.advance}: must be less than the period of {plan.period} samples")


def check_beacon(beacon: Signal, offset: int, options: argparse.Namespace) -> None:
    if 0 <= offset < beacon.end:
        raise UsageError(f"offset {offset}: the beacon takes the first {beacon.end} samples, so put the pilot later")
    if options.reference != "internal":
        return
    if not options.beacon:
        raise UsageError("--reference internal: the transmitter does not listen for a beacon, so without a shared PPS "
                         "it must send the beacon itself. Add --beacon")
    if options.truth:
        LOG.warning("without a shared PPS the radios' times differ, so eval --truth may join the wrong frames")


def open_truth(path: str) -> TextIO:
    """Adds to the file. Its lines bear their times, so a transmitter that is started again loses none."""
    if Path(path).is_file() and Path(path).stat().st_size > 0:
        with open(path, "rb") as earlier:
            is_ours = earlier.read(9) == b'{"frame":' and b'"time_ns"' in earlier.readline()
        if not is_ours:
            raise UsageError(f"--truth {path}: the file holds something other than a transmitter's truth")
    return open(path, "a", encoding="utf-8")


def set_up(plan: Plan, options: argparse.Namespace) -> tuple[Radio, Timing]:
    radio = Radio(choose_driver(options.dry_run), options.args[0] if options.args else "", "tx")
    available = radio.count_channels(options.subdev)
    radio.choose_channels(options.channels or list(range(max(min(len(plan.devices), available), 1))), available)
    if len(plan.devices) > len(radio.channels):
        LOG.warning("%d devices share %d channels and their power. Devices on one antenna have the same channel "
                    "vector, and are harder to tell apart than real ones", len(plan.devices), len(radio.channels))
    timing = Timing([radio], options.reference, plan)
    with explained(f"cannot set up {radio.name}"):
        timing.lock()
        radio.open_stream(plan, options, "fc32")
        timing.set_time()
        timing.tune()
    return radio, timing


def log_summary(truth: TruthLog, player: Player) -> None:
    counts = player.notices.counts
    LOG.info("done: %d pilots in %d frames, %d late bursts, %d underflows, %d frames unsure",
             truth.pilots, truth.frames, counts[LATE], counts[UNDERFLOW], truth.unsure_frames)
