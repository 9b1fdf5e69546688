"""How a sum that is added up modulo 2**64 becomes a sample.

Where the sum can pass 64 bits, a rough sum of the few largest taps tells how often it has wrapped.
"""

from dataclasses import dataclass

from firgen.codegen.fir.portable import Total
from firgen.codegen.fir.terms import FirTerm, terms_of
from firgen.fixed.fir import FixedFir

# A rough product is of a tap's top 8 bits and a sample's top 16, so 32 bits hold this many.
_MOST_ROUGH = 255


@dataclass(frozen=True)
class Wrapping:
    total: Total
    rough: list[FirTerm]
    """sum(tap * (x[index] >> 16)) * 2**40 is within 2**63 of the sum. Empty if it cannot wrap."""


def plan_wrapping(fir: FixedFir) -> Wrapping | None:
    """None if the sum is so wide that too many taps would have to be summed twice."""
    if fir.accumulator_bits <= 64:
        return Wrapping(Total(64, "single", fir), [])
    rough = []
    left = fir.bias + (sum(map(abs, fir.taps)) << 31)
    for term in sorted(terms_of(fir, fold=False), key=lambda term: -abs(term.tap))[:_MOST_ROUGH]:
        top = (term.tap + 2**23) >> 24
        rough.append(FirTerm(top, term.index))
        # What the rough product misses: the rest of the tap, and the rest of the sample.
        left += ((abs(term.tap - (top << 24)) - abs(term.tap)) << 31) + (abs(top) << 40)
        if left < 2**63:
            return Wrapping(Total(64, "halves", fir), rough)
    return None
