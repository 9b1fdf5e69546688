"""An FIR's sum as the fewest products, in accumulators that provably hold them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firgen.fixed.fir import FixedFir, sum_range
from firgen.fixed.formats import signed_bits


@dataclass(frozen=True)
class FirTerm:
    """tap * (x[index] + sign * x[mirror]), where x[0] is the oldest sample of the history."""

    tap: int
    index: int
    mirror: int | None = None
    sign: int = 1

    @property
    def taps(self) -> tuple[int, ...]:
        return (self.tap,) if self.mirror is None else (self.tap, self.sign * self.tap)


class TableEntry(NamedTuple):
    value: int
    age: int | None
    """Which tap it is, for its label. None for a zero that only pads the table."""


def entries_at(fir: FixedFir, indices: Iterable[int]) -> list[TableEntry]:
    """The taps at these places of the delay line, where 0 is that of the oldest."""
    ages = (fir.shape.history - index for index in indices)
    return [
        TableEntry(fir.taps[age], age) if 0 <= age < len(fir.taps) else TableEntry(0, None)
        for age in ages
    ]


def terms_of(fir: FixedFir, *, fold: bool) -> list[FirTerm]:
    """The non-zero products. With `fold`, mirrored taps of one size share a multiply."""
    taps, terms = fir.shape.taps, []
    for index, tap in enumerate(taps):
        mirror = fir.shape.last - index
        if tap and not (fold and mirror != index and abs(taps[mirror]) == abs(tap)):
            terms.append(FirTerm(tap, index))
        elif tap and index < mirror:
            terms.append(FirTerm(tap, index, mirror, taps[mirror] // tap))
    return terms


def split_sum(terms: Sequence[FirTerm], fir: FixedFir, bits: int) -> list[list[FirTerm]] | None:
    """The terms in runs whose sums fit `bits`, the first with the rounding bias.

    None if one term alone does not fit.
    """
    groups: list[list[FirTerm]] = [[]]
    low = high = fir.bias
    for term in terms:
        least, most = sum_range(term.taps, fir.samples)
        if signed_bits(least, most) > bits:
            return None
        if signed_bits(low + least, high + most) > bits:
            groups.append([])
            low = high = 0
        groups[-1].append(term)
        low, high = low + least, high + most
    return groups if signed_bits(0, fir.bias) <= bits else None
