import json
import tracemalloc

import h5py
import numpy as np
import pytest
from cell import Cell, ids, noise

import sdr_jadce
from sdr_jadce.__main__ import main
from sdr_jadce._convert import arrays, traces

X = noise(np.random.default_rng(1), 96, 4).astype("c8")  # samples x antennas
PARTS = (X[..., None].view("f4") * 1000).astype("i2")


@pytest.fixture(autouse=True)
def small_reads(tmp_path, monkeypatch):
    """Works in an empty folder, and makes even these arrays take many reads."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(arrays, "READ_BYTES", 300)
    monkeypatch.setattr(traces, "READ_BYTES", 3000)


def save(**datasets):
    with h5py.File("in.h5", "w") as file:
        file.update(datasets)


def compound(x, names=("real", "imag")):
    return np.rec.fromarrays([x.real, x.imag], names=names)


def save_matlab(**variables):
    """Version 7.3 has a text header, reverses the axes, and keeps a complex number as a compound."""
    with h5py.File("in.h5", "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            file.create_dataset(name, data=compound(value) if np.iscomplexobj(value) else value, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open("in.h5", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def converted(source="in.h5", **options):
    meta = json.loads(sdr_jadce.convert(source, "out", **options).read_text())
    dtype = {"cf32_le": "<c8", "cf64_le": "<c16", "ci16_le": "<2i2"}[meta["global"]["core:datatype"]]
    values = np.fromfile("out.sigmf-data", dtype)
    return values.reshape(-1, meta["global"]["core:num_channels"], *values.shape[1:]), meta


@pytest.mark.parametrize("stored, options, expected", [
    (X, {}, X),
    (X.T.astype(">c16"), {}, X),
    (X.astype("c16") / 3, {}, X.astype("c16") / 3),
    (X[:, 0], {}, X[:, :1]),
    (X[None], {}, X),
    (compound(X, ("I", "Q")), {}, X),
    (PARTS.swapaxes(0, 1).astype(">i2"), {}, PARTS),
    (PARTS[:, 0], {}, PARTS[:, :1]),
    (X[:6].T, {"antennas": 4}, X[:6]),
    (X[:4].T, {"axes": "antenna, sample"}, X[:4]),
    (X.reshape(6, 16, 4).swapaxes(1, 2), {"antennas": 4}, X),
    (X.reshape(6, 16, 4).transpose(1, 2, 0), {"axes": "Samples,antennas,frames"}, X),
])
def test_plain_arrays_keep_every_sample(stored, options, expected):
    save(**{"run/rx": stored, "gains": np.ones(3), "offset": 1j})
    np.testing.assert_array_equal(converted(**options)[0], expected)


@pytest.mark.parametrize("value, options", [
    (X, {}), (X.T, {}), (X.reshape(6, 16, 4), {"axes": "frame,sample,antenna"}), (X[..., None].view("f4"), {}),
])
def test_matlab_arrays_and_the_scalars_beside_them(value, options):
    save_matlab(rx=value, Fs=5e6, center_freq=3.6e9, positions=np.ones((4, 2)))
    samples, meta = converted(**options)
    np.testing.assert_array_equal(samples, X)
    assert (meta["global"]["core:sample_rate"], meta["captures"][0]["core:frequency"]) == (5e6, 3.6e9)


def test_a_name_picks_one_of_several_arrays():
    save_matlab(**{"capture/rx": X, "pilots": 2 * X})
    with pytest.raises(sdr_jadce.UsageError, match=r"in.h5:NAME from: capture/rx \(96 x 4\), pilots"):
        converted()
    np.testing.assert_array_equal(converted("in.h5:capture.rx")[0], X)


@pytest.mark.parametrize("stored, arguments, message", [
    (X[:6], "in.h5", "either way round"),
    (X.reshape(6, 16, 4), "in.h5", "--axes frame,sample,antenna"),
    (X.real, "in.h5", "no complex array"),
    (X[:0], "in.h5", "no complex array"),
    (X, "in.h5:tx", "has no 'tx'; its complex arrays are: rx"),
    (X, "in.h5 --antennas 5", "antennas 5"),
    (X, "in.h5 --axes sample,sample", "name each axis"),
    (X, "in.h5 --sample-rate 0", "sample-rate 0"),
    (X, __file__, "is not HDF5"),
])
def test_a_doubt_is_refused_and_writes_nothing(stored, arguments, message, capsys, tmp_path):
    save(rx=stored)
    assert main(["convert", *arguments.split(), "-o", "out"]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in.h5"]


def test_an_earlier_recording_is_set_aside_and_a_damaged_file_touches_nothing(tmp_path):
    save(rx=X)
    converted()
    save(rx=2 * X)
    assert main(["convert", "in.h5", "-o", "out.sigmf-meta", "--sample-rate", "2.5MS/s"]) == 0
    assert json.loads((tmp_path / "out.sigmf-meta").read_text())["global"]["core:sample_rate"] == 2.5e6
    assert (tmp_path / "out.1.sigmf-data").read_bytes() == X.tobytes()

    with h5py.File("in.h5", "w") as file:
        file.create_dataset("rx", data=X, chunks=(16, 4), compression="gzip").id.write_direct_chunk((80, 0), b"junk")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["convert", "in.h5", "-o", "out"]) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_memory_does_not_follow_the_size_of_the_file(monkeypatch):
    monkeypatch.setattr(arrays, "READ_BYTES", 1 << 18)
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("rx", (4, 1 << 20), "c8")
    tracemalloc.start()
    sdr_jadce.convert("in.h5", "out")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 << 20  # an eighth of the array


def save_trace(slots, schedule, cells=1, **attributes):
    """slots is frames x the schedule's slots x samples x antennas x (I, Q). It goes into the last cell."""
    frames, _, samples, antennas, _ = slots.shape
    with h5py.File("in.h5", "w") as file:
        for letter, name in {"P": "Pilot_Samples", "U": "UplinkData", "N": "Noise_Samples"}.items():
            chosen = slots[:, [each == letter for each in schedule]].swapaxes(2, 3)
            if chosen.size > 0:
                shape = (chosen.shape[1], antennas, 2 * samples)
                dataset = file.create_dataset("Data/" + name, (200, cells, *shape), ">i2", chunks=(1, 1, 1, *shape[1:]))
                dataset[:frames, -1] = chosen.reshape(frames, *shape)
        file["Data"].attrs.update({"BS_FRAME_SCHED": [schedule] * 2, "RATE": [5e6], "FREQ": [3.6e9], **attributes})


