import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import sdr_jadce
from sdr_jadce._convert import digitalrf

SECOND = 1_700_000_000
FIRST = SECOND * 1000 // 3 + 1  # at 1000/3 samples a second, this is 1 ms after that second


@pytest.fixture(autouse=True)
def small_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(digitalrf, "READ_BYTES", 500)


def write(channel, second, stretches, antennas, filled=()):
    """Each sample's I is its count from FIRST, and its Q is its antenna."""
    counts = np.concatenate([np.arange(*stretch) for stretch in stretches])
    data = np.zeros((len(counts), len(antennas)), [("r", "<i2"), ("i", "<i2")])
    data["r"], data["i"] = counts[:, None], antennas
    data[np.isin(counts, filled)] = (-32768, -32768)
    path = Path("top", channel, "2023-11-14T22-00-00", f"rf@{SECOND + second}.000.h5")
    path.parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file["rf_data"] = data
        file["rf_data"].attrs["is_continuous"] = int(len(filled) > 0)
        index = [(FIRST + first, np.searchsorted(counts, first)) for first, _ in stretches]
        file["rf_data_index"] = np.array(index, "u8")
    with h5py.File(path.parents[1] / "drf_properties.h5", "w") as file:
        file.attrs.update(sample_rate_numerator=np.uint64(1000), sample_rate_denominator=np.uint64(3))
    return path


@pytest.mark.parametrize("source, antennas, stretches", [
    ("top/ch2", 2, [(0, 100), (150, 400)]),
    ("top/ch2/drf_properties.h5", 2, [(0, 100), (150, 400)]),
    (f"top/ch2/2023-11-14T22-00-00/rf@{SECOND}.000.h5", 2, [(0, 100), (150, 333)]),
    ("top", 3, [(0, 100), (150, 200), (230, 380)]),
])
def test_gaps_rate_and_time_are_kept(source, antennas, stretches):
    write("ch2", 0, [(0, 100), (150, 333)], [0, 1])
    write("ch2", 1, [(333, 400)], [0, 1])
    write("ch10", 0, [(0, 400)], [2], filled=[*range(200, 230), *range(380, 400)])

    meta = json.loads(sdr_jadce.convert(source, "out").read_text())
    values = np.fromfile("out.sigmf-data", "<i2").reshape(-1, antennas, 2)
    counts = np.concatenate([np.arange(*stretch) for stretch in stretches])
    assert np.all(values[..., 0] == counts[:, None]) and np.all(values[..., 1] == np.arange(antennas))
    assert [capture["core:global_index"] for capture in meta["captures"]] == [first for first, _ in stretches]
    assert meta["global"]["core:sample_rate"] == 1000 / 3
    assert meta["captures"][0]["core:datetime"] == "2023-11-14T22:13:20.001000Z"


def test_files_that_overlap_are_refused():
    write("ch0", 0, [(0, 100)], [0])
    write("ch0", 1, [(90, 120)], [0])
    with pytest.raises(sdr_jadce.Error, match="before the end"):
        sdr_jadce.convert("top", "out")
