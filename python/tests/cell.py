"""A small cell whose truth is drawn here, apart from the product's simulator."""
import numpy as np
import pytest


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


class Cell:
    """Three of 40 devices send in each frame, 30 dB over the noise."""

    length, devices, antennas, active, noise_power = 20, 40, 8, 3, 1e-5

    def __init__(self, frames=12, seed=1):
        rng = np.random.default_rng(seed)
        self.pilots = np.exp(2j * np.pi * rng.random((self.length, self.devices)))
        self.ids = [sorted(rng.choice(self.devices, self.active, replace=False).tolist()) for _ in range(frames)]
        self.channels = 0.1 * noise(rng, frames, self.active, self.antennas)
        self.blocks = np.stack([self.pilots[:, ids] @ rows for ids, rows in zip(self.ids, self.channels)])
        self.blocks += np.sqrt(self.noise_power) * noise(rng, *self.blocks.shape)
        self.stream = self.blocks.reshape(-1, self.antennas)
        self.flags = {"top_k": self.active, "noise_power": self.noise_power}

    def save(self, folder):
        """Returns the arguments that make `run` replay the cell."""
        np.save(folder / "pilots.npy", self.pilots)
        np.save(folder / "samples.npy", self.stream)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in self.flags.items()]
        return [f"--pilots={folder / 'pilots.npy'}", *flags, str(folder / "samples.npy")]

    def check(self, records):
        assert ids(records) == self.ids
        found = np.array([[device["channel"] for device in record["devices"]] for record in records])
        assert found.dtype == np.complex64
        # Least squares over 20 symbols leaves an error of 7e-4 in each entry.
        np.testing.assert_allclose(found, self.channels, atol=5e-3)


class EchoingCell(Cell):
    """Every device comes 1 symbol late with an echo 2 later, and sends a payload.

    Antenna 2 is dead, frame 1 is invalid, nobody sends in frame 3, and frame 4 has no payload.
    """

    period, echo_gain = 160, 0.5

    def __init__(self):
        super().__init__()
        rng = np.random.default_rng(2)
        self.symbols = np.exp(0.5j * np.pi * (0.5 + rng.integers(4, size=(len(self.ids), self.active, 30))))
        self.echoes = self.echo_gain * np.roll(self.channels, 1, axis=2)
        self.blocks = np.sqrt(self.noise_power) * noise(rng, len(self.ids), self.period, self.antennas)
        self.ids[3] = []
        for frame, sent in enumerate(self.ids):
            signals = np.zeros((self.period, self.active), complex)
            if sent:
                signals[:self.length] = self.pilots[:, sent]
                signals[125:155] = self.symbols[frame].T
            self.blocks[frame] += np.roll(signals, 1, 0) @ self.channels[frame]
            self.blocks[frame] += np.roll(signals, 3, 0) @ self.echoes[frame]
        self.blocks[:, :, 2] = 0
        self.blocks[1, 0, 0] = self.blocks[4, 130, 0] = np.nan
        self.ids[1] = []
        self.stream = self.blocks.reshape(-1, self.antennas)
        self.flags = {"period": self.period, "max_delay": 3, "noise_window": "23:100", "payload_window": "125:30",
                      "modulation": "qpsk", "false_alarm": 1e-6}

    def check(self, records):
        assert ids(records) == self.ids
        assert [record["status"] for record in records[:4]] == ["ok", "invalid", "ok", "ok"]
        assert [fault["antenna"] for fault in records[0]["faults"]] == [2]
        assert records[4]["no_symbols"] and "symbols" not in records[4]["devices"][0]
        for k, device in enumerate(records[0]["devices"]):
            assert device["delay_samples"] == pytest.approx(1, abs=0.1)
            echo = min(device["paths"], key=lambda path: abs(path["delay_samples"] - 3))
            assert device["channel"].dtype == echo["channel"].dtype == device["symbols"].dtype == np.complex64
            np.testing.assert_allclose(device["channel"][3:], self.channels[0, k, 3:], atol=0.02)
            np.testing.assert_allclose(echo["channel"][3:], self.echoes[0, k, 3:], atol=0.02)
            np.testing.assert_allclose(device["symbols"], self.symbols[0, k], atol=0.2)


def ids(records):
    return [[device["id"] for device in record["devices"]] for record in records]
