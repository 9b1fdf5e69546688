"""What a study finds, and what its paper printed."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

_ORIGINS = {"published": "published", "float": "float", "q15": "Q15 C"}


def printed(study: str) -> dict[str, Any]:
    """The paper's `source` and its figures."""
    path = Path(__file__).parent / "printed" / f"{study}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


class Heading(NamedTuple):
    key: str
    heading: str
    decimals: int | None = None
    """None for a column that says which row this is."""


def beside(
    key: str, heading: str, decimals: int = 2, origins: Sequence[str] = tuple(_ORIGINS)
) -> list[Heading]:
    """One figure as published, in float and through the Q15 C, or from some of those origins."""
    return [Heading(f"{each}_{key}", f"{heading}\n{_ORIGINS[each]}", decimals) for each in origins]


def computed(key: str, heading: str, decimals: int = 2) -> list[Heading]:
    """A figure that the paper does not give."""
    return beside(key, heading, decimals, ("float", "q15"))


@dataclass(frozen=True)
class ResultTable:
    name: str
    title: str
    columns: Sequence[Heading]
    rows: Sequence[Sequence[object]]
    """Words, numbers, and None where there is no such figure."""
    note: str = ""

    def data(self) -> dict[str, Any]:
        keys = [column.key for column in self.columns]
        return {
            "title": self.title,
            "columns": [column._asdict() for column in self.columns],
            "rows": [dict(zip(keys, row, strict=True)) for row in self.rows],
            "note": self.note,
        }

    def column(self, key: str, **where: object) -> list[Any]:
        """A column's values, in the rows that have the given values in other columns."""
        return [row[key] for row in self.data()["rows"] if where.items() <= row.items()]


class Curve(NamedTuple):
    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["solid", "dashed", "dots"] = "solid"


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Curve]
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Reproduction:
    source: str
    """The paper."""
    recording: str
    """What the computed figures were taken on."""
    tables: Sequence[ResultTable]
    plots: Mapping[str, Sequence[Panel]]
