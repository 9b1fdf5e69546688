"""Counts what a linked filter costs a sample, in steady state."""

from dataclasses import dataclass

import numpy as np

from firgen.arrays import Integers
from firgen.codegen.render import render_code
from firgen.cores import core_named
from firgen.fixed.model import Filter
from firgen.targets.cross import Image, Toolchain, build_image
from firgen.targets.cycles import Spent, spent
from firgen.targets.disassembly import place
from firgen.targets.emulated import ImageRunner
from firgen.targets.firmware import optimization_for
from firgen.targets.runner import Call, Mode

LONGEST_CALL = 512
"""Longer blocks are measured as this one, since they cost all but the same a sample."""
_FEWEST_SAMPLES = 16
# The emulator gets through this much code in a few seconds.
_MOST_HALFWORDS = 3 * 10**7
_SEED = 6


@dataclass(frozen=True, eq=False)
class Measurement:
    """Instructions and cycles are for one sample, and cycles are estimated."""

    image: Image
    instructions: float
    cycles: float | None
    """None on a core without a cycle model."""
    stack_bytes: int
    bit_exact: bool
    samples: int
    spent: tuple[Spent, ...]

    @property
    def flash_bytes(self) -> int:
        return self.image.flash_bytes

    @property
    def ram_bytes(self) -> int:
        return self.image.state_bytes

    def profile(self) -> str:
        """A listing with each instruction's runs and cycles a sample, for tuning kernels."""
        return "\n".join(
            f"{item.runs / self.samples:9.3f} {(item.cycles or 0) / self.samples:9.3f}  "
            f"{place(self.image.functions, item.instruction.address):40} {item.instruction.text}"
            for item in self.spent
        )


def usual_flags(filter_: Filter) -> tuple[str, ...]:
    """The optimization that the spec's C is meant to be built with."""
    return (optimization_for(filter_.spec.code.optimize),)


def measure(
    filter_: Filter,
    core: str | None = None,
    *,
    compiler: str = "gcc",
    flags: tuple[str, ...] | None = None,
    block_size: int | None = None,
    mode: Mode = Mode.PROCESS,
) -> Measurement:
    """The cost of a filter's C. What is not given comes from its spec."""
    options = filter_.spec.code
    flags = flags or usual_flags(filter_)
    toolchain = Toolchain(core_named(core or options.target), compiler, flags)
    image = build_image(render_code(filter_), toolchain)
    return measure_image(image, filter_, Call(block_size or options.block_size, mode))


def measure_image(
    image: Image, filter_: Filter, call: Call, *, periodic: bool = True
) -> Measurement:
    """The cost of any build of a filter, over many calls like `call`.

    Without `periodic`, every call is known to do the same work, and fewer are run.
    """
    call = Call(min(call.size, LONGEST_CALL), call.mode)
    with ImageRunner(image, aligned=True) as runner:
        init_stack = runner.trace.stack_bytes
        count = _FEWEST_SAMPLES
        if periodic:
            runner.process(_noise(filter_, 1))
            affordable = _MOST_HALFWORDS // max(1, int(runner.trace.runs.sum()))
            # A delay line is moved back at least once in as many samples as the state holds.
            held = image.state_bytes * 8 // image.sample_bits
            count = max(count, min(max(8 * held, 256), held + 4096, affordable))
        calls = [call] * -(-count // call.size)
        samples = _noise(filter_, len(calls) * call.size)
        output = runner.run(samples, calls)
        trace = runner.trace
    items = tuple(spent(image, trace))
    cycles = sum(item.cycles or 0 for item in items) / len(samples)
    return Measurement(
        image,
        sum(item.runs for item in items) / len(samples),
        cycles if image.core.timing else None,
        max(init_stack, trace.stack_bytes),
        np.array_equal(output, filter_.run(samples)),
        len(samples),
        items,
    )


def _noise(filter_: Filter, count: int) -> Integers:
    """A quarter of full scale, as saturation is rare in use and some CMSIS-DSP functions wrap."""
    top = filter_.samples.max // 4
    shape = (count, filter_.spec.channels) if filter_.spec.channels > 1 else (count,)
    return np.random.default_rng(_SEED).integers(-top, top, shape, endpoint=True)
