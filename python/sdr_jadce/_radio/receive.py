"""python -m sdr_jadce receive: streams an array of USRPs to the input that the config of `run` names."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import threading
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from fractions import Fraction

from .._errors import UsageError
from .._process import LOG
from .driver import choose_driver, explained
from .options import finite, logging_to_terminal, new_parser, plan_flags, stop_on_signal, whole_numbers
from .plan import Feed, Plan, read_plan
from .player import play_beacon
from .radio import Radio
from .stream import OVERFLOW, Stream
from .timing import CHECK_SECONDS, Timing
from .vita import VitaSender

# An input that listens on every interface is reached on loopback, unless --to says that it is elsewhere.
LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def parse(arguments: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = new_parser("receive", "Streams an array of USRPs to `sdr-jadce run`, with the time in every packet. "
                                   "Repeat --args for radios that UHD opens one by one, as it does B210s.")
    add = parser.add_argument
    add("--to", metavar="HOST", help="where `run` is (default: the host of the config's input)")
    add("--streams", type=whole_numbers, metavar="LIST", help="the ids in the input's ?stream= that this host sends")
    add("--packet-bytes", type=int, metavar="N", help="most bytes of samples in a packet (1440; loopback 32768)")
    add("--beacon", action="store_true", help="send the config's beacon from the first radio, for devices to follow")
    add("--beacon-gain", type=finite, metavar="DB", help="the gain with which it is sent (default: the radio's)")
    return parser.parse_known_args(arguments)


def main(arguments: list[str]) -> int:
    options, more_flags = parse(arguments)
    with logging_to_terminal(), contextlib.ExitStack() as cleanup:
        plan = read_plan(plan_flags(options, more_flags))
        feed = destination(plan, options)
        ids, antennas = share_antennas(plan, feed, options)
        senders = [VitaSender(feed, stream, antennas, options.packet_bytes) for stream in ids]
        for sender in senders:
            cleanup.callback(sender.close)
        radios, downlink, timing = set_up(plan, options, options.channels or list(range(antennas)))
        for radio, sender in zip(radios, senders):
            sender.describe(radio.rate, plan.frequency)
        start = timing.start_time(options.start)
        streams = [Stream(radio, sender, len(feed.streams) > 1) for radio, sender in zip(radios, senders)]
        cleanup.callback(log_summary, streams, senders)
        with stop_on_signal() as stop, ThreadPoolExecutor(len(streams) + 1) as pool:
            LOG.info("ready: %d antennas to %s port %d, from %.3f", antennas * len(ids), feed.host, feed.port, start)
            running = [pool.submit(stream.run, start, options.duration, stop) for stream in streams]
            if downlink:
                end = options.duration and start + Fraction(options.duration)
                running.append(pool.submit(play_beacon, downlink, plan, start, end, lambda: not stop.is_set()))
            watch(running, timing, stop)
    return 0


def destination(plan: Plan, options: argparse.Namespace) -> Feed:
    if plan.feed is None:
        raise UsageError(f"{options.config}: the receiver sends VITA 49, so the config needs one such input, "
                         'as in inputs: ["vita49://127.0.0.1:4991"]')
    return dataclasses.replace(plan.feed, host=options.to or LOOPBACK_FOR.get(plan.feed.host, plan.feed.host))


def share_antennas(plan: Plan, feed: Feed, options: argparse.Namespace) -> tuple[list[int], int]:
    """Returns a stream id for each radio, and the antennas of each."""
    listed = list(feed.streams or [0])
    ids = options.streams or listed
    radios = len(options.args or [""])
    if not set(ids) <= set(listed):
        raise UsageError(f"--streams: the config's input lists the streams {listed}, and not all of {ids}")
    if len(ids) != radios:
        example = ",".join(map(str, range(radios)))
        raise UsageError(f"there are {radios} --args for {len(ids)} streams, and each radio sends one. List them all "
                         f"in the config's input, as in ?stream={example}, and this host's with --streams")
    antennas, rest = divmod(plan.antennas or len(listed), len(listed))
    if rest:
        raise UsageError(f"antennas {plan.antennas}: cannot be shared equally among {len(listed)} streams")
    if options.channels and len(options.channels) != antennas:
        raise UsageError(f"--channels names {len(options.channels)}, and the config's antennas ask for {antennas} "
                         "of each radio: correct one of the two")
    return ids, antennas


def set_up(plan: Plan, options: argparse.Namespace, channels: list[int]) -> tuple[list[Radio], Radio | None, Timing]:
    """Returns the radios, the one that sends the beacon, and their clocks."""
    if options.beacon and plan.beacon is None:
        raise UsageError(f"--beacon: {options.config} has no sync, which names the beacon's file")
    driver = choose_driver(options.dry_run)
    radios = [Radio(driver, args, "rx") for args in options.args or [""]]
    for radio in radios:
        radio.choose_channels(channels, radio.count_channels(options.subdev))
    downlink = radios[0].other_direction() if options.beacon else None
    timing = Timing(radios, options.reference, plan, options.pps_phase)
    with explained("cannot set up the radios"):
        timing.lock()
        for radio in radios:
            radio.open_stream(plan, "sc16", options.gain, options.port)
        if downlink:
            downlink.open_stream(plan, "fc32", options.beacon_gain)
        if len({radio.rate for radio in radios}) > 1:
            raise UsageError("the radios granted different rates: choose a sample-rate that divides every master clock")
        timing.set_time()
        timing.tune([*radios, downlink] if downlink else radios)
    return radios, downlink, timing


def watch(running: list[Future[None]], timing: Timing, stop: threading.Event) -> None:
    """Each radio has a thread, and this one watches the clocks, whose sensors are too slow to ask between reads."""
    try:
        while True:
            ended, pending = wait(running, CHECK_SECONDS, FIRST_EXCEPTION)
            for future in ended:
                future.result()
            if not pending:
                return
            with explained("cannot check the radios' clocks"):
                timing.check()
    finally:
        stop.set()


def log_summary(streams: list[Stream], senders: list[VitaSender]) -> None:
    for stream, sender in zip(streams, senders):
        LOG.info("done: %d samples of each antenna, %d lost, %d overflows, %d packets not sent",
                 stream.received, stream.lost, stream.notices.counts[OVERFLOW], sender.unsent_packets)
