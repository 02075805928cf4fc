"""python -m sdr_jadce companion"""

from __future__ import annotations

import argparse
import shutil
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.Config import Config

BLOCK_FILE = Path(__file__).parent / "sdr_jadce_detector.block.yml"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m sdr_jadce companion",
                                     description="Copy the block's description to where GNU Radio Companion finds it.")
    parser.add_argument("--folder", type=Path, help="another folder than Companion's own for this user")
    folder = parser.parse_args(arguments).folder or Path(Config(gr.version()).hier_block_lib_dir)
    folder.mkdir(parents=True, exist_ok=True)
    print(shutil.copy(BLOCK_FILE, folder))
    return 0
