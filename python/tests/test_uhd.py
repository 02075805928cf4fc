"""The radio programs against the ways of UHD and of a B210, on a clock that waits for them."""
import dataclasses
import io
import json
import threading
from fractions import Fraction

import numpy as np
import pytest

from sdr_jadce._radio.bursts import Composer, Traffic
from sdr_jadce._radio.clock import FrameClock
from sdr_jadce._radio.driver import choose_driver
from sdr_jadce._radio.plan import Plan, Signal
from sdr_jadce._radio.player import Player
from sdr_jadce._radio.radio import Radio
from sdr_jadce._radio.stream import OVERFLOW, Stream
from sdr_jadce._radio.timing import Timing
from sdr_jadce._radio.truth import TruthLog

pytest.importorskip("uhd")
STAND_INS = "airtime", "hardware", "receiving", "transmitting"
EPOCH = 1_800_000_000


class Clock:
    """Stands in for the module `time`. Only sleeping moves it."""

    def __init__(self):
        self.ns = EPOCH * 10**9

    def time_ns(self):
        return self.ns

    def time(self):
        return self.ns / 1e9

    def monotonic(self):
        return (self.ns - EPOCH * 10**9) / 1e9

    def sleep(self, seconds):
        self.ns += round(seconds * 1e9) + 1


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in ["timing", "stream", "player", *(f"standin.{name}" for name in STAND_INS)]:
        monkeypatch.setattr(f"sdr_jadce._radio.{module}.time", clock)
    return clock


@pytest.fixture
def open_radio(tmp_path, clock):
    def open_radio(args, rate, direction="rx", reference="external", pps_phase=0, patience=0):
        plan = Plan(rate, 920e6, 0, 2, round(rate / 1000), 0, reference == "external", None, (), None)
        radio = Radio(choose_driver(str(tmp_path)), f"{args},patience={patience}", direction)
        radio.choose_channels([0, 1], 2)
        timing = Timing([radio], reference, plan, pps_phase)
        timing.lock()
        radio.open_stream(plan, "sc16" if direction == "rx" else "fc32", None)
        timing.set_time()
        timing.tune([radio])
        return radio, plan

    return open_radio


class Sink:
    """Notes each read's first index and length."""

    instants_per_packet = 2000

    def __init__(self, after_read=lambda reads: None):
        self.reads = []
        self._after_read = after_read

    def send(self, index, samples):
        self.reads.append((index, samples.shape[1]))
        self._after_read(len(self.reads))

    def gaps(self):
        return [b - a - count for (a, count), (b, _) in zip(self.reads, self.reads[1:]) if b != a + count]


def test_a_clean_start_warns_of_nothing_and_has_the_hosts_time(open_radio, clock, caplog):
    radio, _ = open_radio("type=b200,pps_phase=0", 1e6)
    assert caplog.records == []
    assert abs(radio.now() - Fraction(clock.ns, 10**9)) < 1e-8


def test_two_channels_change_a_b210s_clock_and_with_it_the_time(tmp_path, clock):
    radio = Radio(choose_driver(str(tmp_path)), "type=b200", "rx")
    radio.choose_channels([0, 1], 2)
    radio.usrp.set_rx_rate(1e6)
    before = radio.now()
    radio.open_stream(Plan(1e6, 920e6, 0, 2, 1000, 0, True, None, (), None), "sc16", None)
    assert radio.usrp.get_master_clock_rate() == 16e6 and float(radio.now() / before) == pytest.approx(2)


def test_a_rate_that_is_a_hair_high_keeps_to_the_seconds_without_a_restart(open_radio, monkeypatch):
    monkeypatch.setattr("sdr_jadce._radio.standin.usrp.B200_RATE_ERROR", 9e-9)  # a sample each 14.5 s, and not each 167
    monkeypatch.setattr("sdr_jadce._radio.standin.air.Listener.hear", lambda _, __, count: np.zeros((2, count), "c8"))
    radio, _ = open_radio("type=b200", 7.68e6)
    # Begin where the next sample is about to be one too many.
    surplus_per_second = radio.exact_rate - 7_680_000
    start = (round(radio.now() * surplus_per_second) + Fraction(1455, 1000)) / surplus_per_second
    radio.streamer._board.set_now(start - Fraction(1, 10))
    sink = Sink()
    stream = Stream(radio, sink, has_peers=True)
    stream.run(start, 1.25, threading.Event())
    assert abs(sink.reads[0][0] - start * 7_680_000) < 1.5
    assert sink.gaps() == [] and stream.notices.counts == {} and stream.received == 9_600_000
    lengths = [count for _, count in sink.reads]
    assert sum(length % 2 for length in lengths[:-1]) == 1  # every read is even, but the one that lost a sample


