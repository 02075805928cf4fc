"""The methods of MultiUSRP that the receiver and the transmitter call, under UHD's names."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path
from typing import Any

import uhd

from ..driver import from_time_spec, to_time_spec
from .air import Emitter, Listener
from .airtime import AirTime
from .hardware import CHANNELS_PER_BOARD, Board, Channel, Settings
from .receiving import RXStreamer
from .transmitting import TXStreamer

ALL = 2**64 - 1  # UHD's ALL_MBOARDS and ALL_CHANS
SOURCES = ("internal", "external", "gpsdo")
MAX_DECIMATION = 1024
USUAL_CLOCK = 200e6
B200_CLOCK = 61.44e6  # the fastest, which two channels halve
# A B200's fractional PLL meets multiples of this rate exactly. It makes 1.92 MS/s into 1920000.0015.
B200_EXACT_RATE, B200_RATE_ERROR = 250_000, 0.0015 / 1.92e6
# Those of a B210.
FREQUENCY_RANGE = (70e6, 6e9)
GAIN_RANGE = (0.0, 76.0)


class StandInUSRP:
    def __init__(self, args: str, air_folder: Path, air: AirTime) -> None:
        self._settings = settings = Settings.parse(args)
        self._folder = air_folder
        if settings.is_b200 and settings.boards > 1:
            raise RuntimeError("a B200 cannot share a MultiUSRP with another motherboard")
        self._boards = [Board(settings, board == settings.boards - 1, air) for board in range(settings.boards)]
        self._clock = settings.master_clock_rate or USUAL_CLOCK
        self._picks_clock = settings.is_b200 and settings.master_clock_rate is None
        self._streamed = {"rx": 0, "tx": 0}  # channels
        self._busy_until: Fraction | None = None  # the time of the last timed command
        self._command_time: Fraction | None = None
        self.rx_channels = self._new_channels("rx")
        self.tx_channels = self._new_channels("tx")

    def _new_channels(self, direction: str) -> list[Channel]:
        boards = [board for board in self._boards for _ in range(CHANNELS_PER_BOARD)]
        rate = Fraction(self._clock)
        return [Channel(f"{self._settings.name} {direction}{i}", board, rate) for i, board in enumerate(boards)]

    def _chosen(self, mboard: int) -> list[Board]:
        return self._boards if mboard == ALL else [self._boards[mboard]]

    # Motherboards.

    def get_num_mboards(self) -> int:
        return len(self._boards)

    def get_master_clock_rate(self, mboard: int = 0) -> float:
        return self._clock

    def set_clock_source(self, source: str, mboard: int = ALL) -> None:
        for board in self._chosen(mboard):
            board.set_clock_source(_known_source(source))

    def set_time_source(self, source: str, mboard: int = ALL) -> None:
        for board in self._chosen(mboard):
            board.time_source = _known_source(source)

    def get_mboard_sensor_names(self, mboard: int = 0) -> list[str]:
        return ["ref_locked", "gps_locked"]

    def get_mboard_sensor(self, name: str, mboard: int = 0) -> Any:
        return uhd.types.SensorValue(name, self._boards[mboard].is_locked, "locked", "unlocked")

    def get_time_now(self, mboard: int = 0) -> Any:
        if self._busy_until is not None:  # the read waits in the same queue
            self._boards[mboard].wait_until(self._busy_until)
            self._busy_until = None
        return to_time_spec(self._boards[mboard].now())

    def get_time_last_pps(self, mboard: int = 0) -> Any:
        return to_time_spec(self._boards[mboard].last_pps())

    def set_time_now(self, time_spec: Any, mboard: int = ALL) -> None:
        for board in self._chosen(mboard):
            board.set_now(from_time_spec(time_spec))

    def set_time_next_pps(self, time_spec: Any, mboard: int = ALL) -> None:
        for board in self._chosen(mboard):
            board.set_next_pps(from_time_spec(time_spec))

    def set_command_time(self, time_spec: Any, mboard: int = ALL) -> None:
        self._command_time = from_time_spec(time_spec)

    def clear_command_time(self, mboard: int = ALL) -> None:
        self._command_time = None

    # What is alike in both directions.

    def _set_rate(self, channels: list[Channel], rate: float, chan: int) -> None:
        """A radio grants the nearest rate that its clock divides to."""
        if self._picks_clock:
            self._pick_clock(rate if rate % B200_EXACT_RATE == 0 else rate * (1 + B200_RATE_ERROR))
        clock = Fraction(self._clock)
        for channel in channels if chan == ALL else [channels[chan]]:
            channel.rate = clock / min(max(round(clock / Fraction(rate)), 1), MAX_DECIMATION)

    def _pick_clock(self, rate: float) -> None:
        """A B200 doubles the rate as far as it can. Its ticks count on, so another clock makes them another time."""
        clock = rate
        while 2 * clock <= B200_CLOCK * (1 + 2 * B200_RATE_ERROR) / max(*self._streamed.values(), 1):
            clock *= 2
        self._boards[0].set_now(self._boards[0].now() * Fraction(self._clock / clock))
        self._clock = clock

    def _stream(self, direction: str, channels: list[Channel], stream_args: Any) -> list[Channel]:
        chosen = [channels[chan] for chan in stream_args.channels or [0]]
        self._streamed[direction] = len(chosen)
        if self._settings.is_b200 and sum(self._streamed.values()) == 3:
            raise RuntimeError("a B210 cannot stream two channels one way and one the other")
        if self._picks_clock:
            self._pick_clock(float(chosen[0].rate))
        return chosen

    def _tune(self, channel: Channel, tune_request: Any) -> Any:
        """UHD tunes as near as it can, and raises nothing."""
        channel.frequency = min(max(tune_request.target_freq, FREQUENCY_RANGE[0]), FREQUENCY_RANGE[1])
        channel.tuned_at = self._busy_until = self._command_time
        result = uhd.types.TuneResult()
        result.target_rf_freq = tune_request.target_freq
        result.actual_rf_freq = channel.frequency
        return result

    def get_rx_num_channels(self) -> int:
        return len(self.rx_channels)

    def get_rx_gain_range(self, chan: int = 0) -> Any:
        return uhd.types.MetaRange(*GAIN_RANGE, 1.0)

    def set_rx_gain(self, gain: float, chan: int = 0) -> None:
        """The stand-in's levels follow snr_db alone."""

    def set_rx_antenna(self, ant: str, chan: int = 0) -> None:
        """Every connector hears the same air."""

    def set_rx_subdev_spec(self, spec: Any, mboard: int = ALL) -> None:
        """Every motherboard keeps its two channels."""

    def get_rx_sensor_names(self, chan: int = 0) -> list[str]:
        return ["lo_locked"]

    def get_rx_sensor(self, name: str, chan: int = 0) -> Any:
        return uhd.types.SensorValue(name, True, "locked", "unlocked")

    get_tx_num_channels = get_rx_num_channels
    get_tx_gain_range = get_rx_gain_range
    set_tx_gain = set_rx_gain
    set_tx_antenna = set_rx_antenna
    set_tx_subdev_spec = set_rx_subdev_spec
    get_tx_sensor_names = get_rx_sensor_names
    get_tx_sensor = get_rx_sensor

    # Receiving.

    def get_rx_antennas(self, chan: int = 0) -> list[str]:
        return ["TX/RX", "RX2"]

    def set_rx_rate(self, rate: float, chan: int = ALL) -> None:
        self._set_rate(self.rx_channels, rate, chan)

    def get_rx_rate(self, chan: int = 0) -> float:
        return float(self.rx_channels[chan].rate)

    def set_rx_freq(self, tune_request: Any, chan: int = 0) -> Any:
        return self._tune(self.rx_channels[chan], tune_request)

    def get_rx_freq(self, chan: int = 0) -> float:
        return self.rx_channels[chan].frequency

    def get_rx_stream(self, stream_args: Any) -> RXStreamer:
        channels = self._stream("rx", self.rx_channels, stream_args)
        listener = Listener(self._folder, channels, self._settings)
        return RXStreamer(channels, listener, self._settings, stream_args.cpu_format)

    # Transmitting.

    def get_tx_antennas(self, chan: int = 0) -> list[str]:
        return ["TX/RX"]

    def set_tx_rate(self, rate: float, chan: int = ALL) -> None:
        self._set_rate(self.tx_channels, rate, chan)

    def get_tx_rate(self, chan: int = 0) -> float:
        return float(self.tx_channels[chan].rate)

    def set_tx_freq(self, tune_request: Any, chan: int = 0) -> Any:
        return self._tune(self.tx_channels[chan], tune_request)

    def get_tx_freq(self, chan: int = 0) -> float:
        return self.tx_channels[chan].frequency

    def get_tx_stream(self, stream_args: Any) -> TXStreamer:
        channels = self._stream("tx", self.tx_channels, stream_args)
        return TXStreamer(channels, Emitter(self._folder, channels), self._settings)


def _known_source(source: str) -> str:
    if source not in SOURCES:
        raise ValueError(f"{source!r} is not a source of this radio")
    return source
