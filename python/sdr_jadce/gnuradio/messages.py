"""Turns a record into PMTs. pmt.to_pmt makes the same, but tries every type in turn for each value."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt

from .._records import Record

KEPT_SYMBOLS = 1024  # more than records have keys
# What a PDU's metadata repeats of its record and of its device.
PDU_KEYS = ("run", "frame", "time_ns", "id", "name", "snr_db")

symbol = functools.lru_cache(KEPT_SYMBOLS)(pmt.intern)


def to_message(record: Record) -> Any:
    message = pmt.make_dict()
    for key, value in reversed(record.items()):
        message = pmt.dict_add(message, symbol(key), CONVERTERS[type(value)](value))
    return message


def to_pdus(record: Record) -> Iterator[Any]:
    """Yields a pair of metadata and bytes for each device whose message was decoded."""
    for device in record["devices"]:
        if "message" in device:
            fields = {**record, **device}
            metadata = to_message({key: fields[key] for key in PDU_KEYS if key in fields})
            yield pmt.cons(metadata, CONVERTERS[bytes](device["message"]))


def to_vector(values: list[Any]) -> Any:
    vector = pmt.make_vector(len(values), pmt.PMT_NIL)
    for index, value in enumerate(values):
        pmt.vector_set(vector, index, CONVERTERS[type(value)](value))
    return vector


CONVERTERS: dict[type, Callable[[Any], Any]] = {
    dict: to_message,
    list: to_vector,
    np.ndarray: lambda values: pmt.init_c32vector(len(values), values.tolist()),
    bytes: lambda data: pmt.init_u8vector(len(data), list(data)),
    str: pmt.intern,
    bool: pmt.from_bool,
    int: pmt.from_long,
    float: pmt.from_double,
    type(None): lambda _: pmt.PMT_NIL,
}
