import pytest

import sdr_jadce
from sdr_jadce import _binary
from sdr_jadce.__main__ import main


def program(folder):
    folder.mkdir()
    path = folder / "sdr-jadce"
    path.touch(mode=0o755)
    return path


def test_the_variable_wins_over_the_wheel_and_the_wheel_over_the_path(tmp_path, monkeypatch):
    chosen, bundled, on_path = (program(tmp_path / name) for name in ("chosen", "bundled", "path"))
    monkeypatch.setenv("SDR_JADCE_BINARY", str(chosen))
    monkeypatch.setattr(_binary, "BUNDLED", bundled)
    monkeypatch.setenv("PATH", str(on_path.parent))
    assert sdr_jadce.find_binary() == str(chosen)
    monkeypatch.delenv("SDR_JADCE_BINARY")
    assert sdr_jadce.find_binary() == str(bundled)
    bundled.unlink()
    assert sdr_jadce.find_binary() == str(on_path)
    on_path.unlink()
    with pytest.raises(sdr_jadce.Error, match="not on the path"):
        sdr_jadce.find_binary()


def test_a_wrong_variable_is_named_and_not_passed_over(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(program(tmp_path / "path").parent))
    monkeypatch.setenv("SDR_JADCE_BINARY", str(tmp_path / "typo"))
    assert main(["which"]) == 1
    assert f"SDR_JADCE_BINARY is {tmp_path / 'typo'}" in capsys.readouterr().err


def test_an_unknown_command_is_bad_usage(capsys):
    assert main(["wich"]) == 2
    assert "'wich'" in capsys.readouterr().err
