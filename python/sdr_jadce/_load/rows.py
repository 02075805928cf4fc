"""Reads a CSV table, also after pandas or a spreadsheet has sorted and saved it."""

from __future__ import annotations

import csv
import decimal
import io
import itertools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import Error
from .._process import LOG
from .._records import COMPLEX_FIELDS, Record, make_complex
from .fields import DEVICE_FIELDS, FRAME_FIELDS, make_record
from .text import open_text

Row = Mapping[str, str]

DELIMITERS = ",;\t"
NEEDED_COLUMNS = ("frame", "id", "status")
TRUTH_VALUES = {"true": "1", "false": "0"}
INT64_DIGITS = 19
LONGEST_CELL = 1 << 26  # a device's paths, with their channels, are one cell; the csv module stops at 128 KiB


def read_csv(path: str) -> list[Record]:
    with open_text(path) as file:
        text = file.read()
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_CELL))
    lines = io.StringIO(text, newline="")
    header_lines = (line for line in lines if line.strip() and not line.startswith("sep="))
    first_line = next(header_lines, "")
    delimiter = max(DELIMITERS, key=first_line.count)
    reader = csv.reader(itertools.chain([first_line], lines), delimiter=delimiter)
    table = Table()
    try:
        header = [name.strip().lower() for name in next(reader)]
        for name in NEEDED_COLUMNS:
            if name not in header:
                raise Error(f"{path} is neither JSON lines nor a table of sdr-jadce: it has no column {name!r}")
        for cells in reader:
            if len(cells) < len(header) and lines.tell() == len(text) and not text.endswith(("\n", "\r")):
                raise ValueError("it is cut short")
            if any(map(str.strip, cells)):
                table.add(dict(zip(header, cells)))
    except (ValueError, TypeError, AttributeError, csv.Error) as error:
        raise Error(f"{path}: line {reader.line_num}: {error}") from error
    if table.has_rounded_times:
        LOG.warning("%s: time_ns was rounded when the table was saved, and is left out", path)
    return table.records()


class Table:
    """Gathers the rows of each frame, in whatever order they come."""

    def __init__(self) -> None:
        self._runs: dict[str, dict[int, Record]] = {}
        self.has_rounded_times = False

    def add(self, row: dict[str, str]) -> None:
        if "e" in row.get("time_ns", "").lower():  # a spreadsheet keeps 6 to 15 of its 19 digits
            self.has_rounded_times = True
            del row["time_ns"]
        records = self._runs.setdefault(row.get("run", ""), {})
        frame = read_cell(row, "frame", int)
        if frame not in records:
            records[frame] = make_record(read_cells(row, FRAME_FIELDS))
            if row.get("faults"):
                records[frame]["faults"] = json.loads(row["faults"])
        if row.get("id", "").strip():
            records[frame]["devices"].append(read_device(row))

    def records(self) -> list[Record]:
        records = [run[frame] for run in self._runs.values() for frame in sorted(run)]
        for record in records:
            record["devices"].sort(key=lambda device: device["id"])
        return records


def read_device(row: Row) -> dict[str, Any]:
    device = read_cells(row, DEVICE_FIELDS)
    if row.get("paths"):
        device["paths"] = json.loads(row["paths"])
        make_complex(device)
    for name in COMPLEX_FIELDS:
        values: list[complex] = []
        while row.get(f"{name}_{len(values)}_re"):
            stem = f"{name}_{len(values)}"
            values.append(complex(read_cell(row, stem + "_re", float), read_cell(row, stem + "_im", float)))
        if values:
            device[name] = np.array(values, np.complex64)
    return device


def read_cells(row: Row, fields: Mapping[str, type]) -> dict[str, Any]:
    return {name: read_cell(row, name, kind) for name, kind in fields.items() if row.get(name)}


def read_cell(row: Row, name: str, kind: type) -> Any:
    cell = row.get(name, "")
    if kind is str:
        return cell.removeprefix("'")  # the mark that keeps a name text in a spreadsheet
    digits = cell.replace(",", ".")  # we write no thousands separators, so a comma is a decimal one
    try:
        if kind is float:
            return float(digits)
        number = decimal.Decimal(TRUTH_VALUES.get(digits.strip().lower(), digits))  # pandas writes the id 4 as 4.0
        if number.adjusted() < INT64_DIGITS and number == int(number):
            return kind(number)
    except (ValueError, ArithmeticError):
        pass
    raise ValueError(f"{name} is {cell!r}, which is not a {'number' if kind is float else 'whole number'}")
