"""Turns arranged sections into integers of one width."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firgen.arrays import Floats, Integers
from firgen.fixed.biquad.impulse import time_constant
from firgen.fixed.biquad.lattice import (
    Rule,
    dc_rule,
    nearest_row,
    rules_of,
    shift_for,
    without_symmetry,
)
from firgen.fixed.biquad.model import Section

# A section that settles faster than this gains nothing from more than 32 bits but multiplies.
_SLOW_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class Rows:
    """Integer rows b0, b1, b2, a0, a1, a2, and the equations that each must keep to."""

    rows: Integers
    rules: Sequence[tuple[Rule, ...]]

    @property
    def shift(self) -> int:
        return int(self.rows[0, 3]).bit_length() - 1

    @property
    def sections(self) -> tuple[Section, ...]:
        return tuple(
            Section((b0, b1, b2), (a1, a2)) for b0, b1, b2, _, a1, a2 in self.rows.tolist()
        )


def round_rows(sos: Floats, bits: int) -> Rows:
    """The nearest stable rows that keep their exact zeros and their symmetry."""
    rows = _nearest_rows(sos, bits, [[rules_of(row), ()] for row in sos])
    assert rows, "a stable row lies within two steps of any stable real one"
    return rows


def round_rows_holding_dc(sos: Floats, bits: int, *, symmetric: bool) -> Rows | None:
    """The same, with each row's gain at DC an exact power of two, if such rows are near."""
    choices = []
    for row in sos:
        rules = (*rules_of(row), dc_rule(row))
        relaxed = without_symmetry(rules) if row[:3] @ (1, -1, 1) < 1e-10 * row[1] else rules
        choices.append([rules, relaxed] if symmetric else [relaxed])
    return _nearest_rows(sos, bits, choices)


def _nearest_rows(sos: Floats, bits: int, choices: list[list[tuple[Rule, ...]]]) -> Rows | None:
    """Each row keeps to the first of its choices of rules that a near row can."""
    shift, rows, kept = shift_for(sos, bits), [], []
    for row, each in zip(sos, choices, strict=True):
        idle = min(shift, max(0, bits - 32)) if time_constant(row[None]) < _SLOW_SAMPLES else 0
        for rules in each:
            if (nearest := nearest_row(row, shift - idle, bits - idle, rules)) is not None:
                rows.append(nearest << idle)
                kept.append(rules)
                break
    return Rows(np.array(rows), kept) if len(rows) == len(sos) else None
