"""Chooses the state and the kernels for a biquad stage."""

from contextlib import suppress
from dataclasses import dataclass

from firgen.codegen.biquad import thumb1
from firgen.codegen.biquad.portable import (
    LEAST_CHUNK,
    MOST_CHUNK,
    State,
    can_loop,
    count_sections,
    looped,
    unrolled,
)
from firgen.codegen.biquad.routine import UnsuitedError, placed
from firgen.codegen.biquad.statements import plan_body
from firgen.codegen.biquad.thumb2 import Thumb2
from firgen.codegen.guards import M_PROFILE, THUMB2
from firgen.codegen.model import Kernel, StagePlan, Work, struct_bytes
from firgen.codegen.thumb.ops import Routine
from firgen.fixed.biquad.model import FixedBiquads
from firgen.spec.tables import CodeOptions

# Groups of eight halve the cost of the loops, and double their flash.
_MOST_SECTIONS_BY_EIGHT = 6


@dataclass(frozen=True)
class Assembly:
    state: State
    step: Routine
    chunk: Routine | None = None
    most: int = 1
    """The longest chunk."""
    group: int = 1
    """What a chunk's length is a multiple of."""


def plan_biquads(stage: FixedBiquads, options: CodeOptions) -> StagePlan:
    if options.optimize == "size":
        return looped(stage) if can_loop(stage) else unrolled(stage, options)
    if options.core.thumb:
        with suppress(UnsuitedError):
            kernel = _assembly(stage, options)
            portable = unrolled(stage, options, least_bits=32)
            return StagePlan(portable.state, (kernel, *portable.kernels))
    return unrolled(stage, options)


def biquad_work(stage: FixedBiquads, options: CodeOptions) -> Work:
    """The counts are of statements: on 32-bit sums, on 64-bit ones, and on 64-bit signals."""
    counts, remainders = [0, 0, 0], 0
    for k in range(len(stage.sections)):
        body = plan_body(stage, k, long_multiply=options.core.long_multiply)
        counts[(body.acc.bits > 32) + (stage.state_bits > 32)] += len(body.statements)
        remainders += body.remainders
    if options.optimize == "size":
        state = plan_biquads(stage, options).state
    else:
        state = State(stage, remainders, 32 if options.core.thumb else 16).members()
    return Work(struct_bytes(state), f"biquad {options.optimize}", counts)


def _assembly(stage: FixedBiquads, options: CodeOptions) -> Kernel:
    state = State(stage, sum(section.sum.remainders for section in placed(stage)), least_bits=32)
    what = f"{count_sections(stage)} with constant coefficients"
    if options.core.thumb == 1:
        plan, guard = Assembly(state, thumb1.step_routine(stage)), M_PROFILE
        summary = f"Cortex-M0 assembly: {what}, 32-bit multiplies only"
    else:
        core = Thumb2(stage, dsp=options.core.dsp)
        guard = THUMB2 + " && defined(__ARM_FEATURE_DSP)" * core.dsp
        plan, summary = Assembly(state, core.step()), f"Thumb-2 assembly: {what}"
        if (most := min(options.block_size, MOST_CHUNK)) >= LEAST_CHUNK:
            by_eight = (
                options.block_size % 8 == 0 and len(stage.sections) <= _MOST_SECTIONS_BY_EIGHT
            )
            group = 8 if by_eight else 4
            most -= most % group
            plan = Assembly(state, plan.step, core.chunk(most, group), most, group)
            summary += f", each over up to {most} samples with its state in registers"
        if core.scale:
            summary += f"; signals are held times {2**core.scale}, which saves a shift"
    return Kernel("c/biquad/cortex.c.j2", plan, summary, guard, has_step=True)
