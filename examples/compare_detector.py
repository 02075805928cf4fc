"""Sets a detector of your own beside ours, on the same blocks: python3 compare_detector.py writes to comparison/."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import sdr_jadce


def matching_pursuit(pilots: NDArray[Any], block: NDArray[Any]) -> dict[int, NDArray[Any]]:
    """Takes the pilot that explains most of what is left, until that is no more than noise of power 1 would give."""
    length, antennas = block.shape
    threshold = antennas + 3.8 * np.sqrt(antennas)  # about 1e-3 per silent device, at 16 antennas
    found: list[int] = []
    channels = np.zeros((0, antennas))
    while len(found) < length - 1:
        left = block - pilots[:, found] @ channels
        energy = np.sum(np.abs(pilots.conj().T @ left) ** 2, axis=1) / np.sum(np.abs(pilots) ** 2, axis=0)
        if energy.max() < threshold:
            break
        found.append(int(energy.argmax()))
        channels = np.linalg.lstsq(pilots[:, found], block, rcond=None)[0]
    return dict(zip(found, channels))


pilots, blocks, truth = sdr_jadce.simulate(devices=500, activity=0.02, antennas=16, snr="-12..6", frames=300)
scores = sdr_jadce.compare(pilots, blocks, truth, {"matching pursuit": matching_pursuit},
                           output="comparison", format="svg", noise_power=1)
for name, score in scores.items():
    print("{0:16}  missed {missed:.3f}  false alarms {false_alarms:.1e}  NMSE {nmse:.3f}".format(name, **score))
