"""Finds the active devices and their channels in a grant-free massive-MIMO uplink, with the program sdr-jadce."""

from ._binary import find_binary
from ._errors import Error, UsageError
from ._version import VERSION as __version__

__all__ = ["Error", "UsageError", "__version__", "find_binary"]
