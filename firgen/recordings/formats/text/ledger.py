"""Keeps account of the lines of a text file that gave no samples."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

_MOST_RANGES = 20


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Ledger:
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    first: Line | None = None

    def add(self, line: Line) -> None:
        self.numbers.append(line.number)
        self._may_be_first(line)

    def merge(self, other: "Ledger") -> None:
        if other.first:
            self.numbers.extend(other.numbers)
            self._may_be_first(other.first)

    def _may_be_first(self, line: Line) -> None:
        if self.first is None or line.number < self.first.number:
            self.first = line

    def __len__(self) -> int:
        return len(np.unique(self.numbers))

    def words(self) -> str:
        """Such as: line 1 ('Visit 2'), and lines 2-4, 90: 5 in all."""
        assert self.first
        rest = np.unique(self.numbers)[1:]
        text = self.first.text.strip()[:40]
        words = f"line {self.first.number} ({repr(text) if text else 'empty'})"
        if not len(rest):
            return words
        runs = np.split(rest, np.flatnonzero(np.diff(rest) > 1)[:_MOST_RANGES] + 1)
        listed = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
        listed[_MOST_RANGES:] = ["..."] * (len(runs) > _MOST_RANGES)
        return (
            f"{words} and line{'s' * (len(rest) > 1)} {', '.join(listed)}: {len(rest) + 1:,} in all"
        )

    def notes(self, sentence: str = "Skipped, as holding no samples: {}.") -> list[str]:
        return [sentence.format(self.words())] if self.numbers else []
