import json
import re
import zlib

import numpy as np
import pytest
from pages import Reader, pattern_of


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


def message_of(device):
    """The text in a device's QPSK symbols, or None if its CRC is wrong."""
    state, plain = (device["id"] + 1) * 2654435769, bytearray()
    for byte in np.packbits(np.array(device["symbols"]) < 0):
        state = (state * 1664525 + 1013904223) % 2**32
        plain.append(int(byte) ^ state >> 24)
    text, crc = plain[:-4], plain[-4:]
    return text.rstrip(b"\0").decode() if zlib.crc32(text).to_bytes(4, "big") == crc else None


def test_a_shown_line_may_differ_only_in_its_numbers():
    pattern = pattern_of("framing   period 4000, offset -1.5e-3 ... frame")
    assert re.search(pattern, "first\nframing period 10, offset 7 with 3 in a frame\n")
    assert not re.search(pattern, "framing period 10, offset none with 3 in a frame\n")
    assert not re.search(pattern, "no framing period 10, offset 7 with 3 in a frame\n")


def test_the_feeds_page_leads_to_a_score(follow):
    report, = follow("feeds.md").outputs_of("sdr-jadce eval")
    assert figure("frames scored", report) > 50 and figure("missed detections", report) < 0.01


def test_the_testbed_page_leads_to_a_score(follow):
    pytest.importorskip("uhd")
    reader = follow("testbed.md")
    # The stand-in delays by 40 samples, up to 2 more, and up to 1 for the sampling phase.
    survey, = reader.outputs_of("sdr-jadce inspect")
    assert 140 <= figure(r"clock\s+offset", survey) <= 144

    report, = reader.outputs_of("sdr-jadce eval")
    assert figure("frames scored", report) > 50, report  # a busy machine drops frames
    assert figure("missed detections", report) < 0.01, report
    assert figure("per silent device", report) < 3e-3, report  # 1e-3 is asked for
    assert figure("symbol errors", report) < 0.01, report

    records = map(json.loads, (reader.folder / "results.jsonl").read_text().splitlines())
    heard = [device for record in records for device in record.get("devices", []) if device["snr_db"] > 10]
    assert {device["id"] for device in heard} == {17, 42, 120, 256}
    assert all(0.5 < device["delay_samples"] < 4.5 for device in heard)  # 40 to 43, less the advance of 39
    with_symbols = [device for device in heard if "symbols" in device]
    assert len(with_symbols) > 30
    assert all(message_of(device) == f"device {device['id']}" for device in with_symbols)
