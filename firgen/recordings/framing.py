"""The `layout` that a user gives for a file that does not describe itself."""

import re
from dataclasses import dataclass

from firgen.errors import FirgenError

MOST_CHANNELS = 1000
EXAMPLE = '--layout "8 x int16le"'

_ITEM = re.compile(
    r"(?P<key>header|skip) ?[=:]? ?(?P<bytes>\d{1,12})\b"
    r"|(?:(?P<count>\d{1,9}) ?[x×*]? ?)?"
    r"(?:text|(?P<kind>u?int|float)(?P<bits>8|16|24|32|64)[_ ]?(?P<order>le|be)?)\b"
)


@dataclass(frozen=True)
class Word:
    """Where one channel's sample stands in a frame of bytes."""

    offset: int
    size: int
    kind: str
    """As NumPy has it: i, u or f."""
    big_endian: bool


@dataclass(frozen=True)
class Framing:
    """A frame holds one sample of each channel. In text, it has no words."""

    channels: int
    words: tuple[Word, ...] = ()
    frame_bytes: int = 0
    header_bytes: int = 0


def parse_layout(layout: str) -> Framing:
    """From words such as `header=512, skip=3, 8 x int24be`, or `2 x text`."""

    def refusal(cause: str) -> FirgenError:
        return FirgenError(
            f"layout {layout[:80]!r}: {cause}. List what one frame holds, as in "
            '"skip=3, 8 x int24be", or write "2 x text" for interleaved text. The types are '
            "int8 to int32, uint8 to uint32, float32 and float64, with le or be for the byte order."
        )

    text = " ".join(layout.lower().replace(",", " ").split())
    if unknown := _ITEM.sub("", text).split():
        raise refusal(f"{unknown[0][:40]!r} is unknown")
    items = list(_ITEM.finditer(text))
    channels = sum(int(item["count"] or 1) for item in items if not item["key"])
    if not 1 <= channels <= MOST_CHANNELS:
        raise refusal(f"it has {channels} channels, and the limits are 1 and {MOST_CHANNELS}")
    if "text" in text:
        if len(items) > 1:
            raise refusal("text cannot be mixed with other fields")
        return Framing(channels)
    words: list[Word] = []
    sizes = {"header": 0, "skip": 0}
    for item in items:
        if item["key"]:
            sizes[item["key"]] += int(item["bytes"])
            continue
        kind, size = item["kind"][0], int(item["bits"]) // 8
        if size not in ((4, 8) if kind == "f" else (1, 2, 3, 4)):
            raise refusal(f"there is no {item['kind']}{item['bits']}")
        for _ in range(int(item["count"] or 1)):
            words.append(Word(sizes["skip"], size, kind, item["order"] == "be"))
            sizes["skip"] += size
    return Framing(channels, tuple(words), sizes["skip"], sizes["header"])
