"""Times CL-SCA and its channel estimate in NumPy, on one core, to set beside `sdr-jadce bench --workers 1`."""

from __future__ import annotations

import argparse
import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402  (the thread count must be set first)
from numpy.typing import NDArray  # noqa: E402

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


def cl_sca(pilots: Complex, block: Complex) -> Real:
    """Algorithm 2 at noise power 1."""
    covariance = block @ block.conj().T / block.shape[1]
    conjugate, adjoint, identity = pilots.conj(), pilots.conj().T.copy(), np.eye(len(pilots))
    powers, step = np.zeros(pilots.shape[1]), 0.99
    for _ in range(50):
        filters = np.linalg.inv((pilots * powers) @ adjoint + identity) @ pilots
        d = np.einsum("ij,ij->j", conjugate, filters).real
        e = np.einsum("ij,ij->j", filters.conj(), covariance @ filters).real
        change = np.maximum(powers + (np.sqrt(np.maximum(e, 0) / d) - 1) / d, 0) - powers
        powers, step = powers + step * change, step * (1 - 0.05 * step)
        if np.linalg.norm(change) < 1e-3:
            break
    return powers


def channels(pilots: Complex, block: Complex, powers: Real, count: int) -> Complex:
    """Algorithm 1's estimate for the strongest devices."""
    keep = np.argsort(-powers)[:count]
    weighted = pilots[:, keep] * powers[keep]
    sigma = weighted @ pilots[:, keep].conj().T + np.eye(len(pilots))
    return np.asarray(weighted.conj().T @ np.linalg.solve(sigma, block))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"length": 30, "devices": 300, "antennas": 40, "active": 20, "frames": 100}.items():
        parser.add_argument("--" + name, type=int, default=default)
    size, rng = parser.parse_args(), np.random.default_rng(1)

    def gaussian(rows: int) -> Complex:
        return np.asarray(rng.standard_normal((rows, size.antennas, 2)) @ [1, 1j] / np.sqrt(2))

    pilots = rng.choice([-1, 1], (size.length, size.devices, 2)) @ [1, 1j] / np.sqrt(2)
    seconds = 0.0
    for _ in range(size.frames):
        sent = pilots[:, rng.choice(size.devices, size.active, replace=False)]
        block = sent * 10 ** (rng.uniform(-15, 0, size.active) / 20) @ gaussian(size.active) + gaussian(size.length)
        started = time.process_time()
        channels(pilots, block, cl_sca(pilots, block), size.active)
        seconds += time.process_time() - started
    print(f"{1e6 * seconds / size.frames:.0f} µs per block, {size.frames / seconds:.1f} frames per second")


if __name__ == "__main__":
    main()
