import re

import pytest
from pages import Reader, pattern_of

import sdr_jadce


@pytest.fixture
def follow(tmp_path, binary, repository):
    reader = Reader(tmp_path, binary, repository)

    def follow(name):
        reader.follow((repository / "docs/how-to" / name).read_text())
        return reader

    yield follow
    reader.close()


def figure(label, report):
    return float(re.search(label + r"\s+([\d.e-]+)", report)[1])


def test_a_shown_line_may_differ_only_in_its_numbers():
    pattern = pattern_of("framing   period 4000, offset -1.5e-3 ... frame")
    assert re.search(pattern, "first\nframing period 10, offset 7 with 3 in a frame\n")
    assert not re.search(pattern, "framing period 10, offset none with 3 in a frame\n")
    assert not re.search(pattern, "no framing period 10, offset 7 with 3 in a frame\n")


def test_the_feeds_page_leads_to_a_score(follow):
    report, = follow("feeds.md").outputs_of("sdr-jadce eval")
    assert figure("frames scored", report) > 50 and figure("missed detections", report) < 0.01


def heard_in(path):
    """Each decoded device of a result file, in order."""
    return [device for record in sdr_jadce.load(path) for device in record["devices"] if "message" in device]


def test_each_step_of_the_testbed_page_delivers_messages(follow):
    pytest.importorskip("uhd")
    reader = follow("testbed.md")
    first = heard_in(reader.folder / "first.jsonl")
    assert len(first) > 100 and {(device["id"], device["message"]) for device in first} == {(17, b"hello from 17")}
    assert first[-1]["cfo_hz"] == pytest.approx(-20 * 920, abs=200)  # 20 ppm of 920 MHz

    for name in "received.jsonl", "results.jsonl":
        heard = heard_in(reader.folder / name)
        for device, file in (17, "b.txt"), (42, "c.txt"):
            lines = [f"{device} {found['message'].decode()}\n" for found in heard if found["id"] == device]
            assert "".join(lines) == (reader.folder / file).read_text(), name
        # The measured advance aims at the middle of 8 samples, and the crystals' 18 kHz are corrected.
        assert all(2 < device["delay_samples"] < 6 and abs(device.get("cfo_hz", 0)) < 200 for device in heard), name
    for report in reader.outputs_of("sdr-jadce eval"):
        assert figure("frames scored", report) > 120 and figure("missed detections", report) == 0, report
        assert figure("per silent device", report) < 3e-3, report  # 1e-3 is asked for
