"""Finds the active devices and their channels in a grant-free massive-MIMO uplink, with the program sdr-jadce."""

from ._binary import find_binary
from ._convert import convert
from ._detect import detect
from ._encode import capacity, encode
from ._errors import Error, UsageError
from ._load import load
from ._radio.transmit import transmit
from ._records import Record
from ._subscribe import Subscription, subscribe
from ._version import VERSION as __version__

__all__ = ["Error", "Record", "Subscription", "UsageError", "__version__", "capacity", "convert", "detect", "encode",
           "find_binary", "load", "subscribe", "transmit"]
