"""Spells Python values as the binary's flags."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Mapping

import numpy as np

from ._errors import UsageError

# Every user of a machine can read a command line, so these go through the environment. A URL may hold a password.
SECRET_FLAGS = ("nats", "nats_user", "nats_password", "nats_token")


def spell_flags(flags: Mapping[str, object]) -> tuple[list[str], dict[str, str]]:
    """Returns the arguments and the environment variables that set the flags. None leaves a flag unset."""
    arguments = []
    variables = {}
    for name, value in flags.items():
        if value is None:
            continue
        text = spell_value(name, value)
        if name in SECRET_FLAGS:
            variables["SDR_JADCE_" + name.upper()] = text
        else:
            arguments.append(f"--{name.replace('_', '-')}={text}")
    return arguments, variables


def spell_value(name: str, value: object) -> str:
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        separator = ":" if name.endswith("_window") else ","
        return separator.join(spell_value(name, part) for part in value)
    raise UsageError(f"{name}: {value!r} is not text, a real number or a list of them")


def refuse_flags(flags: Mapping[str, object], names: Iterable[str], reason: str) -> None:
    """Refuses flags that the caller sets itself."""
    for name in names:
        if flags.get(name) is not None:
            raise UsageError(f"{name} cannot be set: {reason}")
