"""python -m sdr_jadce companion"""

from __future__ import annotations

import argparse
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.Config import Config

BLOCK_FILE = Path(__file__).parent / "sdr_jadce_detector.block.yml"
IMPORT = "    import sdr_jadce.gnuradio\n"


def describe_block() -> str:
    """Companion runs flowgraphs with the system's Python, so the block says where this one has the package."""
    home = str(Path(__file__).resolve().parents[2])
    return BLOCK_FILE.read_text("utf-8").replace(IMPORT, f"    import sys; sys.path.append({home!a})\n{IMPORT}")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m sdr_jadce companion",
                                     description="Copy the block's description to where GNU Radio Companion finds it.")
    parser.add_argument("--folder", type=Path, help="another folder than Companion's own for this user")
    folder = parser.parse_args(arguments).folder or Path(Config(gr.version()).hier_block_lib_dir)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / BLOCK_FILE.name
    path.write_text(describe_block(), "utf-8")
    print(path)
    return 0
