"""The Helium kernel for an FIR on Cortex-M55: vector dot products, four outputs a pass."""

from dataclasses import dataclass, replace

from firgen.codegen.fir.line import Line, plan_line
from firgen.codegen.fir.portable import Total
from firgen.codegen.fir.wide import Wrapping, plan_wrapping
from firgen.codegen.model import Kernel, StagePlan
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q31
from firgen.spec.tables import CodeOptions

_GUARD = "defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 1) && !defined(__ARM_BIG_ENDIAN)"
_OUTPUTS = 4


@dataclass(frozen=True)
class Helium:
    line: Line
    lanes: int
    table: list[int]
    """Oldest first, from the start of the padded history, in whole vectors."""
    widths: tuple[int, ...]
    """How many outputs each routine makes."""
    wrapping: Wrapping


def with_helium(others: StagePlan, fir: FixedFir, options: CodeOptions) -> StagePlan:
    """The Helium kernel, where it pays, ahead of those for a build without Helium."""
    if not (helium := _helium(fir, options)):
        return others
    summary = (
        f"Helium: {len(helium.table) // helium.lanes} vector multiplies for {len(fir.taps)} taps, "
        f"{'four outputs' if len(helium.widths) > 1 else 'one output'} a pass, "
        f"{helium.wrapping.total.part_bits}-bit accumulator"
    )
    # Each kernel lays the line out in its own way.
    used, line = others.state
    length = max(line.length or 0, helium.line.history + helium.line.room)
    kernel = Kernel("c/fir/helium.c.j2", helium, summary, _GUARD)
    return StagePlan((used, replace(line, length=length)), (kernel, *others.kernels))


def _helium(fir: FixedFir, options: CodeOptions) -> Helium | None:
    lanes = 128 // fir.samples.bits
    line = plan_line(fir, options)
    taps = list(fir.taps[line.history :: -1])
    while taps and not taps[-1]:
        taps.pop()
    # A vector takes four cycles or less, zeros and all; the scalar kernels take about two a tap.
    vectors = -(-len(taps) // lanes)
    if not 0 < 2 * vectors <= sum(map(bool, taps)) or fir.coefficient_bits > fir.samples.bits:
        return None
    padding = [0] * (-len(taps) % lanes)
    wrapping = plan_wrapping(fir)
    if not wrapping or (fir.samples == Q7 and fir.accumulator_bits > 32):
        return None
    if fir.samples != Q31 and fir.accumulator_bits <= 32:
        wrapping = Wrapping(Total(32, "single", fir), [])
    # The rough terms count from the oldest sample of the unpadded history.
    rough = [replace(term, index=term.index + len(padding)) for term in wrapping.rough]
    return Helium(
        replace(line, history=line.history + len(padding)),
        lanes,
        padding + taps,
        (1, _OUTPUTS) if options.block_size >= _OUTPUTS else (1,),
        replace(wrapping, rough=rough),
    )
