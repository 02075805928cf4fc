"""Opens text however a shell, an editor or a spreadsheet saved it."""

from __future__ import annotations

import codecs
from typing import IO


def open_text(path: str) -> IO[str]:
    """Opens UTF-8 with or without a mark, UTF-16 as PowerShell's > writes it, or else Windows' Western code page."""
    return open(path, encoding=find_encoding(path), errors="replace", newline="")


def find_encoding(path: str) -> str:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with open(path, "rb") as file:
        if file.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            return "utf-16"
        try:
            while piece := file.read(1 << 20):
                decoder.decode(piece)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8-sig"
