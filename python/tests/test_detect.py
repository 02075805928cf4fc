import datetime
from pathlib import Path

import numpy as np
import pytest
from cell import Cell, EchoingCell, ids

import sdr_jadce
from sdr_jadce._flags import spell_flags

pytestmark = pytest.mark.usefixtures("binary")
CELL = Cell()


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, lambda x: x.astype(">c8"), np.ndarray.tolist])
def test_any_form_of_array_gives_the_devices_and_their_channels(form):
    CELL.check(sdr_jadce.detect(form(CELL.pilots), form(CELL.blocks), **CELL.flags))


def test_pilots_may_have_a_row_for_each_device():
    CELL.check(sdr_jadce.detect(CELL.pilots.T, CELL.blocks, transpose_pilots=True, **CELL.flags))


def test_more_than_the_pipes_hold_goes_in_and_comes_out():
    cell = Cell(frames=1500)
    cell.check(sdr_jadce.detect(cell.pilots, cell.blocks, solver="fast", **cell.flags))
    assert ids(sdr_jadce.detect(cell.pilots, cell.blocks, frames=2, **cell.flags)) == cell.ids[:2]


def test_one_block_a_stream_no_frames_and_a_capture(tmp_path):
    assert ids(sdr_jadce.detect(CELL.pilots, CELL.blocks[4], **CELL.flags)) == [CELL.ids[4]]
    assert sdr_jadce.detect(CELL.pilots, CELL.blocks[:0], **CELL.flags) == []
    CELL.check(sdr_jadce.detect(CELL.pilots, CELL.stream, period=CELL.length, **CELL.flags))
    CELL.save(tmp_path)
    CELL.check(sdr_jadce.detect(tmp_path / "pilots.npy", tmp_path / "samples.npy", **CELL.flags))


def test_paths_and_symbols_come_also_when_a_config_asks_for_them(tmp_path):
    cell = EchoingCell()
    cell.check(sdr_jadce.detect(cell.pilots, cell.blocks, **cell.flags))
    config = tmp_path / "run.yaml"
    config.write_text("".join(f"{name.replace('_', '-')}: {value}\n" for name, value in cell.flags.items()))
    cell.check(sdr_jadce.detect(cell.pilots, cell.stream, config=config))


def test_a_frame_with_nan_is_invalid_and_the_warning_is_logged(caplog):
    blocks = CELL.blocks.copy()
    blocks[1, 0, 0] = np.nan
    records = sdr_jadce.detect(CELL.pilots, blocks, **CELL.flags)
    assert [record["status"] for record in records[:3]] == ["ok", "invalid", "ok"]
    assert "NaN" in caplog.text


@pytest.mark.parametrize("blocks, flags, message", [
    (CELL.blocks, {"topk": 3}, "^unknown flag: --topk; the nearest is --top-k$"),
    (CELL.blocks, {"solver": "best"}, '^solver "best"'),
    (CELL.blocks, {"top_k": 3, "threshold": 1}, "^top-k and threshold contradict"),
    (CELL.blocks, {"output": "x.jsonl"}, "output cannot be set"),
    (CELL.blocks, {"period": 7}, "period 7: .* make it 20"),
    (CELL.blocks, {"top_k": {}}, "top_k: {} is not"),
    (CELL.blocks.swapaxes(1, 2), {}, "swap the last two axes"),
    (CELL.blocks.real, {}, "is real"),
    (CELL.blocks[0, 0], {}, r"shape \(8,\)"),
])
def test_a_refusal_is_an_exception_that_names_the_cause(blocks, flags, message):
    with pytest.raises(sdr_jadce.UsageError, match=message):
        sdr_jadce.detect(CELL.pilots, blocks, **flags)


def test_another_failure_is_not_bad_usage(tmp_path):
    with pytest.raises(sdr_jadce.Error, match="absent.npy") as caught:
        sdr_jadce.detect(CELL.pilots, tmp_path / "absent.npy")
    assert not isinstance(caught.value, sdr_jadce.UsageError)


def test_values_are_spelled_as_flags_and_secrets_stay_off_the_command_line():
    arguments, variables = spell_flags({
        "top_k": np.int64(3), "refine": np.True_, "channels": False, "cell": None, "subcarriers": range(-1, 2),
        "noise_window": (-4, 4), "time_budget": datetime.timedelta(microseconds=50), "sync": Path("b.npy"),
        "nats": "nats://a:b@localhost", "nats_token": "secret"})
    assert arguments == ["--top-k=3", "--refine=true", "--channels=false", "--subcarriers=-1,0,1",
                         "--noise-window=-4:4", "--time-budget=0.000050s", "--sync=b.npy"]
    assert variables == {"SDR_JADCE_NATS": "nats://a:b@localhost", "SDR_JADCE_NATS_TOKEN": "secret"}
