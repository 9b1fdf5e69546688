"""FIR kernels in plain C99: unrolled around their taps, or a loop over a table."""

import math
from dataclasses import dataclass
from typing import Literal

from firgen.codegen.fir.line import Line, history_of
from firgen.codegen.fir.terms import Term, split_sum, terms_of
from firgen.codegen.model import Kernel
from firgen.fixed.fir import FixedFir, sum_range
from firgen.fixed.formats import signed_bits
from firgen.spec.tables import CodeOptions

# Past this many products, unrolled code costs more flash and compile time than it saves.
_MOST_UNROLLED = 320
# Adding up more 32-bit parts than this is dearer than one 64-bit sum.
_MOST_PARTS = 8
# The copy is on the stack.
_LONGEST_WIDENED = 2048


@dataclass(frozen=True)
class Total:
    """How sums are held, and how they become a sample."""

    part_bits: int
    """Width of the accumulator that products go into."""
    form: Literal["single", "parts", "halves"]
    """One accumulator; 32-bit parts added in 64 bits; or 64-bit parts added by halves."""
    fir: FixedFir

    @property
    def shift(self) -> int:
        """The shift to apply. One that is as wide as its operand would be undefined in C."""
        return min(self.fir.shift, 31) if self.bits == 32 else self.fir.shift

    @property
    def bits(self) -> int:
        return self.part_bits if self.form == "single" else 64


@dataclass(frozen=True)
class Unrolled:
    line: Line
    total: Total
    groups: list[list[Term]]

    @property
    def span(self) -> int:
        """How many samples an output reads, from the oldest on."""
        return 1 + max((t.mirror or t.index for group in self.groups for t in group), default=0)

    @property
    def widens(self) -> bool:
        """Whether a vector unit gets a 32-bit copy of the samples, to save widening each load."""
        return self.total.fir.samples.bits < 32 and self.span + self.line.room <= _LONGEST_WIDENED


@dataclass(frozen=True)
class Looped:
    """sum(table[k] * (x[k * stride] + sign * x[last - k * stride])), and then the centre."""

    line: Line
    total: Total
    table: list[int]
    table_bits: int
    stride: int
    last: int
    sign: int
    """0 where the taps are not folded."""
    centre: Term | None
    product_bits: int
    """Small cores multiply 32 bits in one instruction, and 64 in a library call."""


def portable_kernel(fir: FixedFir, line: Line, options: CodeOptions) -> Kernel:
    # A folded Q31 pair has 33 bits, and that multiply costs more than two plain ones.
    terms = terms_of(fir, fold=fir.samples.bits < 32)
    unroll = len(terms) <= (_MOST_UNROLLED if options.optimize == "speed" else 3)
    plan = _unrolled(fir, terms, line) if unroll else _looped(fir, terms, line)
    folded = plan.sign if isinstance(plan, Looped) else any(term.mirror for term in terms)
    products = len(plan.table) + bool(plan.centre) if isinstance(plan, Looped) else len(terms)
    split = "" if plan.total.form == "single" else "split "
    summary = (
        f"portable C, {'unrolled' if unroll else 'a loop'}: {products} multiplies for "
        f"{len(fir.taps)} taps{', mirrored taps folded' if folded else ''}, "
        f"{split}{plan.total.part_bits}-bit accumulator"
    )
    return Kernel(f"c/fir/{'unrolled' if unroll else 'looped'}.c.j2", plan, summary)


def _unrolled(fir: FixedFir, terms: list[Term], line: Line) -> Unrolled:
    groups = split_sum(terms, fir, 32)
    if groups and len(groups) <= _MOST_PARTS:
        return Unrolled(line, Total(32, "single" if len(groups) == 1 else "parts", fir), groups)
    groups = split_sum(terms, fir, 64)
    assert groups, "a product of two 32-bit integers fits 64 bits"
    return Unrolled(line, Total(64, "single" if len(groups) == 1 else "halves", fir), groups)


def _looped(fir: FixedFir, terms: list[Term], line: Line) -> Looped:
    needed = fir.accumulator_bits
    total = Total(32 if needed <= 32 else 64, "single" if needed <= 64 else "halves", fir)
    last = max(term.mirror or term.index for term in terms)
    taps = fir.taps[history_of(fir) :: -1][: last + 1]
    centre = next((term for term in terms if 2 * term.index == last), None)
    signs = {term.sign if term.mirror else 0 for term in terms if term is not centre}
    sign = signs.pop() if len(signs) == 1 else 0
    taps, centre = (taps[: (last + 1) // 2], centre) if sign else (taps, None)
    used = [index for index, tap in enumerate(taps) if tap]
    stride = math.gcd(*used) or 1
    table = list(taps[: used[-1] + 1 : stride])
    table_bits = next(bits for bits in (8, 16, 32) if signed_bits(min(table), max(table)) <= bits)
    widest = max(signed_bits(*sum_range(term.taps, fir.samples)) for term in terms)
    product_bits = 32 if widest <= 32 else 64
    return Looped(line, total, table, table_bits, stride, last, sign, centre, product_bits)
