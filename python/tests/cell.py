"""A small cell whose truth is drawn here, apart from the product's simulator."""
import numpy as np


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
        return [f"--pilots={folder / 'pilots.npy'}", f"--top-k={self.active}", f"--noise-power={self.noise_power}",
                str(folder / "samples.npy")]

    def check(self, records):
        assert ids(records) == self.ids
        found = np.array([[device["channel"] for device in record["devices"]] for record in records])
        assert found.dtype == np.complex64
        # Least squares over 20 symbols leaves an error of 7e-4 in each entry.
        np.testing.assert_allclose(found, self.channels, atol=5e-3)


def ids(records):
    return [[device["id"] for device in record["devices"]] for record in records]
