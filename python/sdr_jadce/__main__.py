"""The package's programs: python -m sdr_jadce COMMAND."""

from __future__ import annotations

import importlib
import sys
from typing import NamedTuple

from ._errors import Error, UsageError

INTERRUPTED = 130  # what a shell reports after Ctrl-C


class Command(NamedTuple):
    """A module with main(arguments) -> exit code. It is imported on use, since it may need UHD or h5py."""

    module: str
    summary: str


COMMANDS = {
    "companion": Command(".gnuradio.companion", "Add the block to GNU Radio Companion"),
    "convert": Command("._convert.command", "Write an HDF5 or MATLAB 7.3 file's samples as a SigMF recording"),
    "receive": Command("._radio.receive", "Stream an array of USRPs to sdr-jadce run"),
    "transmit": Command("._radio.transmit", "Send devices' pilots from a USRP on the frame clock, and log the truth"),
    "which": Command("._which", "Print the path of the program sdr-jadce that this package runs"),
}


def usage() -> str:
    rows = "".join(f"  {name:<12}{command.summary}\n" for name, command in COMMANDS.items())
    return f"usage: python -m sdr_jadce COMMAND [--help]\n\n{rows}"


def main(arguments: list[str]) -> int:
    if not arguments:
        print(usage(), end="", file=sys.stderr)
        return UsageError.exit_code
    name = arguments[0]
    if name in ("-h", "--help", "help"):
        print(usage(), end="")
        return 0
    try:
        if name not in COMMANDS:
            raise UsageError(f"unknown command {name!r}: choose from {', '.join(COMMANDS)}")
        module = importlib.import_module(COMMANDS[name].module, __package__)
        return int(module.main(arguments[1:]))
    except (Error, OSError) as error:
        print(f"sdr_jadce: {error}", file=sys.stderr)
        return error.exit_code if isinstance(error, Error) else Error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
