"""Finds the active devices and their channels in a grant-free massive-MIMO uplink, with the program sdr-jadce."""

from ._binary import find_binary
from ._compare import compare
from ._convert import convert
from ._detect import detect
from ._encode import capacity, encode
from ._errors import Error, UsageError
from ._load import load
from ._radio.transmit import transmit
from ._records import Record
from ._simulate import Simulation, simulate
from ._subscribe import Subscription, subscribe
from ._version import VERSION as __version__

__all__ = ["Error", "Record", "Simulation", "Subscription", "UsageError", "__version__", "capacity", "compare",
           "convert", "detect", "encode", "find_binary", "load", "simulate", "subscribe", "transmit"]
