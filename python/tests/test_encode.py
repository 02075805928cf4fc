import json
import re
import subprocess

import numpy as np
import pytest

import sdr_jadce


@pytest.mark.parametrize("code, count, step", [("conv", 72, "scrambled"), ("none", 28, "uncoded and scrambled")])
def test_the_manuals_worked_example(repository, code, count, step):
    shown, = re.findall(rf"\| {step} \| `(.*)`", (repository / "docs/reference/packet.md").read_text("utf-8"))
    signs = 1 - 2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(shown), np.uint8))
    assert np.allclose(sdr_jadce.encode(7, "hi", count=count, code=code), (signs[0::2] + 1j * signs[1::2]) / np.sqrt(2))


@pytest.mark.parametrize("code", ["conv", "none"])
@pytest.mark.parametrize("modulation, levels", [("bpsk", [1, -1]), ("qpsk", [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]), (
    "16qam", [complex(a * c, b * d) for a in (1, -1) for b in (1, -1) for c in (1, 3) for d in (1, 3)])])
def test_the_simulator_sends_the_same_symbols(binary, tmp_path, modulation, levels, code):
    flags = f"--frames=2 --antennas=1 --active=2 --payload=151 --modulation={modulation} --code={code}"
    subprocess.run([binary, "simulate", *flags.split()], cwd=tmp_path, check=True, timeout=60)
    points = np.array(levels) / np.sqrt(np.mean(np.abs(levels) ** 2))
    lines = (tmp_path / "sim/truth.jsonl").read_text().splitlines()
    sent = [device for line in lines for device in json.loads(line)["devices"]]
    assert len({device["message"] for device in sent}) == 4
    for device in sent:
        message = bytes.fromhex(device["message"])
        symbols = sdr_jadce.encode(device["id"], message, count=151, modulation=modulation, code=code)
        assert np.allclose(symbols, points[[int(digit, 16) for digit in device["payload"]]])


@pytest.mark.parametrize("words, arguments", [
    ("6 bytes fit", {"message": bytes(7)}), ("0 bytes fit", {"count": 45}), ("conv or none", {"code": "ldpc"}),
    ("bpsk, qpsk or 16qam", {"modulation": "8psk"}), ("negative", {"id": -1}), ("from 1 to", {"count": 10 ** 9})])
def test_refusals(words, arguments):
    with pytest.raises(sdr_jadce.UsageError, match=words):
        sdr_jadce.encode(**{"id": 1, "message": b"", "count": 100, **arguments})
