"""FIR kernels for `optimize = "size"`: one loop over half a table, a sample at a time."""

import math
from dataclasses import dataclass, replace

from firgen.codegen.fir import wide
from firgen.codegen.fir.line import Line, plan_line
from firgen.codegen.fir.portable import Looped, Total, portable_kernel
from firgen.codegen.fir.terms import terms_of
from firgen.codegen.guards import M_PROFILE
from firgen.codegen.model import Kernel, StagePlan
from firgen.fixed.fir import FixedFir, sum_range
from firgen.fixed.formats import Q15, signed_bits
from firgen.spec.tables import CodeOptions

_WITH_DSP = ("cortex-m4", "cortex-m7", "cortex-m33", "cortex-m55")
_DSP = (
    f"{M_PROFILE} && defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_UNALIGNED) "
    "&& defined(__ARMEL__)"
)
# Taps that a pass of the dual loop takes from each end.
_PASS = 6
# The room that spreads the cost of moving the history, where RAM is to spare.
_AMPLE_ROOM = 16


@dataclass(frozen=True)
class Dual:
    """A loop that works inward from both ends of the history."""

    line: Line
    total: Total
    table: list[int]
    """For each pass, the taps at the old end and then, unless folded, those at the new end."""
    folded: bool
    last: int
    centre: int
    """The tap in the middle, where there is one that the table leaves out."""
    width: int = _PASS


def plan(fir: FixedFir, options: CodeOptions) -> StagePlan | None:
    if options.optimize != "size":
        return None
    line = _line(fir, options)
    portable = portable_kernel(fir, line, options)
    # The same sum, under a smaller driver than the one that lets a host vectorise.
    small = replace(portable, template="c/fir/compact.c.j2", plan=portable)
    tuned = wide.kernel(fir, line, options)
    if options.target in _WITH_DSP:
        tuned = tuned or _dual_kernel(fir, line)
    elif options.target.startswith("cortex-m0") and isinstance(portable.plan, Looped):
        tuned = tuned or _thumb1_kernel(fir, portable.plan)
    return StagePlan(line.members(fir.samples.c_type), (tuned, small) if tuned else (small,))


def _line(fir: FixedFir, options: CodeOptions) -> Line:
    """As much room as helps, but no more RAM than CMSIS-DSP's state and instance take."""
    line = plan_line(fir, options)
    spare = len(fir.taps) - 1 - line.history + 64 // fir.samples.bits
    return replace(line, room=max(line.room, min(line.room + spare, _AMPLE_ROOM)))


def _thumb1_kernel(fir: FixedFir, loop: Looped) -> Kernel | None:
    """The portable loop in assembly, since compilers spill its few values at this size."""
    if loop.stride > 1 or not fir.coefficient_bits <= fir.samples.bits <= 16:
        return None
    pairs = ((tap, loop.sign * tap) for tap in (min(loop.table), max(loop.table)))
    if any(signed_bits(*sum_range(pair, fir.samples)) > 32 for pair in pairs):
        return None
    summary = (
        f"Thumb assembly, a loop: {len(loop.table)} multiplies for {len(fir.taps)} taps"
        f"{', mirrored taps folded' if loop.sign else ''}, {loop.total.bits}-bit accumulator"
    )
    # One index serves the table and the samples, so they are of one width.
    loop = replace(loop, table_bits=fir.samples.bits)
    return Kernel("c/fir/compact-thumb1.c.j2", loop, summary, M_PROFILE)


def _dual_kernel(fir: FixedFir, line: Line) -> Kernel | None:
    if fir.samples != Q15 or fir.coefficient_bits > 16:
        return None
    terms = terms_of(fir, fold=False)
    # With two zeros in three, the portable loop gains more by stepping over them.
    if len(terms) <= 2 * _PASS or math.gcd(*(term.index for term in terms)) > 2:
        return None
    last = terms[-1].index
    taps = fir.taps[line.history :: -1][: last + 1]
    half = (last + 1) // 2
    # The loop runs until its ends have met or crossed, so a centre tap counts toward its length.
    padding = [0] * (_PASS * math.ceil((last + 1) / (2 * _PASS)) - half)
    old, new = [*taps[:half], *padding], [*taps[::-1][:half], *padding]
    ends = [old] if old == new else [old, new]
    starts = range(0, len(old), _PASS)
    table = [tap for start in starts for end in ends for tap in end[start : start + _PASS]]
    total = Total(32 if fir.accumulator_bits <= 32 else 64, "single", fir)
    dual = Dual(line, total, table, old == new, last, 0 if last % 2 else taps[half])
    summary = (
        f"Thumb assembly, a loop of dual multiplies{', half a table' if dual.folded else ''}, "
        f"{total.bits}-bit accumulator"
    )
    return Kernel("c/fir/compact-dual.c.j2", dual, summary, _DSP)
