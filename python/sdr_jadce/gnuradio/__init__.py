"""The receiver as a GNU Radio block."""

from .._errors import Error

try:
    from .detector import Detector
except ModuleNotFoundError as error:
    raise Error(f"this Python cannot import GNU Radio ({error}): install sdr_jadce into the Python that GNU Radio "
                "uses, or into an environment made with --system-site-packages") from error

__all__ = ["Detector"]
