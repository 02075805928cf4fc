"""Finds single numbers, such as the sample rate, beside an array."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

# In lower case, and without underscores.
RATE_NAMES = ("fs", "rate", "samplerate", "samprate", "samplingrate")
FREQUENCY_NAMES = ("fc", "freq", "frequency", "centerfreq", "centerfrequency", "centrefrequency", "carrierfrequency")


def find_number(node: Any, names: Collection[str]) -> float | None:
    """Returns the nearest positive number of one of these names: on the node, or in a group above it."""
    for value in named_values(node, names):
        if np.size(value) != 1 or np.asarray(value).dtype.kind not in "iuf":
            continue
        number = float(np.ravel(value)[0])
        if 0 < number < math.inf:
            return number
    return None


def named_values(node: Any, names: Collection[str]) -> Iterator[Any]:
    def matching(keys: Any) -> list[str]:
        return [key for key in keys if key.lower().replace("_", "") in names]

    for key in matching(node.attrs):
        yield node.attrs[key]
    for key in matching(node if is_group(node) else ()):
        member = node.get(key)
        if is_group(member):  # Octave keeps each variable in NAME/value
            member = member.get("value")
        if getattr(member, "size", None) == 1:
            yield member[()]
    if node.name != "/":
        yield from named_values(node.parent, names)


def is_group(node: Any) -> bool:
    return hasattr(node, "keys")
