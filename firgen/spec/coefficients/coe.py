"""Xilinx's .coe files, as UG896 and PG149 define them, with MATLAB's `Coefficient_Width`."""

import re

from firgen.numerals import parse_number
from firgen.spec.coefficients.model import CoefficientError, Row

_DATA_KEYS = ("coefdata", "memory_initialization_vector")
_DATA = re.compile(
    rf"(?:^|;)[ \t]{{0,99}}(?:{'|'.join(_DATA_KEYS)})\s{{0,99}}=", re.I | re.MULTILINE
)
_SETTING = re.compile(r"^[ \t]{0,99}(\w{1,99})[ \t]*=[ \t]*(\w*)", re.MULTILINE)


def is_coe(text: str) -> bool:
    return bool(_DATA.search(text))


def read_coe(text: str) -> tuple[Row, int | None]:
    """The taps as written, and the width of their words if they are integers that have one."""
    # Whatever follows a semicolon in its line is a comment, so a line that starts with one is too.
    text = re.sub(r"(?m)^[ \t]{0,99};.*", "", text)
    if not (data := _DATA.search(text)):
        raise CoefficientError(
            "has its coefdata only in a comment. Remove the semicolon before it."
        )
    settings = {key.lower(): value for key, value in _SETTING.findall(text[: data.start()])}
    radix = settings.get("radix", settings.get("memory_initialization_radix"))
    if radix not in ("2", "10", "16"):
        raise CoefficientError("needs a line radix=10; (or 2, or 16) before its coefdata.")
    inside, semicolon, after = text[data.end() :].partition(";")
    if not semicolon:
        raise CoefficientError("is cut off: no semicolon ends its coefdata. Copy it again.")
    if re.search(r"\n[ \t]{0,99}(?:[-+.\d]|[\da-f]+[,;])", after, re.I) or _DATA.search(after):
        raise CoefficientError("has more numbers after the semicolon that ends its coefdata.")
    if re.search(r"(?:\A|,)\s{0,99},", inside):
        raise CoefficientError("has an empty place in its coefdata. Fill it in.")
    cells = re.findall(r"[^\s,]+", inside)
    width = settings.get("coefficient_width", "")
    bits = int(width) if re.fullmatch(r"[1-9]\d?", width) else None
    if radix == "10":
        is_real = any(re.search(r"[.eE]", cell) for cell in cells)
        return [_decimal(cell) for cell in cells], None if is_real else bits
    bits = bits or max(map(len, cells), default=1) * (4 if radix == "16" else 1)
    return [_signed(cell, int(radix), bits) for cell in cells], bits


def _decimal(cell: str) -> float:
    if (value := parse_number(cell)) is None:
        raise CoefficientError(f"has {cell[:40]!r} in its coefdata, which is not a number.")
    return value


def _signed(cell: str, radix: int, bits: int) -> float:
    """A word in two's complement, whose sign may be extended to a whole hex digit."""
    if bits <= 64 and re.fullmatch(r"[\da-fA-F]{1,16}" if radix == 16 else "[01]{1,64}", cell):
        word = int(cell, radix)
        extension, low = divmod(word, 1 << bits)
        negative = low >> (bits - 1)
        if not extension or (negative and not extension & (extension + 1)):
            return float(low - (negative << bits))
    raise CoefficientError(f"has {cell[:40]!r}, which is no word of {bits} bits in radix {radix}.")
