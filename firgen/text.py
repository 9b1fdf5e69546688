"""Decoding of the text files that users bring."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from firgen.errors import FirgenError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = "firgen-legacy"


def read_text(path: Path, *, max_bytes: int) -> str:
    """The text of a file in any common encoding, with every line ending as a newline."""
    with reading(path), path.open("rb") as file:
        data = file.read(max_bytes + 1)
    check_size(path, len(data), max_bytes)
    return decode(data)


@contextmanager
def open_text(path: Path, *, max_bytes: int) -> Iterator[TextIO]:
    """The same text as `read_text` gives, for files too large to hold as one string."""
    with reading(path), path.open("rb") as file:
        check_size(path, path.stat().st_size, max_bytes)
        encoding = _encoding(file.read(400))
        file.seek(0)
        with io.TextIOWrapper(file, encoding, _LEGACY) as text:
            yield text


def decode(data: bytes) -> str:
    return data.decode(_encoding(data), _LEGACY).replace("\r\n", "\n").replace("\r", "\n")


def inert_cell(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Words the system's refusal to read a file."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise FirgenError(f"Cannot read {path}: {reason}. Check the path.") from error


def check_size(path: Path, size: int, max_bytes: int, *, unpacked: bool = False) -> None:
    if size > max_bytes:
        raise FirgenError(
            f"{path} {'unpacks to more than' if unpacked else 'is over'} the limit of "
            f"{max_bytes // 2**20} MB for such a file. Cut it down."
        )


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    odd, even = head[1::2].count(0), head[0::2].count(0)
    if abs(odd - even) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    # Numbers and keys are ASCII in every legacy code page; only labels depend on this guess.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_LEGACY, _as_legacy)
