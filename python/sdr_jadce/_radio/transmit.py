"""python -m sdr_jadce transmit: sends devices' pilots and messages on the frame clock, and logs the truth."""

from __future__ import annotations

import argparse
import contextlib
import threading
from collections.abc import Iterable
from fractions import Fraction

from .._errors import UsageError
from .._flags import spell_value
from .._process import LOG
from .bursts import Composer, Traffic
from .clock import FrameClock, new_name
from .downlink import Announcer, Listening, measure_advance
from .driver import choose_driver, explained
from .options import finite, logging_to_terminal, new_parser, plan_flags, stop_on_signal, whole_numbers
from .outbox import Outbox, checked, read_messages
from .plan import Plan, modulator, read_plan
from .player import LATE, UNDERFLOW, Player
from .radio import Radio
from .timing import Timing
from .truth import TruthLog, open_truth

MEASURE = "measure"
MOST_PPM = 200  # of drift, which the beacon search can follow
Messages = Iterable[tuple[int, "bytes | str"]]
Stopper = contextlib.AbstractContextManager[threading.Event]  # entered once the radio is set up


def transmit(messages: Messages, **flags: object) -> None:
    """Sends each (id, bytes) in that device's next frame, and returns once all have gone out.

    messages may be a generator that waits for its data. flags are those of `python -m sdr_jadce transmit`, spelled with
    _, such as config="beacon.yaml", frequency="920M", devices=[17, 42] or follow=True. A message that is too long
    raises UsageError, once those before it have been sent.
    """
    arguments = ["--" + name.replace("_", "-") + ("" if value is True else "=" + spell_value(name, value))
                 for name, value in flags.items() if value is not None and value is not False]
    run(*parse(arguments), contextlib.nullcontext(threading.Event()), messages)


def main(arguments: list[str]) -> int:
    options, more_flags = parse(arguments)
    with logging_to_terminal():
        run(options, more_flags, stop_on_signal())
    return 0


def advance(text: str) -> int | str:
    return MEASURE if text.lower() == MEASURE else int(text)


