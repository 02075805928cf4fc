"""UHD, or the stand-in in the place of its MultiUSRP."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from .._errors import Error


class HostClock(Protocol):
    def time_ns(self) -> int: ...

    def monotonic(self) -> float: ...


class Driver(NamedTuple):
    """Python cannot fill in UHD's two kinds of metadata, so the stand-in brings subclasses of them."""

    open: Callable[[str], Any]
    rx_metadata: Callable[[], Any]
    async_metadata: Callable[[], Any]
    host: HostClock
    """In a dry run the host's time is the air's, which waits for a busy machine."""


def uhd_module() -> Any:
    try:
        import uhd
    except ImportError as error:
        raise Error(f"UHD's Python API is missing ({error}). Install it, on Debian or Ubuntu with "
                    "'apt install python3-uhd', and use a Python that sees the system's packages") from error
    return uhd


def choose_driver(air_folder: str | None) -> Driver:
    uhd = uhd_module()
    if air_folder is None:
        return Driver(uhd.usrp.MultiUSRP, uhd.types.RXMetadata, uhd.types.TXAsyncMetadata, time)
    from . import standin
    return standin.driver(air_folder)


@contextlib.contextmanager
def explained(doing: str) -> Iterator[None]:
    """UHD raises its errors as Python's plain ones. They become ours, with what was being done."""
    try:
        yield
    except Error:
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        raise Error(f"{doing}: {str(error).strip()}") from error


def to_time_spec(seconds: Fraction) -> Any:
    """A float of seconds since 1970 is only good to a quarter of a microsecond, so times are fractions."""
    whole, rest = divmod(seconds, 1)
    return uhd_module().types.TimeSpec(int(whole), float(rest))


def from_time_spec(time_spec: Any) -> Fraction:
    return int(time_spec.get_full_secs()) + Fraction(float(time_spec.get_frac_secs()))
