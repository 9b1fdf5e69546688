"""Assembly kernels for a Q31 FIR on a Cortex-M core.

They add up modulo 2**64, in one pair of registers an output. Where the sum can pass 64 bits, a
rough sum of the few largest taps tells how often it has wrapped.
"""

from dataclasses import dataclass

from firgen.codegen.fir.line import Line, plan_line
from firgen.codegen.fir.portable import Total, portable_kernel
from firgen.codegen.fir.terms import Term, terms_of
from firgen.codegen.fir.wide_halves import Halves, plan_halves
from firgen.codegen.fir.wide_long import LongMultiplies, plan_long_multiplies
from firgen.codegen.guards import M_PROFILE, THUMB2
from firgen.codegen.model import Kernel, StagePlan
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q31
from firgen.spec.tables import CodeOptions

# A rough product is of a tap's top 8 bits and a sample's top 16, so 32 bits hold this many.
_MOST_ROUGH = 255


@dataclass(frozen=True)
class Wrapping:
    """How a sum that is known modulo 2**64 becomes a sample."""

    total: Total
    rough: list[Term]
    """sum(tap * (x[index] >> 16)) * 2**40 is within 2**63 of the sum. Empty if it cannot wrap."""


@dataclass(frozen=True)
class Wide:
    line: Line
    wrapping: Wrapping
    sums: Halves | LongMultiplies


def plan(fir: FixedFir, options: CodeOptions) -> StagePlan | None:
    line = plan_line(fir, options)
    if tuned := kernel(fir, line, options):
        return StagePlan(line.members(Q31.c_type), (tuned, portable_kernel(fir, line, options)))
    return None


def kernel(fir: FixedFir, line: Line, options: CodeOptions) -> Kernel | None:
    if fir.samples != Q31 or not options.target.startswith("cortex-") or not any(fir.taps):
        return None
    thumb1 = options.target.startswith("cortex-m0")
    sums = plan_halves(fir) if thumb1 else plan_long_multiplies(fir, options)
    wrapping = plan_wrapping(fir)
    if not sums or not wrapping:
        return None
    return Kernel(
        f"c/fir/wide/{'halves' if thumb1 else 'long'}.c.j2",
        Wide(line, wrapping, sums),
        f"Thumb assembly: {sums.summary}",
        M_PROFILE if thumb1 else THUMB2,
    )


def plan_wrapping(fir: FixedFir) -> Wrapping | None:
    """None if the sum is so wide that too many taps would have to be summed twice."""
    if fir.accumulator_bits <= 64:
        return Wrapping(Total(64, "single", fir), [])
    rough = []
    left = fir.bias + (sum(map(abs, fir.taps)) << 31)
    for term in sorted(terms_of(fir, fold=False), key=lambda term: -abs(term.tap))[:_MOST_ROUGH]:
        top = (term.tap + 2**23) >> 24
        rough.append(Term(top, term.index))
        # What the rough product misses: the rest of the tap, and the rest of the sample.
        left += ((abs(term.tap - (top << 24)) - abs(term.tap)) << 31) + (abs(top) << 40)
        if left < 2**63:
            return Wrapping(Total(64, "halves", fir), rough)
    return None
