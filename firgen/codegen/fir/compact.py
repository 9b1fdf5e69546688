"""FIR kernels for `optimize = "size"`: one loop over half a table, a sample at a time."""

import math
from dataclasses import dataclass, replace

from firgen.codegen.fir.line import DelayLine
from firgen.codegen.fir.portable import Total, looped_sum, loops, whole_total
from firgen.codegen.fir.terms import TableEntry, entries_at
from firgen.codegen.guards import M_PROFILE
from firgen.codegen.model import Kernel
from firgen.codegen.thumb.ops import Address, Op, op, variables
from firgen.fixed.fir import FixedFir, sum_range
from firgen.fixed.formats import Q15, signed_bits
from firgen.spec.tables import CodeOptions

_DSP = (
    f"{M_PROFILE} && defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_UNALIGNED) "
    "&& defined(__ARMEL__)"
)
# Taps that a pass of the dual loop takes from each end.
_PASS = 6


@dataclass(frozen=True)
class CompactLoop:
    line: DelayLine
    total: Total
    table: list[TableEntry]
    ops: list[Op]
    folded: bool


def compact_kernel(fir: FixedFir, line: DelayLine, options: CodeOptions) -> Kernel | None:
    if not line.compact or not fir.coefficient_bits <= fir.samples.bits <= 16:
        return None
    if options.core.dsp:
        return _dual_kernel(fir, line)
    return _thumb1_kernel(fir, line) if options.core.thumb == 1 and loops(fir, options) else None


def _thumb1_kernel(fir: FixedFir, line: DelayLine) -> Kernel | None:
    """The portable loop in assembly, since compilers spill its few values at this size."""
    loop = looped_sum(fir, line)
    pairs = ((tap, loop.sign * tap) for tap, _ in loop.table)
    if loop.stride > 1 or any(signed_bits(*sum_range(pair, fir.samples)) > 32 for pair in pairs):
        return None
    # One index serves the table and the samples, so they are of one width.
    size, long = fir.samples.bits // 8, loop.total.bits == 64
    v, w, k, x, mirror, taps = variables("v w k x mirror taps")
    load = "ldrsh" if size == 2 else "ldrsb"
    ops = [op("movs", v, 0), op("mov", "ip", v), *[op("mov", "lr", v)] * long]
    ops += [op("1"), op(load, v, f"[{x}, {k}]")]
    if loop.sign:
        ops += [op("rsbs", w, k, 0), op(load, w, f"[{mirror}, {w}]")]
        ops += [op("adds" if loop.sign > 0 else "subs", v, v, w)]
    ops += [op(load, w, f"[{taps}, {k}]"), op("muls", v, w, v), op("add", "ip", v)]
    ops += [op("asrs", v, v, 16), op("add", "lr", v)] * long
    ops += [op("subs", k, size), op("bpl", "1b"), op("mov", v, "ip"), *[op("mov", w, "lr")] * long]
    plan = CompactLoop(line, loop.total, loop.table, ops, bool(loop.sign))
    summary = replace(loop, centre=None).summary
    return Kernel("c/fir/compact-thumb1.c.j2", plan, f"Thumb assembly, {summary}", M_PROFILE)


def _dual_kernel(fir: FixedFir, line: DelayLine) -> Kernel | None:
    """A loop that works inward from both ends of the history."""
    taps, total, folded = fir.shape.taps, whole_total(fir), fir.shape.symmetry == 1
    # With two zeros in three, the portable loop gains more by stepping over them.
    if fir.samples != Q15 or fir.shape.nonzero <= 2 * _PASS or fir.shape.grid().step > 2:
        return None
    # The loop runs until its ends have met or crossed, so a centre tap counts toward its length.
    length = _PASS * math.ceil(len(taps) / (2 * _PASS))
    half, padding = range(len(taps) // 2), [TableEntry(0, None)] * _PASS
    ends = [entries_at(fir, end) + padding for end in (half, [len(taps) - 1 - k for k in half])]
    starts = range(0, length, _PASS)
    table = [tap for k in starts for end in ends[: 2 - folded] for tap in end[k : k + _PASS]]
    t, a, b, low, high = variables("t a b low high")
    words = [variables(f"x{k} h{k}") for k in range(_PASS // 2)]
    ops = [op("1")]
    for address, crossed in (((Address(a, 0), 4), ""), ((f"[{b}, #-4]!",), "x")):
        ops += [op("ldr", h, Address(t, 0), 4) for _, h in words if not (crossed and folded)]
        ops += [op("ldr", x, *address) for x, _ in words]
        ops += [op(f"smlad{crossed}", low, *word, low) for word in words if total.bits == 32]
        ops += [op(f"smlald{crossed}", low, high, *word) for word in words if total.bits == 64]
    plan = CompactLoop(line, total, table, [*ops, op("cmp", a, b), op("blo", "1b")], folded)
    summary = f"a loop of dual multiplies{', half a table' * folded}, {total.bits}-bit accumulator"
    return Kernel("c/fir/compact-dual.c.j2", plan, f"Thumb assembly, {summary}", _DSP)
