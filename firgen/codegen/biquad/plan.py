"""Chooses the state and the kernels for a biquad stage."""

from contextlib import suppress
from dataclasses import dataclass, replace

from firgen.codegen.biquad import portable, thumb1
from firgen.codegen.biquad.placement import UnsuitedError
from firgen.codegen.biquad.portable import LEAST_CHUNK, MOST_CHUNK
from firgen.codegen.biquad.state import BiquadState, state_of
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
class CortexBiquads:
    state: BiquadState
    step: Routine
    chunk: Routine | None = None
    most: int = 1
    """The longest chunk."""
    group: int = 1
    """What a chunk's length is a multiple of."""


def plan_biquads(stage: FixedBiquads, options: CodeOptions) -> StagePlan:
    if options.optimize == "size" and (looped := portable.looped(stage)):
        return looped
    if options.optimize == "speed" and options.core.thumb:
        with suppress(UnsuitedError):
            state = state_of(stage, least_bits=32)
            return state.plan(_assembly(state, options), portable.unrolled(state, options))
    state = state_of(stage)
    return state.plan(portable.unrolled(state, options))


def biquad_work(stage: FixedBiquads, options: CodeOptions) -> Work:
    """The counts are of statements: on 32-bit sums, on 64-bit ones, and on 64-bit signals."""
    counts, small = [0, 0, 0], options.optimize == "size"
    for k in range(len(stage.sections)):
        body = plan_body(stage, k, long_multiply=options.core.long_multiply)
        counts[(body.acc.bits > 32) + (stage.state_bits > 32)] += len(body.statements)
    fast = state_of(stage, 32 if options.core.thumb else 16).members()
    state = plan_biquads(stage, options).state if small else fast
    return Work(struct_bytes(state), f"biquad {options.optimize}", counts)


def _assembly(state: BiquadState, options: CodeOptions) -> Kernel:
    stage = state.stage
    what = f"{portable.count_sections(stage)} with constant coefficients"
    if options.core.thumb == 1:
        plan, guard = CortexBiquads(state, thumb1.step_routine(stage)), M_PROFILE
        summary = f"Cortex-M0 assembly: {what}, 32-bit multiplies only"
    else:
        core = Thumb2(stage, dsp=options.core.dsp)
        state = replace(state, scale=core.scale)
        guard = THUMB2 + " && defined(__ARM_FEATURE_DSP)" * core.dsp
        plan, summary = CortexBiquads(state, core.step()), f"Thumb-2 assembly: {what}"
        if (most := min(options.block_size, MOST_CHUNK)) >= LEAST_CHUNK:
            few = len(stage.sections) <= _MOST_SECTIONS_BY_EIGHT
            group = 8 if few and options.block_size % 8 == 0 else 4
            most -= most % group
            plan = CortexBiquads(state, plan.step, core.chunk(most, group), most, group)
            summary += f", each over up to {most} samples with its state in registers"
        if core.scale:
            summary += f"; signals are held times {2**core.scale}, which saves a shift"
    return Kernel("c/biquad/cortex.c.j2", plan, summary, guard, has_step=True, has_prime=True)
