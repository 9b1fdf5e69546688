"""The Helium kernel for an FIR on Cortex-M55: vector dot products, four outputs a pass."""

from dataclasses import dataclass, replace

from firgen.codegen.fir.line import DelayLine, plan_line
from firgen.codegen.fir.portable import Total
from firgen.codegen.fir.q31.wrapping import Wrapping, plan_wrapping
from firgen.codegen.model import Kernel, StagePlan
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q31
from firgen.spec.tables import CodeOptions

_GUARD = "defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 1) && !defined(__ARM_BIG_ENDIAN)"
_OUTPUTS = 4


@dataclass(frozen=True)
class Helium:
    line: DelayLine
    lanes: int
    table: list[int]
    """Oldest first, from the start of the padded history, in whole vectors."""
    widths: tuple[int, ...]
    """How many outputs each routine makes."""
    wrapping: Wrapping


def with_helium(others: StagePlan, fir: FixedFir, options: CodeOptions) -> StagePlan:
    """The Helium kernel, where it pays, ahead of those for a build without Helium."""
    if not options.core.helium or options.optimize != "speed":
        return others
    lanes, taps = 128 // fir.samples.bits, fir.shape.taps
    # A vector takes four cycles or less, zeros and all; the scalar kernels take about two a tap.
    vectors, wrapping = -(-len(taps) // lanes), plan_wrapping(fir)
    if 2 * vectors > fir.shape.nonzero or fir.coefficient_bits > fir.samples.bits or not wrapping:
        return others
    if fir.samples != Q31 and fir.accumulator_bits <= 32:
        wrapping = Wrapping(Total(32, "single", fir), [])
    elif fir.samples == Q7:
        return others
    padding, line = -len(taps) % lanes, plan_line(fir, options)
    line = replace(line, history=line.history + padding)
    # The rough terms count from the oldest sample of the unpadded history.
    rough = [replace(term, index=term.index + padding) for term in wrapping.rough]
    widths = (1, _OUTPUTS) if options.block_size >= _OUTPUTS else (1,)
    plan = Helium(line, lanes, [*[0] * padding, *taps], widths, replace(wrapping, rough=rough))
    summary = (
        f"Helium: {vectors} vector multiplies for {len(fir.taps)} taps, "
        f"{'four outputs' if len(widths) > 1 else 'one output'} a pass, "
        f"{wrapping.total.part_bits}-bit accumulator"
    )
    # Each kernel lays the line out in its own way.
    used, held = others.state
    held = replace(held, length=max(held.length or 0, line.history + line.room))
    kernel = Kernel("c/fir/helium.c.j2", plan, summary, _GUARD)
    return StagePlan((used, held), (kernel, *others.kernels))
