"""A stand-in for UHD's MultiUSRP, for dry runs and tests. All other types are UHD's own.

Stand-ins that share a folder hear each other through it. Their behaviour follows UHD 4's sources: multi_usrp.cpp for
time and tuning, rx_streamer_impl.hpp and rfnoc_rx_streamer.cpp for receiving, and b200_io_impl.cpp for a B200.
"""

from __future__ import annotations

from pathlib import Path

from ..driver import Driver
from .airtime import AirTime
from .receiving import RXMetadata
from .transmitting import TXAsyncMetadata
from .usrp import StandInUSRP


def driver(air_folder: str) -> Driver:
    folder = Path(air_folder)
    folder.mkdir(parents=True, exist_ok=True)
    air = AirTime(folder)
    return Driver(lambda args: StandInUSRP(args, folder, air), RXMetadata, TXAsyncMetadata, air)
