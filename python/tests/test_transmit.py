"""Messages on their way to the air, and devices that follow a beacon."""
import itertools
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest
from radios import PATIENCE, Lab, await_ready, finish, wait_for

import sdr_jadce
from sdr_jadce.__main__ import main
from sdr_jadce._radio.downlink import Tracker
from sdr_jadce._radio.outbox import MOST_WAITING, Outbox, read_messages
from sdr_jadce._radio.plan import modulator, read_plan

pytest.importorskip("uhd")
CODED = {"payload_window": "130:100", "modulation": "qpsk", "code": "conv"}  # 6 bytes fit


@pytest.fixture
def lab(tmp_path, binary):
    lab = Lab(tmp_path, binary)
    lab.configure(**CODED)
    lab.flags = [f"--config={lab.folder}/lab.yaml", "--devices=3,12"]
    yield lab
    lab.close()


def said_in(truth):
    return [(device["id"], bytes.fromhex(device["message"])) for line in truth for device in line["devices"]]


def test_a_file_reads_alike_however_it_was_saved(lab):
    path, plan = lab.folder / "messages.txt", read_plan(lab.flags)
    path.write_bytes("\ufeff3 20 °C\r\n\r\n 12\t b \n3\n12 end".encode())
    assert list(read_messages(str(path), False, plan)) == [(3, "20 °C".encode()), (12, b" b "), (3, b""), (12, b"end")]
    path.write_text("3 00FF 0a\n")
    assert list(read_messages(str(path), True, plan)) == [(3, b"\x00\xff\n")]


def test_any_line_is_a_message_or_a_refusal(lab):
    path, plan, random = lab.folder / "messages.txt", read_plan(lab.flags), np.random.default_rng(1)
    outcomes = set()
    for trial in range(500):
        path.write_bytes(b"3" + bytes(random.choice(list(b"  3a0\r\n\0\xff"), random.integers(8)).tolist()))
        try:
            outcomes.update(device for device, _ in read_messages(str(path), trial % 2 == 0, plan))
        except sdr_jadce.UsageError:
            outcomes.add("refused")
    assert outcomes == {3, "refused"}


@pytest.mark.parametrize("line, words", [("3 seven b", "line 2: a message of 7 bytes is too long: 6 bytes fit"),
                                         ("4 hi", "device 4 is not one of --devices 3,12"), ("hi", "a device's id")])
def test_a_file_with_a_wrong_line_is_refused_before_anything_is_sent(lab, capsys, line, words):
    (lab.folder / "messages.txt").write_text(f"3 fine\n{line}\n")
    assert main(lab.arguments("transmit", f"--devices 3,12 --messages {lab.folder}/messages.txt")) == 2
    assert words in capsys.readouterr().err and not (lab.folder / "air").exists()


def test_the_queue_is_bounded_and_keeps_each_devices_order(lab):
    drawn = itertools.count()
    outbox = Outbox(read_plan(lab.flags), ((12, n) for n in drawn), lambda device, message: message)
    wait_for(lambda: outbox.waiting == MOST_WAITING, "a full queue")
    assert outbox.take(0) is None and [outbox.take(1) for _ in range(3)] == [0, 1, 2]
    wait_for(lambda: outbox.waiting == MOST_WAITING, "a full queue")
    outbox.close()
    outbox._filler.join(PATIENCE)
    assert next(drawn) == MOST_WAITING + 4  # one more was in the writer's hand
    with pytest.raises(sdr_jadce.Error, match="256 messages waiting"):
        outbox.check()


def test_a_messages_signal_is_the_pilot_and_its_symbols(lab):
    lab.configure(**CODED, sps=None)
    with modulator(lab.flags) as modulate:
        signal = modulate(12, b"{id}\0")
    symbols = sdr_jadce.encode(12, b"{id}\0", count=100, modulation="qpsk", code="conv")
    expected = np.r_[np.load(lab.folder / "pilots.npy")[:, 12], np.zeros(100), symbols]
    np.testing.assert_allclose(signal.samples, 0.7 * expected, atol=1e-6)
    assert (signal.start, signal.truth["message"]) == (100, "7b69647d00")


