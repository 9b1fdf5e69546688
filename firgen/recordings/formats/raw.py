"""Frames of binary words with no header that describes them, read a block at a time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firgen.arrays import Floats
from firgen.errors import FirgenError
from firgen.recordings.framing import Framing, Word
from firgen.recordings.source import Channel, Read, Source

_PIECE_BYTES = 2**22


def open_raw(path: Path, framing: Framing, data: bytes | None = None) -> Source:
    """`data` is the bytes, where the file only spells them out."""
    size = path.stat().st_size if data is None else len(data)
    frames, notes = frame_count(path, size, framing)
    channels = tuple(
        Channel(
            "",
            None,
            frames,
            "" if word.kind == "f" else "counts",
            adc_bits=8 * word.size if word.kind == "u" else None,
        )
        for word in framing.words
    )
    return Source((path,), "raw binary", channels, frame_reader(data or path, framing), notes)


def frame_count(path: Path, size: int, framing: Framing) -> tuple[int, tuple[str, ...]]:
    """The whole frames in so many bytes, and a note on any rest."""
    frames, rest = divmod(size - framing.header_bytes, framing.frame_bytes)
    if frames < 1:
        raise FirgenError(
            f"{path} has {size:,} bytes, and its first frame would end at "
            f"{framing.header_bytes + framing.frame_bytes:,}. Check the layout, or copy it again."
        )
    note = (
        f"The last {rest} bytes of {path.name} are no whole frame of {framing.frame_bytes}, and "
        "were left out. The file is cut off, or its layout is another."
    )
    return frames, (note,) * bool(rest)


def frame_reader(data: Path | bytes, framing: Framing) -> Read:
    def piece(start: int, stop: int) -> bytes:
        first, last = (framing.header_bytes + at * framing.frame_bytes for at in (start, stop))
        if isinstance(data, bytes):
            return data[first:last]
        with data.open("rb") as file:
            file.seek(first)
            return file.read(last - first)

    def read(indices: Sequence[int], start: int, stop: int) -> Floats:
        values = np.empty((len(indices), stop - start))
        step = max(_PIECE_BYTES // framing.frame_bytes, 1)
        for at in range(start, stop, step):
            frames = np.frombuffer(piece(at, min(at + step, stop)), np.uint8)
            frames = frames.reshape(min(step, stop - at), framing.frame_bytes)
            for row, index in zip(values, indices, strict=True):
                with np.errstate(invalid="ignore"):  # Any bytes may be a signalling NaN.
                    row[at - start :][:step] = _decoded(frames, framing.words[index])
        return values

    return read


def _decoded(frames: np.typing.NDArray[np.uint8], word: Word) -> Floats:
    field = frames[:, word.offset : word.offset + word.size]
    field = field[:, ::-1] if word.big_endian else field
    if word.size == 3:
        return np.asarray(np.pad(field, ((0, 0), (1, 0))).ravel().view(f"<{word.kind}4") >> 8)
    return np.ascontiguousarray(field).view(f"<{word.kind}{word.size}")[:, 0]
