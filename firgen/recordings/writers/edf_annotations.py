"""The annotation signal of an EDF+ or BDF+ file."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from decimal import Decimal

from firgen.recordings.source import Annotation

# Room for the list that opens each record with its time.
_CLOCK_BYTES = 24


class AnnotationSignal:
    """Annotations in time order, shared evenly among the records, as the format allows."""

    def __init__(self, annotations: Sequence[Annotation], start_microsecond: int) -> None:
        # Times count from the whole second that the header gives.
        self._start = Decimal(start_microsecond) / 10**6
        ordered = sorted(annotations, key=lambda each: each.onset_s)
        self._lists = [self._listed(each) for each in ordered]
        self._total = sum(map(len, self._lists))
        self._longest = max(map(len, self._lists), default=0)

    def __bool__(self) -> bool:
        return bool(self._lists or self._start)

    def width(self, records: int) -> int:
        """The bytes of each record: whole samples in either format, and room for all."""
        share = min(self._total // max(records, 1) + self._longest, self._total)
        return -(-(_CLOCK_BYTES + share) // 6) * 6 if self else 0

    def records(self, count: int, duration: str) -> Iterator[bytes]:
        waiting, width = deque(self._lists), self.width(count)
        for index in range(count):
            record = f"{self._start + index * Decimal(duration):+f}\x14\x14\0".encode()
            while waiting and len(record) + len(waiting[0]) <= width:
                record += waiting.popleft()
            yield record.ljust(width, b"\0")[:width]

    def _listed(self, annotation: Annotation) -> bytes:
        onset = f"{self._start + Decimal(repr(round(float(annotation.onset_s), 7))):+f}"
        if annotation.duration_s is not None:
            onset += f"\x15{Decimal(repr(round(abs(float(annotation.duration_s)), 7))):f}"
        text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", annotation.text)
        return f"{onset}\x14{text}\x14\0".encode(errors="replace")
