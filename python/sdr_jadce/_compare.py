"""compare: other detectors beside ours on the same blocks, scored and drawn by `sdr-jadce eval --truth`."""

from __future__ import annotations

import contextlib
import csv
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._detect import FileName, detect, is_file_name
from ._errors import UsageError
from ._process import Process
from ._records import Record

Detector = Union[Callable[[NDArray[Any], NDArray[Any]], Any], FileName, Iterable[Any]]
"""A function of the pilots and one block that returns its answer, a file of results, or an answer for each block."""

OURS = "sdr-jadce"


def compare(pilots: ArrayLike, blocks: ArrayLike, truth: Sequence[Record], detectors: Mapping[str, Detector],
            output: FileName | None = None, format: str = "png", **flags: object) -> dict[str, dict[str, float]]:
    """Scores detectors, by name, beside ours, which is named "sdr-jadce" and takes the flags of detect.

    An answer is the ids that were found, a dict from each id to its channel, or a record.
    Returns for each name the columns of score.csv, such as "missed", "false_alarms" and "nmse"; NaN is unknown.
    With output, that folder gets the scores and the figures, in the format "png", "svg" or "pdf".
    """
    pilots, blocks = np.asarray(pilots), np.asarray(blocks)
    if blocks.ndim != 3 or len(blocks) != len(truth) or len(truth) == 0:
        raise UsageError(f"blocks: the shape {blocks.shape} is not {len(truth)} frames x samples x antennas")
    for name in detectors:
        if name.lower() == OURS or not name.strip(".") or set(name) & set('/\\:*?"<>|\0'):
            raise UsageError(f"detectors: {name!r} must be fit for a file's name, and not {OURS!r}")
    ours = detect(pilots, blocks, **{**truth[0].get("framing", {}), **flags})

    with tempfile.TemporaryDirectory(prefix="sdr-jadce-") as name:
        answers, figures = Path(name, "answers"), Path(output or Path(name, "figures"))
        answers.mkdir()
        write_answers(Path(name, "truth.jsonl"), truth)
        found = {record["frame"]: record for record in ours}  # in a frame that is not ok, ours has found nobody
        entries: dict[str, Detector] = {OURS: [found.get(number, []) for number in range(len(blocks))], **detectors}
        files = [save(answers / f"{key}.txt", detector, pilots, blocks) for key, detector in entries.items()]
        scoring = {"truth": Path(name, "truth.jsonl"), "devices": pilots.shape[1], "output": figures,
                   "format": format if output else "svg"}  # the quickest to draw
        with contextlib.closing(Process("eval", scoring, files)) as process:
            process.check()
        with open(figures / "score.csv", encoding="utf-8", newline="") as table:
            rows = list(csv.DictReader(table))
    return {key: {column: float(cell or math.nan) for column, cell in row.items() if column != "results"}
            for key, row in zip(entries, rows)}


def save(path: Path, detector: Any, pilots: NDArray[Any], blocks: NDArray[Any]) -> str:
    """Puts a detector's answers into the file that names it in the figures."""
    if is_file_name(detector):
        path.write_bytes(Path(detector).read_bytes())
        return os.fspath(path)
    # Copies, so that a detector that works in place spoils nothing for the next.
    answers = [detector(pilots.copy(), block.copy()) for block in blocks] if callable(detector) else list(detector)
    if len(answers) != len(blocks):
        raise UsageError(f"detectors: {path.stem!r} has {len(answers)} answers for {len(blocks)} blocks")
    write_answers(path, answers)
    return os.fspath(path)


def write_answers(path: Path, answers: Iterable[Any]) -> None:
    with open(path, "w", encoding="utf-8") as file:
        for number, answer in enumerate(answers):
            print(json.dumps({"frame": number, "devices": [as_json(d) for d in devices_of(answer)]}), file=file)


def devices_of(answer: Any) -> Iterable[Mapping[str, Any]]:
    if isinstance(answer, Mapping) and "devices" in answer:
        return [device if isinstance(device, Mapping) else {"id": device} for device in answer["devices"]]
    if isinstance(answer, Mapping):
        return [{"id": number, "channel": channel} for number, channel in answer.items()]
    if not isinstance(answer, Iterable):
        raise UsageError(f"detectors: {answer!r} is not a list of ids, a dict of channels or a record")
    return [{"id": number} for number in answer]


def as_json(device: Mapping[str, Any]) -> dict[str, object]:
    number = device["id"]
    if isinstance(number, (bool, np.bool_)) or number != int(number):
        raise UsageError(f"detectors: {number!r} is not a device's id; np.flatnonzero turns a mask into ids")
    entry: dict[str, object] = {"id": int(number)}
    if device.get("snr_db") is not None:
        entry["snr_db"] = float(device["snr_db"])
    if device.get("channel") is not None:
        entry["channel"] = [[gain.real, gain.imag] for gain in map(complex, np.ravel(device["channel"]))]
    return entry