SLOTS = np.random.default_rng(1).integers(-2000, 2000, (7, 9, 10, 4, 2))


@pytest.mark.parametrize("attributes, frames", [
    ({"MAX_FRAME": [5]}, 5), ({"MAX_FRAME": [0]}, 7), ({"BS_FRAME_SCHED": np.bytes_("BGNPUGPUD")}, 7),
])
def test_a_traces_slots_come_in_the_order_of_its_schedule(attributes, frames):
    save_trace(SLOTS, "BGNPUGPUD", PREFIX_LEN=[3], **attributes)
    samples, meta = converted()
    np.testing.assert_array_equal(samples, SLOTS[:frames, [2, 3, 4, 6, 7]].reshape(-1, 4, 2))
    assert meta["global"]["jadce:framing"] == {"period": "50", "offset": "13"}
    assert meta["global"]["core:sample_rate"] == 5e6
    assert meta["captures"] == [{"core:sample_start": 0, "core:global_index": 0, "core:frequency": 3.6e9}]


def test_a_traces_timing_one_kind_of_slot_and_one_cell():
    save_trace(SLOTS, "BGNPUGPUD", cells=2)
    meta = converted(keep_timing=True, cell=1)[1]
    assert meta["global"]["jadce:framing"] == {"period": "90", "offset": "10"}
    starts = [(capture["core:sample_start"], capture["core:global_index"]) for capture in meta["captures"]]
    assert starts[:3] == [(0, 0), (30, 40), (50, 90)]
    np.testing.assert_array_equal(converted("in.h5:UplinkData", cell=1)[0], SLOTS[:, [4, 7]].reshape(-1, 4, 2))
    for options, message in [({}, "has 2 cells"), ({"cell": 0}, "no samples"),
                             ({"cell": 1, "schedule": "NPUU"}, "has 1 of P")]:
        with pytest.raises(sdr_jadce.UsageError, match=message):
            converted(**options)


def test_a_trace_runs_as_it_is_and_a_slot_that_never_arrived_is_a_lost_frame(binary, caplog):
    cell = Cell()
    slots = np.ones((len(cell.ids), 3, cell.length, cell.antennas, 2))
    slots[:, 2] = np.round(cell.blocks[..., None].view("f8") * 32768)
    slots[5, 2] = 0
    save_trace(slots, "BUP")
    records = sdr_jadce.detect(cell.pilots, sdr_jadce.convert("in.h5", "out"), **cell.flags)
    assert ids(records) == [*cell.ids[:5], [], *cell.ids[6:]]
    assert records[5]["status"] == "lost"
    assert "1 slots were never recorded" in caplog.text
