import inspect
import json
import re
import socket
import struct
import threading
from fractions import Fraction

import numpy as np
import pytest
from radios import PATIENCE, Lab, await_ready, finish

from sdr_jadce.__main__ import main
from sdr_jadce._radio import receive, timing
from sdr_jadce._radio.bursts import Composer, Traffic
from sdr_jadce._radio.clock import FrameClock
from sdr_jadce._radio.plan import Feed, Plan, Signal
from sdr_jadce._radio.vita import VitaSender

uhd = pytest.importorskip("uhd")


@pytest.fixture
def lab(tmp_path, binary):
    lab = Lab(tmp_path, binary)
    np.save(lab.folder / "beacon.npy", np.exp(-1j * np.pi * 25 * np.arange(127) * np.arange(1, 128) / 127))
    yield lab
    lab.close()


def parameters_of(method):
    """The names in each of a pybind11 method's signatures."""
    signatures = re.findall(r"\(self: [^,)]+(.*)\) ->", method.__doc__)
    return [re.findall(r", (\w+): ", signature) for signature in signatures]


def test_the_stand_in_has_only_uhds_methods_and_fields():
    from sdr_jadce._radio.standin import receiving, transmitting, usrp
    pairs = [(usrp.StandInUSRP, uhd.usrp.MultiUSRP), (receiving.RXStreamer, uhd.usrp.RXStreamer),
             (transmitting.TXStreamer, uhd.usrp.TXStreamer)]
    checked = 0
    for ours, real in pairs:
        for name, method in inspect.getmembers(ours, inspect.isfunction):
            if name.startswith("_"):
                continue
            names = list(inspect.signature(method).parameters)[1:]
            unnamed = [f"arg{i}" for i in range(len(names))]
            assert {tuple(names), tuple(unnamed)} & set(map(tuple, parameters_of(getattr(real, name)))), name
            checked += 1
    assert checked > 40
    for ours in receiving.RXMetadata, transmitting.TXAsyncMetadata:
        for name in (name for name in vars(ours) if not name.startswith("_")):
            assert isinstance(getattr(ours(), name), type(getattr(ours.__base__(), name))), name


def test_a_packet_has_the_time_and_the_antennas_in_turn():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(PATIENCE)
        sender = VitaSender(Feed(*listener.getsockname(), (), False), 7, 2, 16)
        sender.describe(Fraction(10**6), 920e6)
        parts = np.array([[1, -2, 3, 4, 5, 6], [11, 12, 13, 14, 15, 16]], np.int16)
        sender.send(1_772_359_200 * 10**6 + 999_999, parts.view(np.uint32))
        sender.close()
        context, first, second = (listener.recv(100) for _ in range(3))
    assert struct.unpack_from(">II", context) == (0x4060000C, 7)
    assert struct.unpack(">20xIqqI4x", context) == (0x08208000, 920 * 10**6 << 20, 10**6 << 20, 0xA00003CF)
    assert struct.unpack(">IIIQ8h", first) == (0x10600009, 7, 1_772_359_200, 999_999 * 10**6,
                                               1, -2, 11, 12, 3, 4, 13, 14)
    assert struct.unpack(">IIIQ4h", second) == (0x10610007, 7, 1_772_359_201, 10**6, 5, 6, 15, 16)


def test_bursts_keep_the_frame_clock_and_leave_a_gap():
    devices = tuple(Signal(-2, np.full(90, value, np.complex64), {}) for value in (1, 2, 4))
    plan = Plan(1e4, 9e8, 0, 1, 100, 0, True, None, devices, None)
    composer, clock = Composer(plan, 2, Traffic(advance=3)), FrameClock(Fraction(10**4), Fraction(100))
    burst, samples = composer.compose(clock, composer.first_frame_after(clock, Fraction(7)), None)
    assert (burst.first_frame, burst.start, burst.end) == (701, Fraction(70095, 10**4), Fraction(70285, 10**4))
    assert [len(sent) for sent in burst.sent] == [3, 3, 0]  # 10 samples are too short a gap
    one_frame = np.r_[np.ones(90), np.zeros(10)]
    assert np.array_equal(samples, np.outer([2.5, 1], np.tile(one_frame, 2)[:190]))


