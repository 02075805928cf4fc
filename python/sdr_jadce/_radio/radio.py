"""Sets up the channels of one MultiUSRP, for receiving or for transmitting."""

from __future__ import annotations

import copy
import math
from fractions import Fraction
from typing import Any, Literal

from .._errors import Error, UsageError
from .._process import LOG
from .driver import Driver, explained, from_time_spec, uhd_module
from .plan import Plan

SAME_RATE = 1e-8  # a B200's fractional PLL meets a rate this closely: 1.92 MS/s is 1920000.0015
ROUNDING = 1e-14  # of a rate that was met exactly
USB_BUFFERS = 256  # UHD's own 16 last for 16 ms at 1 MS/s. Linux lends 16 MB, which is enough for seven radios
TUNING_ERROR_HZ = 100  # a radio meets a carrier within its range far more closely
SUGGESTED_DECIMATIONS = 64  # how far from the asked rate a better one is looked for


class Radio:
    """One MultiUSRP: a USB radio, or any number of motherboards on the network."""

    def __init__(self, driver: Driver, args: str, direction: Literal["rx", "tx"]) -> None:
        self.driver = driver
        self.name = f"the radio {args!r}" if args else "the radio"
        self.direction = direction
        with explained(f"cannot open {self.name} (uhd_find_devices lists what --args can name, and a B200 needs "
                       "its firmware from uhd_images_downloader)"):
            self.usrp = driver.open(_with_buffers(args))
        self.boards = range(self.usrp.get_num_mboards())
        self.channels: list[int] = []
        self.rate = Fraction(0)
        """The rate in which frames are counted."""
        self.exact_rate = Fraction(0)
        self.streamer: Any = None

    def other_direction(self) -> Radio:
        """The same radio, the other way. It keeps two channels, since a B210 cannot mix two with one."""
        other = copy.copy(self)
        other.direction = "tx" if self.direction == "rx" else "rx"
        other.choose_channels(self.channels[:2], other.count_channels(None))
        return other

    def call(self, method: str, *arguments: Any) -> Any:
        """Calls a method of UHD's that exists for both directions, written with {} for rx or tx."""
        return getattr(self.usrp, method.format(self.direction))(*arguments)

    def now(self) -> Fraction:
        return from_time_spec(self.usrp.get_time_now())

    def count_channels(self, subdev: str | None) -> int:
        if subdev:
            with explained(f"--subdev {subdev!r}"):
                self.call("set_{}_subdev_spec", uhd_module().usrp.SubdevSpec(subdev))
        return int(self.call("get_{}_num_channels"))

    def choose_channels(self, channels: list[int], available: int) -> None:
        if max(channels) >= available:
            raise UsageError(
                f"channel {max(channels)}: {self.name} has {available} {self.direction} channels, numbered from 0, on "
                f"{len(self.boards)} motherboards. Name more motherboards with --args addr0=...,addr1=..., "
                "or correct --channels, --subdev or the config's antennas")
        self.channels = channels

    def open_stream(self, plan: Plan, cpu_format: str, gain: float | None, port: str | None = None) -> None:
        """Comes before the time is set, since a B200 may change its master clock here and lose the time."""
        with explained(f"cannot set up {self.name}"):
            for channel in self.channels:
                self.call("set_{}_rate", plan.sample_rate, channel)
                self._set_port(port, channel)
                self._set_gain(gain, channel)
            stream_args = uhd_module().usrp.StreamArgs(cpu_format, "sc16")
            stream_args.channels = self.channels
            if self.direction == "tx":  # a B200 then drops the rest of a burst after an underflow; others send it late
                stream_args.args = uhd_module().types.DeviceAddr("underflow_policy=next_burst")
            self.streamer = self.call("get_{}_stream", stream_args)
            self.rate = self._granted_rate(plan)

    def _set_port(self, port: str | None, channel: int) -> None:
        if port is None:
            return
        ports = {name.lower(): name for name in self.call("get_{}_antennas", channel)}
        if port.lower() not in ports:
            raise UsageError(f"--port {port}: channel {channel} has {', '.join(ports.values())}")
        self.call("set_{}_antenna", ports[port.lower()], channel)

    def _set_gain(self, gain: float | None, channel: int) -> None:
        if gain is None:
            return
        limits = self.call("get_{}_gain_range", channel)
        if not limits.start() <= gain <= limits.stop():  # UHD would clip it in silence
            raise UsageError(f"gain {gain:g}: {self.direction} channel {channel} takes "
                             f"{limits.start():g} to {limits.stop():g} dB")
        self.call("set_{}_gain", gain, channel)

    def _granted_rate(self, plan: Plan) -> Fraction:
        rates = {float(self.call("get_{}_rate", channel)) for channel in self.channels}
        if max(rates) > min(rates) * (1 + SAME_RATE):
            raise UsageError(f"the channels of {self.name} run at {min(rates):.10g} and {max(rates):.10g} S/s: "
                             "choose a sample-rate that divides every motherboard's master clock")
        granted = rates.pop()
        is_as_asked = math.isclose(granted, plan.sample_rate, rel_tol=SAME_RATE)
        rate = Fraction(plan.sample_rate if is_as_asked else granted)
        self.exact_rate = rate if math.isclose(granted, rate, rel_tol=ROUNDING) else Fraction(granted)
        if plan.is_pinned and rate % plan.period != 0:
            raise UsageError(
                f"period {plan.period} does not divide the {float(rate):.10g} S/s that {self.name} granted for "
                f"sample-rate {plan.sample_rate:.10g}, so frames cannot start on each PPS. {self._advice(plan)}")
        if not is_as_asked:
            LOG.warning("%s granted %.10g S/s, and not the config's sample-rate %.10g: put the granted rate there, and "
                        "check that every radio of the testbed grants it", self.name, rate, plan.sample_rate)
        return rate

    def _advice(self, plan: Plan) -> str:
        """Names the nearest rate that the master clock gives exactly, and the nearest period that divides it."""
        clock = round(self.usrp.get_master_clock_rate())
        asked = max(round(clock / plan.sample_rate), 1)
        decimations = range(max(asked - SUGGESTED_DECIMATIONS, 1), asked + SUGGESTED_DECIMATIONS)
        rates = [clock // decimation for decimation in decimations if clock % decimation == 0]
        if not rates:
            return f"Choose a sample-rate that divides its master clock of {clock} Hz, and a period that divides that"
        rate = _nearest(rates, plan.sample_rate)
        small = [divisor for divisor in range(1, math.isqrt(rate) + 1) if rate % divisor == 0]
        period = _nearest(small + [rate // divisor for divisor in small], plan.period)
        return f"Its master clock is {clock} Hz: try sample-rate {rate} with period {period}"

    def tune(self, plan: Plan) -> None:
        tune_request = uhd_module().types.TuneRequest
        request = tune_request(plan.frequency, plan.lo_offset) if plan.lo_offset else tune_request(plan.frequency)
        for channel in self.channels:
            self.call("set_{}_freq", request, channel)

    def check_tuning(self, plan: Plan) -> None:
        for channel in self.channels:
            tuned = self.call("get_{}_freq", channel)
            if abs(tuned - plan.frequency) > TUNING_ERROR_HZ:
                raise UsageError(f"--frequency {plan.frequency:.10g}: channel {channel} of {self.name} "
                                 f"gets no nearer than {tuned:.10g} Hz")
            has_sensor = "lo_locked" in self.call("get_{}_sensor_names", channel)
            if has_sensor and not self.call("get_{}_sensor", "lo_locked", channel).to_bool():
                raise Error(f"the oscillator of channel {channel} of {self.name} does not lock at "
                            f"{plan.frequency:.10g} Hz: check the reference's level, and the daughterboard's range")


def _with_buffers(args: str) -> str:
    """Gives a radio on USB more buffers, unless the user chose them."""
    keys = [pair.partition("=")[0].strip() for pair in args.split(",")]
    if any(key.startswith(("addr", "mgmt_addr", "resource", "num_recv_frames")) for key in keys):
        return args
    return f"{args},num_recv_frames={USB_BUFFERS}".lstrip(",")


def _nearest(choices: list[int], wanted: float) -> int:
    return min((abs(choice - wanted), choice) for choice in choices)[1]
