"""Chooses the assembly kernel for a Q15 or Q7 FIR on a Cortex-M core."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

from firgen.codegen.fir.cortex.dual import DualWriter
from firgen.codegen.fir.cortex.steps import Layout, lay_out, symmetry
from firgen.codegen.fir.cortex.thumb1 import Thumb1Writer
from firgen.codegen.fir.cortex.thumb2 import Thumb2Writer
from firgen.codegen.fir.cortex.writer import NoFitError, Routine, Writer
from firgen.codegen.fir.line import Line, plan_line
from firgen.codegen.fir.portable import portable_kernel
from firgen.codegen.guards import M_PROFILE, THUMB2
from firgen.codegen.model import Kernel, StagePlan
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import signed_bits
from firgen.spec.tables import CodeOptions

_WRITERS: dict[str, type[Writer]] = {
    **dict.fromkeys(("cortex-m0", "cortex-m0plus"), Thumb1Writer),
    "cortex-m3": Thumb2Writer,
    **dict.fromkeys(("cortex-m4", "cortex-m7", "cortex-m33", "cortex-m55"), DualWriter),
}
_GUARDS = {
    Thumb1Writer: M_PROFILE,
    Thumb2Writer: THUMB2,
    DualWriter: f"{M_PROFILE} && defined(__ARM_FEATURE_DSP) && defined(__ARMEL__)",
}
# The history is moved back this many bytes at a time.
_SLIDE_BYTES = 16
_SLIDE_CYCLES = 14
# What a call for a single output costs beside its routine.
_CALL_CYCLES = 30
# This many more instructions in flash are worth it only if they halve the cycles.
_DEAR_LENGTH = 4000
# Storing each sample twice doubles the RAM, and is done only to save this much of the time.
_TWIN_SAVING = 0.1
# A store reaches 4095 bytes.
_LONGEST_TWINNED_STRIDE = 1000


@dataclass(frozen=True)
class Assembly:
    """Lengths and places count elements of the delay line."""

    line: Line
    start: int
    """The place of the first new sample."""
    offset: int
    """What the samples in the delay line are XORed with."""
    singles: tuple[Routine, ...]
    """For one output. If there are two, for even and odd places in the delay line."""
    group: Routine | None
    cycles: float
    """Roughly, for each sample of a block."""

    @property
    def layout(self) -> Layout:
        return self.singles[0].layout

    @property
    def pitch(self) -> int:
        return self.layout.pitch * 8 // self.layout.line_bits

    @property
    def places(self) -> list[int]:
        return [place * 8 // self.layout.line_bits for place in self.layout.places]


def plan(fir: FixedFir, options: CodeOptions) -> StagePlan | None:
    writer = _WRITERS.get(options.target)
    if not writer or options.optimize != "speed" or not _is_narrow(fir):
        return None
    assembly = _best_assembly(fir, writer, options)
    line, history = assembly.line, assembly.layout.history
    kernel = Kernel(
        "c/fir/cortex.c.j2", assembly, _summary(assembly), _GUARDS[writer], has_step=True
    )
    unpadded = replace(line, history=history, room=line.history + line.room - history)
    portable = portable_kernel(fir, unpadded, options)
    return StagePlan(line.members(fir.samples.c_type), (kernel, portable))


def _is_narrow(fir: FixedFir) -> bool:
    """Whether samples and taps fit half a register, and the top of the sum a whole one."""
    low, high = (bound >> min(fir.shift, 16) for bound in fir.accumulator_range)
    fits = max(fir.samples.bits, fir.coefficient_bits) <= 16 and signed_bits(low, high) <= 32
    return fits and any(fir.taps)


def _best_assembly(fir: FixedFir, writer: type[Writer], options: CodeOptions) -> Assembly:
    paired = writer is DualWriter
    # A dual multiply cannot subtract both its products.
    sign = max(symmetry(fir), 0) if paired else symmetry(fir)
    bits = 16 if paired else fir.samples.bits
    folds = (sign, 0) if sign else (0,)
    layouts = [lay_out(fir, fold=fold, paired=paired, line_bits=bits) for fold in folds]
    first = layouts[0]
    if any(layout.looped for layout in layouts):
        # All the routines read one table, and folding halves it.
        with suppress(NoFitError):
            return _assembly(writer, [first], options)
        return _assembly(writer, layouts[-1:], options)
    plain = _assembly(writer, layouts, options)
    if paired and 1 < first.stride <= _LONGEST_TWINNED_STRIDE:
        twinned = _assembly(writer, [replace(first, twinned=True)], options)
        if twinned.cycles < (1 - _TWIN_SAVING) * plain.cycles:
            return twinned
    return plain


def _assembly(writer: type[Writer], layouts: Sequence[Layout], options: CodeOptions) -> Assembly:
    block = options.block_size
    singles = min(
        _candidates(writer, layouts, range(1, 2)),
        key=lambda routines: _price(routines, routines[0].cycles),
        default=None,
    )
    if not singles:
        raise NoFitError

    def cycles(group: Routine | None) -> float:
        groups, rest = divmod(block, group.outputs) if group else (0, block)
        alone = rest * (singles[0].cycles + _CALL_CYCLES)
        return (alone + (groups * group.cycles if group else 0)) / block

    group = min(
        (routine for (routine,) in _candidates(writer, layouts, range(2, block + 1))),
        key=lambda routine: _price([routine], cycles(routine)),
        default=None,
    )
    layout = singles[0].layout
    line, start = _line(layout, options)
    slide = _SLIDE_CYCLES * layout.pitch / _SLIDE_BYTES * line.history / line.room
    return Assembly(line, start, writer.offset(layout), singles, group, cycles(group) + slide)


def _candidates(
    writer: type[Writer], layouts: Sequence[Layout], outputs: range
) -> Iterator[tuple[Routine, ...]]:
    """The routines of every shape that the filter fits. Groups always start a word."""
    for layout, shape in product(layouts, writer.shapes):
        if shape.outputs in outputs and (shape.wide == "carry" or layout.fir.accumulator_bits > 32):
            phases = (0, 1) if layout.has_phases and shape.outputs == 1 else (0,)
            with suppress(NoFitError):
                yield tuple(writer(layout, replace(shape, phase=p)).routine() for p in phases)


def _price(routines: Sequence[Routine], cycles: float) -> float:
    return cycles * (1 + sum(len(routine.ops) for routine in routines) / _DEAR_LENGTH)


def _line(layout: Layout, options: CodeOptions) -> tuple[Line, int]:
    """The usual line, padded so that it slides by whole words, and where its room starts."""
    line, unit = plan_line(layout.fir, options), _SLIDE_BYTES // layout.pitch
    ahead = layout.stride if layout.twinned else 0
    pitch = layout.pitch * 8 // layout.line_bits
    history, room = (pitch * unit * math.ceil(n / unit) for n in (line.history + ahead, line.room))
    widened = layout.line_bits > layout.fir.samples.bits
    return Line(history, room, widened), history - pitch * ahead


def _summary(assembly: Assembly) -> str:
    main = assembly.group or assembly.singles[0]
    layout = main.layout
    traits = [
        "dual multiplies" if layout.paired else "",
        f"each sample stored beside the one {layout.stride} older" if layout.twinned else "",
        f"{main.outputs} outputs a pass" if assembly.group else "one output a pass",
        "mirrored taps " + ("share a constant" if layout.paired else "folded")
        if layout.fold
        else "",
        f"{main.accumulator} accumulator",
    ]
    form = "a loop over a table" if layout.looped else "unrolled"
    return f"Thumb assembly, {form}: {', '.join(filter(None, traits))}"
