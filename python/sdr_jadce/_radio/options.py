"""The command line that the receiver and the transmitter share."""

from __future__ import annotations

import argparse
import contextlib
import logging
import math
import re
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn

from .._errors import UsageError
from .._process import LOG

MAX_LISTED = 100_000  # the most devices that a cell may have


def whole_numbers(text: str) -> list[int]:
    """Reads a list such as 0,2,4..7."""
    numbers: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d+)\s*(?:(?:\.\.|-)\s*(\d+)\s*)?", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not span or span.stop - span.start > MAX_LISTED:
            raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1 or 0..7")
        numbers.extend(span)
    if len(set(numbers)) < len(numbers):
        raise argparse.ArgumentTypeError(f"{text!r} names a number twice")
    return numbers


def finite(text: str) -> float:
    number = float(text)
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")
    return number


def seconds(text: str) -> float:
    """Reads 10, 10s or 500ms."""
    number, unit = re.sub(r"\s*m?s$", "", text.lower()), 1e-3 if text.lower().endswith("ms") else 1.0
    if not finite(number) > 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time above 0")
    return float(number) * unit


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help")


def new_parser(command: str, description: str) -> Parser:
    parser = Parser(
        prog=f"python -m sdr_jadce {command}", description=description, allow_abbrev=False,
        epilog="The framing flags of `sdr-jadce run`, such as --period, may be added, and win over the config.")
    add = parser.add_argument
    add("--config", required=True, metavar="FILE", help="the config of `sdr-jadce run`")
    add("--frequency", required=True, metavar="HZ", help="the carrier, such as 920M")
    add("--args", action="append", metavar="ARGS", help="UHD's device arguments, such as addr0=...,addr1=...")
    add("--channels", type=whole_numbers, metavar="LIST", help="the radio's channels, such as 0..3 (default: from 0)")
    add("--subdev", metavar="SPEC", help="UHD's subdevice specification, such as 'A:0 B:0'")
    add("--port", metavar="NAME", help="the antenna connector, such as RX2 or TX/RX (default: the radio's)")
    add("--gain", type=finite, metavar="DB", help="the gain of every channel (default: the radio's)")
    add("--lo-offset", default="0", metavar="HZ", help="keep the oscillator's leakage this far from the carrier")
    add("--reference", type=str.lower, choices=["external", "gpsdo", "internal"], default="external",
        help="where the 10 MHz and the PPS come from (default: external)")
    add("--pps-phase", type=finite, default=0.0, metavar="SECONDS",
        help="where in the hosts' second the PPS comes, so that all number it alike (default 0, as from GPS)")
    add("--start", type=finite, metavar="TIME", help="start at this many seconds since 1970 (default: when ready)")
    add("--duration", type=seconds, metavar="SECONDS", help="stop after so long (default: at Ctrl-C)")
    add("--dry-run", metavar="FOLDER", help="use no radio, but a stand-in whose air is this folder")
    return parser


def plan_flags(options: argparse.Namespace, more_flags: list[str]) -> list[str]:
    return [f"--config={options.config}", f"--frequency={options.frequency}", f"--lo-offset={options.lo_offset}",
            *more_flags]


@contextlib.contextmanager
def logging_to_terminal() -> Iterator[None]:
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"))
    level = LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)


@contextlib.contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """Turns Ctrl-C and SIGTERM into an event, so that a stream is ended properly and its files are whole."""
    stop = threading.Event()
    earlier = {number: signal.signal(number, lambda *_: stop.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
