"""A cascade's routines for a sample or a frame at a time, on Cortex-M3 and later."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import product

from firgen.codegen.biquad.placement import UnsuitedError
from firgen.codegen.biquad.state import BiquadState
from firgen.codegen.biquad.thumb2 import SAVED, Thumb2
from firgen.codegen.biquad.thumb2_sample import SampleWriter, allocated
from firgen.codegen.thumb.ops import Address, Op, Registers, Routine, op, rough_cycles

# Of sections in one routine. Past this a load might not reach the constants that follow it.
MOST_POOLED = 16
_MOST_CHANNELS_UNROLLED = 4
_LOADS = {1: "ldrsb", 2: "ldrsh", 4: "ldr"}
_STORES = {1: "strb", 2: "strh", 4: "str"}


def step_routine(core: Thumb2, state: BiquadState) -> Routine:
    """T step(state *s, T sample)"""

    def write(writer: SampleWriter) -> list[Op]:
        y = writer.sample(x := writer.fresh())
        ops = [*writer.ops, *core.narrow("r0", y)]
        return _saving(allocated(ops, ("r1", "r2", "r3", "r12", "lr", *SAVED), x))

    return Routine(_cheapest(core, state, write), {"state": ["r0"]})


def process_routine(core: Thumb2, state: BiquadState) -> Routine:
    """void process(state *s, const T *in, T *out, uint32_t count), quickest for one sample."""
    size, kept = core.stage.samples.bits // 8, ("r4", "r5", "r6")
    others = [
        Op("2", note="Any other count calls the above for each sample"),
        op("cbz", "r3", "4f"),
        op("push", Registers((*kept, "lr"))),
        *(op("mov", register, f"r{k}") for k, register in enumerate(kept, 1)),
        Op("3"),
        *(op("mov", "r1", "r4"), op("mov", "r2", "r5"), op("bl", "1b")),
        *(op("adds", "r4", size), op("adds", "r5", size), op("subs", "r6", 1), op("bne", "3b")),
        *(op("pop", Registers((*kept, "pc"))), Op("4"), op("bx", "lr")),
    ]

    def write(writer: SampleWriter) -> list[Op]:
        _transfer(core, writer, 0, advance=False)
        body = _saving(allocated(writer.ops, ("r1", "r3", "r12", "lr", *SAVED)))
        return [op("cmp", "r3", 1), op("bne", "2f"), Op("1"), *body, *others]

    return Routine(_cheapest(core, state, write), {"state": ["r0"], "output": ["r2"]})


def frames_routine(core: Thumb2, state: BiquadState) -> Routine:
    """void process(state *s, const T *in, T *out, uint32_t count), for interleaved frames.

    The stack holds the count of frames left, and the end of the state.
    """
    stride, channels = 4 * state.words, state.channels
    most = min(_MOST_CHANNELS_UNROLLED, MOST_POOLED // len(core.recipes))
    if not most or stride * channels >= 4096 or stride * most > 1020:
        raise UnsuitedError
    group = max(each for each in range(1, most + 1) if channels % each == 0)
    free, left, end = ["r3", "r12", "lr", *SAVED], Address("sp", 0), Address("sp", 4)

    def write(writer: SampleWriter) -> list[Op]:
        for channel in range(group):
            _transfer(core, writer, channel * stride, advance=True)
        holding = writer.holding()
        taken = {each.operands[0] for each in holding}
        ops = [op("addw", "r12", "r0", stride * channels), op("push", Registers(("r3", "r12")))]
        ops += [*holding, Op("1"), *allocated(writer.ops, [r for r in free if r not in taken])]
        if group < channels:
            ops += [op("addw", "r0", "r0", stride * group), op("ldr", "r12", end)]
            ops += [op("cmp", "r0", "r12"), op("bne", "1b")]
            ops.append(op("subw", "r0", "r0", stride * channels))
        ops += [op("ldr", "r3", left), op("subs", "r3", 1), op("str", "r3", left), op("bne", "1b")]
        body = _saving([*ops, op("add", "sp", 8)])
        return [op("cmp", "r3", 0), op("beq", "2f"), *body, Op("2"), op("bx", "lr")]

    roles = {"state": ["r0"], "input": ["r1"], "output": ["r2"]}
    holds = [free[len(free) - held :] for held in range(5)]
    return Routine(_cheapest(core, state, write, holds), roles)


def _transfer(core: Thumb2, writer: SampleWriter, base: int, *, advance: bool) -> None:
    """Filters the sample at r1 into r2."""
    size = core.stage.samples.bits // 8
    x, result, after = writer.fresh(), writer.fresh(), [size] * advance
    writer.ops.append(op(_LOADS[size], x, Address("r1", 0), *after))
    y = writer.sample(x, base)
    writer.ops += [*core.narrow(result, y), op(_STORES[size], result, Address("r2", 0), *after)]


def _saving(ops: list[Op]) -> list[Op]:
    saved = [each for each in SAVED if any(each in o.operands for o in ops)]
    return [op("push", Registers((*saved, "lr"))), *ops, op("pop", Registers((*saved, "pc")))]


def _cheapest(
    core: Thumb2,
    state: BiquadState,
    write: Callable[[SampleWriter], list[Op]],
    holds: Sequence[Sequence[str]] = ((),),
) -> list[Op]:
    """The best of the ways to write it that the registers allow, followed by its constants."""

    def ways() -> Iterator[tuple[list[Op], list[Op]]]:
        counts = (5, 3, 2, 0) if len(core.recipes) <= MOST_POOLED else (0,)
        for folds, preloaded, held in product((False, True), counts, holds):
            writer = SampleWriter(
                core, raw_input=state.raw_input, folds=folds, preloaded=preloaded, held=held
            )
            with suppress(UnsuitedError):
                yield write(writer), writer.pool()

    def cycles(way: tuple[list[Op], list[Op]]) -> float:
        """Saving registers is paid once for all channels."""
        once = [each for each in way[0] if each.name in ("push", "pop")]
        shared = rough_cycles(once, pipelined=True) * (1 - 1 / state.channels)
        return rough_cycles(way[0], pipelined=True) - shared

    if not (found := list(ways())):
        raise UnsuitedError
    ops, pool = min(found, key=cycles)
    return ops + pool