def test_python_sends_what_comes_before_a_message_that_is_too_long(lab):
    messages = [(3, b"\0\n\xff"), (12, "twelve"), (3, b""), (3, b"too long")]
    with pytest.raises(sdr_jadce.UsageError, match="6 bytes fit"):
        sdr_jadce.transmit(messages, config=lab.folder / "lab.yaml", frequency="920M", devices=[3, 12],
                           truth=lab.folder / "truth.jsonl", dry_run=lab.folder / "air")
    assert said_in(lab.lines("truth.jsonl")) == [(3, b"\0\n\xff"), (12, b"twelve"), (3, b"")]


def test_a_device_is_silent_while_its_pipe_is(lab):
    truth = lab.folder / "truth.jsonl"
    arguments = lab.arguments("transmit", f"--devices 3 --messages - --hex --truth {truth}")
    child = subprocess.Popen([sys.executable, "-m", "sdr_jadce", *arguments], stdin=subprocess.PIPE)
    lab.children.append(child)
    with child.stdin:
        wait_for(lambda: truth.exists() and truth.read_text().count("\n") > 20, "silent frames")
        assert list(lab.folder.glob("air/*.bursts")) == []
        child.stdin.write(b"3 beef\n")
        child.stdin.flush()
        wait_for(lambda: "beef" in truth.read_text(), "the message")
        child.terminate()
        assert child.wait(PATIENCE) == 0
    assert said_in(lab.lines("truth.jsonl")) == [(3, b"\xbe\xef")]


def beacon(sample, **changes):
    return {"locked": True, "sample": sample, "cfo_hz": -900, "drift_ppm": 20, "drift_error_ppm": 0.1, **changes}


def test_a_followers_clock_predicts_beacons_and_keeps_its_count_through_a_pause():
    tracker, first, now = Tracker(Fraction(10**6), 5000), 7 * 10**6, Fraction(7)
    tracker.hear(beacon(1000.25, drift_error_ppm=50), first)
    assert tracker.clock_at(now) is None
    tracker.hear(beacon(1000.25, cfo_hz=-1100), first)
    clock = tracker.clock_at(now)
    assert (clock.sample_of(1400), clock.sample_of(1500), clock.cfo_hz) == (7_001_000, 7_501_010, -1000)
    assert tracker.clock_at(now + Fraction(11, 10)) is None  # the search has fallen behind

    tracker.hear({"locked": False}, first)
    assert tracker.clock_at(now) is None
    tracker.hear(beacon(20.5), first + 1_001_000)
    assert (tracker.clock_at(now).name, tracker.clock_at(now).sample_of(1600)) == (clock.name, 8_001_020)
    tracker.hear(beacon(7000), first + 1_001_000)  # the array has started again
    assert tracker.clock_at(now).name != clock.name


def test_a_follower_is_silent_without_the_beacon_and_says_so(lab):
    lab.sdr_jadce("pilots", "--pilots=pilots.npy", "--sps=4", "--beacon=63", "--export=tx")
    lab.configure(pin_clock=None, sync="tx/beacon.npy", period=2500, offset=500)
    follower = lab.start("transmit", "--reference internal --follow --advance 37 --devices 3 --truth truth.jsonl "
                                     "--max-ppm 10 --args serial=B,ppm=3,snr_db=20,overflow_every=2.5")
    wait_for(lambda: "nothing is sent" in follower.log() or follower.poll() is not None, "the warning")
    assert list(lab.folder.glob("air/*.bursts")) == [], follower.log()

    array = lab.start("receive", "--reference internal --beacon --args serial=A,ppm=-4")
    await_ready(array)
    wait_for(lambda: len((lab.folder / "truth.jsonl").read_text()) > 5000, "frames")
    finish(array)
    ended = time.time()
    wait_for(lambda: "lost the beacon" in follower.log().rpartition("locked to the beacon")[2], "silence")
    log = finish(follower)
    carrier = int(log.partition("its carrier ")[2].split()[0])
    assert carrier == pytest.approx(7 * 920, abs=150), log
    assert lab.lines("truth.jsonl")[-1]["time_ns"] < (ended + 1.5) * 1e9