FOLLOWING = {"pin_clock": None, "sync": "beacon.npy"}
REFUSALS = [
    ("receive", "--channels 1,2", {}, 2, "channel 2: the radio has 2 rx channels"),
    ("receive", "", {"antennas": 4}, 2, "--args addr0=...,addr1=..."),
    ("receive", "--channels 0", {}, 2, "--channels names 1"),
    ("receive", "--args serial=A --args serial=B", {}, 2, "?stream=0,1"),
    ("receive", "", {"inputs": "capture.dat"}, 2, "vita49://"),
    ("receive", "", {"sample_rate": None}, 2, "sample-rate"),
    ("receive", "--args master_clock_rate=245.76e6", {"sample_rate": "1M"}, 2,
     "does not divide the 999024.3902 S/s that the radio 'master_clock_rate=245.76e6' granted for sample-rate 1000000, "
     "so frames cannot start on each PPS. Its master clock is 245760000 Hz: try sample-rate 983040 with period 1024"),
    ("transmit", "--devices 1", {"period": 1100}, 2, "period 1100 does not divide the 250000 S/s"),
    ("receive", "--args addr0=a,addr1=b,unlock_after=0", {}, 1, "motherboard 1 of the radio 'addr0=a,addr1=b,unlock"),
    ("transmit", "--devices 1 --args unlock_after=0", {}, 1, "connect 10 MHz to its REF IN"),
    ("receive", "--args addr0=a,addr1=b,no_pps_after=0", {}, 1, "sees no PPS"),
    ("receive", "--reference internal", {}, 2, "shared 10 MHz and PPS"),
    ("receive", "--gain 90", {}, 2, "takes 0 to 76 dB"),
    ("transmit", "--devices 1 --port RX2", {}, 2, "has TX/RX"),
    ("transmit", "--devices 1 --frequency 920", {}, 2, "no nearer than 70000000 Hz"),
    ("transmit", "--devices 20", {}, 2, "id 20 is not one of the 20"),
    ("transmit", "--devices 1", {"pin_clock": None}, 2, "pin-clock: true"),
    ("transmit", "--devices 1 --truth {}/lab.yaml", {}, 2, "other than a transmitter's truth"),
    ("transmit", "--devices 1 --message hello", {}, 2, "need payload-window"),
    ("transmit", "--devices 1 --message hello", {"payload_window": "130:20"}, 2, "lengthen payload-window"),
    ("transmit", "--devices 1", {"payload_window": "900:50"}, 2, "period 1000: payload-window ends 1097 samples"),
    ("transmit", "--devices 1 --beacon", FOLLOWING, 2, "offset 100: the beacon takes the first 127 samples"),
    ("transmit", "--devices 1 --reference internal", {**FOLLOWING, "offset": 200}, 2, "Add --beacon"),
    ("transmit", "--devices 1 --follow", {}, 2, "has no sync"),
    ("receive", "--beacon", {}, 2, "has no sync"),
    ("transmit", "--devices 1 --follow --beacon", {**FOLLOWING, "offset": 200}, 2, "either sends the beacon or"),
    ("transmit", "--devices 1 --follow", {**FOLLOWING, "offset": 200, "max_delay": None}, 2, "max-delay of at least"),
    ("transmit", "--devices 1 --messages -", {}, 2, "0 bytes fit"),
    ("transmit", "--devices 1 --messages - --message hi", {"payload_window": "130:50"}, 2, "only one source"),
    ("transmit", "--devices 1 --advance soon", {}, 2, "--advance"),
    ("transmit", "--devices 1 --perod 5", {}, 2, "the nearest is --period"),
]


