"""python -m sdr_jadce which"""

from __future__ import annotations

import argparse

from ._binary import find_binary


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m sdr_jadce which", description="Print the path of sdr-jadce.")
    parser.parse_args(arguments)
    print(find_binary())
    return 0