def parse(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = new_parser("transmit", "Sends devices' pilots, and their payloads if the config has a payload-window, "
                                    "on the frame clock. Each device takes a channel of the radio.")
    add = parser.add_argument
    add("--devices", required=True, type=whole_numbers, metavar="LIST", help="their ids, such as 17 or 0..3")
    add("--messages", metavar="FILE", help="send each line 'ID TEXT' once, and end with the file; - is standard input")
    add("--hex", action="store_true", help="the lines' TEXT is bytes in hexadecimal")
    add("--message", metavar="TEXT", help="otherwise repeat this; {id} stands for the id (default: device {id})")
    add("--activity", type=finite, default=1.0, metavar="P",
        help="chance that a device with something to say sends in a frame (default 1)")
    add("--follow", action="store_true", help="take the frames and the carrier from the config's beacon")
    add("--max-ppm", type=finite, default=25, metavar="PPM", help="how far its crystal may be from the array's (25)")
    add("--listen-gain", type=finite, metavar="DB", help="the gain of the port that listens (default: the radio's)")
    add("--advance", type=advance, metavar="SAMPLES",
        help="send this much early, for the radios' own delay, or 'measure' it (default 0; with --follow, measure)")
    add("--truth", metavar="FILE", help="add who sent in each frame to this file, for `sdr-jadce eval --truth`")
    add("--peak", metavar="X", help="the largest amplitude, of full scale (default 0.7)")
    add("--beacon", action="store_true", help="also send the config's beacon, on the first channel")
    add("--seed", type=int, metavar="N", help="draw the same activity every time")
    options, more_flags = parser.parse_known_args(arguments)
    if not 0 <= options.activity <= 1:
        raise UsageError(f"--activity {options.activity:g}: must be from 0 to 1")
    if not 0 <= options.max_ppm <= MOST_PPM:
        raise UsageError(f"--max-ppm {options.max_ppm:g}: must be from 0 to {MOST_PPM}")
    if options.seed is not None and options.seed < 0:
        raise UsageError(f"--seed {options.seed}: must not be negative")
    if len(options.args or []) > 1:
        raise UsageError("--args: a transmitter drives one radio, so start one for each")
    if options.advance is None:
        options.advance = MEASURE if options.follow else 0
    more_flags.append("--devices=" + ",".join(map(str, options.devices)))
    more_flags += [f"--{name}={value}" for name in ("message", "peak") if (value := getattr(options, name)) is not None]
    return options, more_flags


def run(options: argparse.Namespace, more_flags: list[str], stopper: Stopper, messages: Messages | None = None) -> None:
    flags = plan_flags(options, more_flags)
    plan = read_plan(flags)
    check_framing(plan, options)
    check_messages(plan, options, messages is not None)
    if options.messages:
        messages = read_messages(options.messages, options.hex, plan)
    with contextlib.ExitStack() as cleanup:
        outbox = None
        if messages is not None:
            modulate = cleanup.enter_context(modulator(flags))
            outbox = Outbox(plan, (checked(plan, *message) for message in messages), modulate)
            cleanup.callback(outbox.close)
        truth = TruthLog(cleanup.enter_context(open_truth(options.truth)) if options.truth else None, plan)
        play(plan, options, outbox, truth, stopper)
        if outbox:
            outbox.check()


def play(plan: Plan, options: argparse.Namespace, outbox: Outbox | None, truth: TruthLog, stopper: Stopper) -> None:
    radio, listener, timing = set_up(plan, options)
    early = measure_advance(radio, listener, plan) if listener and options.advance == MEASURE else options.advance
    traffic = Traffic(options.activity, early, options.seed, options.beacon, outbox.take if outbox else None)
    composer = Composer(plan, len(radio.channels), traffic)
    start = timing.start_time(options.start)
    end = options.duration and start + Fraction(options.duration).limit_denominator(10**9)
    has_own_time = options.reference == "internal"
    own_clock = FrameClock(radio.rate, Fraction(plan.period), name=new_name() if has_own_time else "")
    with contextlib.ExitStack() as cleanup, explained(f"{radio.name} failed"):
        stop = cleanup.enter_context(stopper)
        follower = None
        if listener and options.follow:
            listening = Listening(listener, plan, max_cfo=options.max_ppm * 1e-6 * plan.frequency)
            follower = Announcer(cleanup.enter_context(listening), plan)
        player = Player(radio, composer, truth, follower.clock_at if follower else lambda _: own_clock)
        cleanup.callback(log_summary, truth, player, outbox is not None)
        LOG.info("ready: %d devices on %d channels, from %.3f", len(plan.devices), len(radio.channels), start)
        player.play(start, end, lambda: not stop.is_set() and not (outbox and outbox.is_done), timing.check)


def check_framing(plan: Plan, options: argparse.Namespace) -> None:
    for name in "beacon", "follow":
        if getattr(options, name) and plan.beacon is None:
            raise UsageError(f"--{name}: {options.config} has no sync, which names the beacon's file")
    if options.beacon and options.follow:
        raise UsageError("--beacon and --follow: a radio either sends the beacon or follows another's")
    if not (plan.is_pinned or plan.is_tracked or plan.beacon):
        raise UsageError(f"{options.config}: `run` could not find these frames without pin-clock: true, track: true "
                         "or sync")
    if plan.beacon and 0 <= plan.offset < plan.beacon.end:
        raise UsageError(f"offset {plan.offset}: the beacon takes the first {plan.beacon.end} samples, "
                         "so put the pilot later")
    if plan.beacon and options.reference == "internal" and not (options.beacon or options.follow):
        raise UsageError("--reference internal: without a shared PPS the radio must follow the beacon or send it. "
                         "Add --beacon or --follow")
    if options.follow and plan.max_delay < 2:
        raise UsageError("--follow: a device keeps the beacon's time to about a sample either way, so the config needs "
                         "a max-delay of at least 2 samples")
    if options.advance != MEASURE and abs(options.advance) >= plan.period:
        raise UsageError(f"--advance {options.advance}: must be less than the period of {plan.period} samples")


def check_messages(plan: Plan, options: argparse.Namespace, come_from_python: bool) -> None:
    sources = come_from_python + (options.messages is not None)
    if sources + (options.message is not None) > 1:
        raise UsageError("--message and --messages: the devices' messages can have only one source")
    if options.hex and options.messages is None:
        raise UsageError("--hex: says how --messages is written, so give that too")
    if sources and plan.capacity < 0:
        raise UsageError(f"{options.config}: 0 bytes fit. Messages need a payload-window with room for their CRC")
    if sources and options.activity == 0:
        raise UsageError("--activity 0: no message would ever be sent")


def set_up(plan: Plan, options: argparse.Namespace) -> tuple[Radio, Radio | None, Timing]:
    """Returns the radio, its receiving side if that is needed, and its clock."""
    radio = Radio(choose_driver(options.dry_run), options.args[0] if options.args else "", "tx")
    available = radio.count_channels(options.subdev)
    radio.choose_channels(options.channels or list(range(max(min(len(plan.devices), available), 1))), available)
    if len(plan.devices) > len(radio.channels):
        LOG.warning("%d devices share %d channels and their power. Devices on one antenna have the same channel "
                    "vector, and are harder to tell apart than real ones", len(plan.devices), len(radio.channels))
    listener = radio.other_direction() if options.follow or options.advance == MEASURE else None
    timing = Timing([radio], options.reference, plan, options.pps_phase)
    with explained(f"cannot set up {radio.name}"):
        timing.lock()
        radio.open_stream(plan, "fc32", options.gain, options.port)
        if listener:
            listener.open_stream(plan, "sc16", options.listen_gain)
        timing.set_time()
        timing.tune([radio, listener] if listener else [radio])
    return radio, listener, timing


def log_summary(truth: TruthLog, player: Player, has_messages: bool) -> None:
    counts = player.notices.counts
    LOG.info("done: %d %s in %d frames, %d late bursts, %d underflows, %d frames unsure", truth.pilots,
             "messages" if has_messages else "pilots", truth.frames, counts[LATE], counts[UNDERFLOW],
             truth.unsure_frames)
    if has_messages and truth.unsure_pilots:
        LOG.warning("%d more messages were in bursts that failed, and may not have gone out", truth.unsure_pilots)