@pytest.mark.parametrize("command, flags, changes, code, words", REFUSALS, ids=range(len(REFUSALS)))
def test_a_wrong_set_up_says_what_to_do(lab, capsys, monkeypatch, command, flags, changes, code, words):
    monkeypatch.setattr(timing, "LOCK_SECONDS", 0.1)
    lab.configure(**changes)
    assert main(lab.arguments(command, "--duration 0.01 " + flags.format(lab.folder))) == code
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("fault, words", [("_unlock_after", "not locked"), ("_no_pps_after", "sees no PPS")])
def test_channels_tune_at_one_instant_and_a_lost_clock_ends_the_stream(lab, fault, words):
    options, more = receive.parse(lab.arguments("receive", "--args addr0=a,addr1=b")[1:])
    plan = receive.read_plan(receive.plan_flags(options, more))
    (radio,), _, clocks = receive.set_up(plan, options, [0, 3])
    first, _, _, last = radio.usrp.rx_channels
    assert first.tuned_at is not None and first.tuned_at == last.tuned_at
    assert first.board.time_at(Fraction(51, 10)) == last.board.time_at(Fraction(51, 10)) == 5  # the PPS comes at 0.1

    setattr(last.board, fault, 0)
    stop = threading.Event()
    with receive.ThreadPoolExecutor(1) as pool, pytest.raises(Exception, match=f"motherboard 1 .* {words}"):
        receive.watch([pool.submit(stop.wait, PATIENCE)], clocks, stop)
    assert stop.is_set()


def test_two_b210s_survive_overflows_and_the_truth_leaves_out_failed_bursts(lab):
    lab.configure("?stream=5,6", antennas=4, false_alarm="1e-6")
    b210s = " ".join(f"--args type=b200,serial={name},overflow_every=1,snr_db=5" for name in "AB")
    receiver = lab.start("receive", b210s)
    sender = lab.start("transmit", "--args late_every=0.3,underflow_every=0.5 --devices 3,4 --activity 0.7 "
                                   "--advance 38 --truth truth.jsonl")
    await_ready(receiver, sender)
    # `run` comes and goes while the radios stream.
    runs = [lab.sdr_jadce("run", "--config=lab.yaml", "--frames=500", "--max-latency=1m") for _ in range(2)]
    assert re.search(r"[1-9]\d* lost, [1-9]\d* overflows", finish(receiver))
    assert re.search(r"[1-9]\d* late bursts, [1-9]\d* underflows", finish(sender))

    truth = {line["time_ns"]: line for line in lab.lines("truth.jsonl")}
    assert np.diff(sorted(truth)).tolist() == [4_000_000] * (len(truth) - 1)
    sure = wrong_if_trusted = 0
    for record in (json.loads(line) for run in runs for line in run.splitlines()):
        if record["status"] != "ok" or record["time_ns"] not in truth:
            continue
        line = truth[record["time_ns"]]
        heard = [device["id"] for device in record["devices"] if device["snr_db"] > 0]
        is_right = heard == [device["id"] for device in line["devices"]]
        assert is_right or line.get("unsure"), (record, line)
        sure += "unsure" not in line
        wrong_if_trusted += not is_right
    assert sure > 100 and wrong_if_trusted > 0


def test_frames_follow_a_transmitted_beacon_without_any_reference(lab):
    lab.configure(**FOLLOWING, offset=200, noise_window="500:200", top_k=1)
    receiver = lab.start("receive", "--reference internal")
    sender = lab.start("transmit", "--reference internal --devices 9 --beacon")
    await_ready(receiver, sender)
    lab.sdr_jadce("run", "--config=lab.yaml", "--frames=300", "--max-latency=1m", "--output=out.jsonl")
    found = [record["devices"][0]["id"] for record in lab.lines("out.jsonl") if record["status"] == "ok"]
    assert len(found) > 30 and set(found) == {9}
