import subprocess
import sys

import numpy as np
import pytest

import sdr_jadce


def ids(records):
    return [[device["id"] for device in record["devices"]] for record in records]


def test_blocks_are_the_truths_pilots_and_channels_in_the_noise(binary):
    pilots, blocks, truth = sdr_jadce.simulate(length=11, devices=37, antennas=5, activity=0.1, snr="10..20",
                                               frames=60, noise_power=3)
    assert pilots.shape == (11, 37) and blocks.shape == (60, 11, 5) and len({len(sent) for sent in ids(truth)}) > 3
    left = [block - sum(np.outer(pilots[:, d["id"]], d["channel"]) for d in record["devices"])
            for block, record in zip(blocks, truth)]
    assert np.mean(np.abs(left) ** 2) == pytest.approx(3, rel=0.08)


@pytest.mark.parametrize("flags", [dict(sps=3, lead=41, delay="0..0.6"), dict(message="ü{id}", guard=19),
                                   dict(beacon=63, beacon_snr=15), dict(code="conv", antennas=1, active=1, snr=30)])
def test_whole_frames_carry_the_flags_that_read_them(binary, flags):
    cell = dict(length=13, devices=21, antennas=5, active=2, snr="12..15", frames=12)
    pilots, blocks, truth = sdr_jadce.simulate(**{**cell, **flags})
    found = sdr_jadce.detect(pilots, blocks, false_alarm=1e-7, **truth[0]["framing"])
    assert ids(found) == ids(truth) and [r["sample"] for r in found] == [r["sample"] for r in truth]
    if "message" in flags:
        assert truth[0]["devices"][0]["message"] == f"ü{ids(truth)[0][0]}".encode()


def test_a_function_a_list_and_a_file_are_scored_alike(binary, tmp_path):
    cell = sdr_jadce.simulate(length=13, devices=21, antennas=5, active=4, snr=15, frames=10)
    first_only = [sent[:1] for sent in ids(cell.truth)]
    (tmp_path / "mine.csv").write_text("frame,id\n" + "".join(f"{f},{n}\n" for f, (n,) in enumerate(first_only)))
    halved = [{d["id"]: d["channel"] / 2 for d in record["devices"]} for record in cell.truth]
    detectors = {"list": first_only, "file": tmp_path / "mine.csv", "v1.2": halved, "all": lambda a, y: range(21)}
    scores = sdr_jadce.compare(*cell, detectors, output=tmp_path / "out", format="svg", noise_power=1)
    assert {name: s["missed"] for name, s in scores.items()} == {
        "sdr-jadce": 0, "list": 0.75, "file": 0.75, "v1.2": 0, "all": 0}
    assert scores["all"]["false_alarms"] == 1 and scores["v1.2"]["nmse"] == pytest.approx(0.25)
    assert ">v1.2<" in (tmp_path / "out/missed-by-snr.svg").read_text()
    for wrong in (first_only[1:], lambda a, y: np.ones(21, bool), lambda a, y: None, lambda a, y: [21]):
        with pytest.raises(sdr_jadce.Error):
            sdr_jadce.compare(*cell, {"wrong": wrong})


def test_the_example_compares_a_matching_pursuit(binary, repository, tmp_path):
    command = [sys.executable, repository / "examples/compare_detector.py"]
    printed = subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True, timeout=120).stdout
    ours, theirs = (float(line.split("missed")[1].split()[0]) for line in printed.splitlines())
    assert 0 < ours < theirs < 0.3 and (tmp_path / "comparison/missed-by-snr.svg").exists()
