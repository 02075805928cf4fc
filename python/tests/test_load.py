"""The tables are written by the binary, and must load as the JSON lines of the same input do."""
import csv
import random
import subprocess

import numpy as np
import pandas
import pytest
import scipy.io
from cell import EchoingCell

import sdr_jadce
from sdr_jadce._records import convert

pytestmark = pytest.mark.usefixtures("binary")

CELL = EchoingCell()
NAMES = ["=1+1", "Küche, \"Ost\"", "007", "'quoted", "two\nlines"]


@pytest.fixture(scope="module")
def results(binary, tmp_path_factory):
    """A folder with out.jsonl, out.csv, out.npz and out.mat."""
    folder = tmp_path_factory.mktemp("results")
    arguments = CELL.save(folder)
    with open(folder / "names.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("id", "name"), *zip(CELL.ids[0] + CELL.ids[2], NAMES)])
    for extension in ("jsonl", "csv", "npz", "mat"):
        flags = ["--device-table=names.csv", "--channels", "--symbols", f"--output=out.{extension}"]
        subprocess.run([binary, "run", *flags, *arguments], cwd=folder, check=True, timeout=60)
    return folder


def assert_same(got, want, where="records"):
    assert type(got) is type(want) or {type(got), type(want)} == {int, float}, where  # JSON writes 1.0 as 1
    if isinstance(want, dict):
        assert got.keys() == want.keys(), where
        for key in want.keys() - {"run"}:
            assert_same(got[key], want[key], f"{where}.{key}")
    elif isinstance(want, list):
        assert len(got) == len(want), where
        for index, pair in enumerate(zip(got, want)):
            assert_same(*pair, f"{where}[{index}]")
    elif isinstance(want, np.ndarray):
        assert got.dtype == np.complex64, where
        np.testing.assert_allclose(got, want, rtol=1e-6, err_msg=where)
    else:
        assert got == (pytest.approx(want, rel=1e-6) if isinstance(want, float) else want), where


def test_json_lines_give_names_paths_and_symbols(results):
    records = sdr_jadce.load(results / "out.jsonl")
    CELL.check(records)
    assert [device["name"] for device in records[0]["devices"]] == NAMES[:3]


@pytest.mark.parametrize("extension", ["csv", "npz", "mat"])
def test_a_table_loads_as_the_json_lines_do(results, extension):
    assert_same(sdr_jadce.load(results / f"out.{extension}"), sdr_jadce.load(results / "out.jsonl"))


@pytest.mark.parametrize("compress", [False, True])
def test_arrays_that_were_saved_again_load_the_same(results, tmp_path, compress):
    arrays = dict(np.load(results / "out.npz"))
    (np.savez_compressed if compress else np.savez)(tmp_path / "a.npz", **arrays, note="mine")
    variables = {name: value for name, value in scipy.io.loadmat(results / "out.mat").items() if name[0] != "_"}
    scipy.io.savemat(tmp_path / "b.mat", variables, do_compression=compress)
    scipy.io.savemat(tmp_path / "c.mat", arrays, do_compression=compress)
    for name in ("a.npz", "b.mat", "c.mat"):
        assert_same(sdr_jadce.load(tmp_path / name), sdr_jadce.load(results / "out.jsonl"), name)


def test_hexadecimal_becomes_bytes():
    record = {"devices": [{"message": "00ff"}, {"message": ""}, {}]}
    convert(record, {"devices": {"message": bytes}})
    assert record == {"devices": [{"message": b"\0\xff"}, {"message": b""}, {}]}


def test_a_missing_file_is_pythons_own_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        sdr_jadce.load(tmp_path / "absent")


@pytest.mark.parametrize("options", [
    {"index": True},
    {"sep": ";", "decimal": ",", "lineterminator": "\r\n"},
    {"sep": "\t", "encoding": "utf-16"},
    {"encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL},
])
def test_a_table_that_was_shuffled_and_saved_again_loads_the_same(results, tmp_path, options):
    table = pandas.read_csv(results / "out.csv").sample(frac=1, random_state=1)
    table[table.columns[::-1]].to_csv(tmp_path / "saved.csv", **{"index": False, **options})
    assert_same(sdr_jadce.load(tmp_path / "saved.csv"), sdr_jadce.load(results / "out.jsonl"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_lines_load_under_a_tables_name_as_the_first_release_wrote_them(results, tmp_path, encoding):
    (tmp_path / "old.csv").write_text((results / "out.jsonl").read_text("utf-8").replace("\n", "\r\n"), encoding)
    assert_same(sdr_jadce.load(tmp_path / "old.csv"), sdr_jadce.load(results / "out.jsonl"))


def test_a_time_keeps_every_digit_or_is_left_out_with_a_warning(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("frame,id,status,time_ns\n0,,ok,1700000000000300001\n1,,ok,1.7E+18\n")
    assert [record.get("time_ns") for record in sdr_jadce.load(tmp_path / "t.csv")] == [1700000000000300001, None]
    assert "time_ns was rounded" in caplog.text


def test_half_a_json_line_at_the_end_is_left_out_with_a_warning(results, tmp_path, caplog):
    (tmp_path / "killed").write_bytes((results / "out.jsonl").read_bytes()[:-50])
    assert len(sdr_jadce.load(tmp_path / "killed")) == len(CELL.ids) - 1
    assert "cut short" in caplog.text


@pytest.mark.parametrize("text, message", [
    ("frame,device\n0,4\n", "the columns frame, id and status"),
    ("frame,id,status\n0,4,ok\n1,4.5,ok\n", 'line 3: id: "4.5" is not a whole number'),
    ("frame,id,status\n0,4,\n", 'line 2: status "" is not ok'),
    ("frame,id,status,power,snr_db\n0,4,ok,0.2", "line 2: it is cut short"),
    ('{"frame":0}\n', "line 1: it is not a record"),
])
def test_bad_text_is_an_error_that_names_the_place(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(sdr_jadce.Error, match=message):
        sdr_jadce.load(tmp_path / "bad")


def test_other_arrays_are_not_taken_for_results(results, tmp_path):
    scipy.io.savemat(tmp_path / "samples.mat", {"x": CELL.stream})
    with pytest.raises(sdr_jadce.Error, match="no array frames_frame"):
        sdr_jadce.load(tmp_path / "samples.mat")
    arrays = dict(np.load(results / "out.npz"))
    np.savez(tmp_path / "cut.npz", **{**arrays, "power": arrays["power"][1:]})
    with pytest.raises(sdr_jadce.Error, match="differ in length"):
        sdr_jadce.load(tmp_path / "cut.npz")


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("extension", ["jsonl", "csv", "npz", "mat"])
def test_a_damaged_file_loads_or_is_our_error(results, tmp_path, extension):
    rng = random.Random(1)
    refusals = 0
    for _ in range(30):
        data = bytearray((results / f"out.{extension}").read_bytes())
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b'\0\n",.e{]9\xff')
        (tmp_path / "damaged").write_bytes(data)
        try:
            sdr_jadce.load(tmp_path / "damaged")
        except sdr_jadce.Error as error:
            assert "goroutine" not in str(error)
            refusals += 1
    assert refusals > 0
