"""python -m sdr_jadce convert"""

from __future__ import annotations

import argparse
import re

from . import convert_file
from .recording import Options

PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}  # nobody samples in millihertz, so m is mega


def hertz(text: str) -> float:
    """Reads 1e6, 1M, 2.4GHz or 5MS/s."""
    match = re.fullmatch(r"(.*?)\s*([kmg]?)(hz|s/s|sps)?", text.strip().lower())
    if match is None:
        raise ValueError(text)
    return float(match[1]) * PREFIXES[match[2]]


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m sdr_jadce convert",
        description="Write plain HDF5, MATLAB 7.3, Digital RF, or a Sounder or Agora trace as a SigMF recording.")
    parser.add_argument("file", metavar="FILE[:NAME]", help="the file or folder, and the array in it if several fit")
    parser.add_argument("-o", "--output", metavar="NAME", required=True, help="name of the recording")
    parser.add_argument("--sample-rate", type=hertz, metavar="HZ", help="samples per second, instead of the file's")
    parser.add_argument("--frequency", type=hertz, metavar="HZ", help="centre frequency, instead of the file's")
    parser.add_argument("--antennas", type=int, metavar="M", help="number of antennas, which tells their axis")
    parser.add_argument("--axes", help="an array's axes in order, such as sample,antenna,frame")
    parser.add_argument("--cell", type=int, metavar="N", help="which of a trace's cells to take, from 0")
    parser.add_argument("--schedule", metavar="LETTERS", help="a trace's slots, such as BGPUN, instead of its own list")
    parser.add_argument("--keep-timing", action="store_true", help="leave gaps for a trace's unrecorded slots")
    return parser


def main(arguments: list[str]) -> int:
    flags = vars(make_parser().parse_args(arguments))
    source = flags.pop("file")
    output = flags.pop("output")
    metadata, recording = convert_file(source, output, Options(**flags))
    rate = f"{recording.sample_rate:.10g} samples per second" if recording.sample_rate else "no sample rate"
    print(f"{metadata}: {recording.antennas} antennas, {rate}\n{recording.description}")
    return 0