@pytest.mark.parametrize("has_peers, restarts", [(False, 0), (True, 1)])
def test_a_b210_that_restarted_itself_is_left_alone_unless_others_must_sample_with_it(open_radio, clock, has_peers,
                                                                                      restarts):
    radio, _ = open_radio("type=b200", 1e6)
    sink = Sink(lambda reads: clock.sleep({10: 0.1, 100: 0.4}.get(reads, 0)))  # our buffers outlast only the first
    stream = Stream(radio, sink, has_peers)
    stream.run(radio.now() + Fraction(1, 10), 1, threading.Event())
    assert (stream.notices.counts[OVERFLOW], stream.notices.counts["restart"]) == (1, restarts)
    gap, = sink.gaps()
    assert (gap < 450_000) != has_peers and stream.received + gap == 10**6


def test_the_air_waits_for_a_program_that_is_held_up_but_not_for_ever(open_radio, clock):
    radio, _ = open_radio("type=b200", 1e6, patience=10)
    stream = Stream(radio, Sink(lambda reads: clock.sleep({10: 9, 200: 11}.get(reads, 0))))
    stream.run(radio.now() + Fraction(1, 10), 1, threading.Event())
    assert stream.notices.counts[OVERFLOW] == 1 and stream.received == 400_000


def test_a_stop_is_quick_though_a_pending_overflow_starts_the_stream_again(open_radio, clock):
    radio, _ = open_radio("addr=a", 250e3)
    stop, stopped = threading.Event(), []

    def stall_and_stop(_):
        clock.sleep(20)
        stop.set()
        stopped.append(clock.monotonic())

    Stream(radio, Sink(stall_and_stop)).run(radio.now() + Fraction(1, 10), None, stop)
    assert clock.monotonic() - stopped[0] < 0.5
    assert radio.streamer._start is None


def test_every_frame_goes_out_though_send_blocks(open_radio, clock):
    radio, plan = open_radio("type=b200", 10e6, "tx")  # its buffer holds 3 ms
    plan = dataclasses.replace(plan, devices=(Signal(0, np.full(9000, 0.1, "c8"), {"id": 3}),))
    radio.streamer._emitter.emit = lambda *_: None
    file, frames = io.StringIO(), FrameClock(radio.rate, Fraction(plan.period))
    player = Player(radio, Composer(plan, 2, Traffic()), TruthLog(file, plan), lambda _: frames)
    start, leads = radio.now() + Fraction(1, 2), []
    send = radio.streamer.send
    radio.streamer.send = lambda *arguments: (send(*arguments), leads.append(player._free_from - radio.now()))[0]
    player.play(start, start + Fraction(3, 10), lambda: True, lambda: None)
    assert max(leads[2:]) < 0.004
    assert [json.loads(line)["devices"] for line in file.getvalue().splitlines()] == [[{"id": 3}]] * 300
    assert "unsure" not in file.getvalue() and player.notices.counts == {}


def test_hosts_that_are_apart_number_the_pps_alike_with_the_phase_that_one_suggests(open_radio, clock, caplog):
    def seconds_apart(pps_phase):
        """The second host is 0.3 s ahead, so the same pulse comes that much later in its second."""
        radios = [open_radio(f"pps_phase={phase}", 1e6, pps_phase=pps_phase)[0] for phase in (0.35, 0.65)]
        return round(float(radios[1].now() + Fraction(3, 10) - radios[0].now()), 6)

    assert seconds_apart(0) == 1
    assert "--pps-phase 0.35" in caplog.text and "--pps-phase 0.65" in caplog.text
    assert seconds_apart(0.35) == seconds_apart(0.65) == 0


def test_a_crystal_moves_the_time_and_the_carrier(open_radio, clock):
    sender, _ = open_radio("serial=A,ppm=7,max_cfo=0", 1e6, "tx", "internal")
    receiver, _ = open_radio("serial=B,ppm=-3,max_cfo=0,snr_db=30", 1e6, "rx", "internal")
    before = sender.now() - receiver.now()
    clock.sleep(100)
    assert float(sender.now() - receiver.now() - before) == pytest.approx(1e-3, abs=1e-8)
    sender.streamer._emitter.emit(Fraction(clock.ns, 10**9), np.full((2, 2000), 0.1, "c8"))
    receiver.streamer._listener.begin(Fraction(clock.ns, 10**9))
    tone = receiver.streamer._listener.hear(0, 2000)[0, 100:]
    assert np.angle(np.vdot(tone[:-40], tone[40:])) / (2 * np.pi * 40e-6) == pytest.approx(9200, abs=30)
