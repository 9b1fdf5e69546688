"""What a filter will cost on its target, by counting: no compiler and no emulator.

Each kind of kernel costs a fixed amount, plus a rate for each of three things that it has. The
rates in rates.toml are fitted to measured builds by benchmarks/rates.py.
"""

import functools
import math
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firgen.codegen.biquad.statements import plan_body
from firgen.codegen.fir.line import plan_line
from firgen.codegen.fir.terms import terms_of
from firgen.codegen.model import Member
from firgen.codegen.planners import plan_stage
from firgen.codegen.wavelet import WaveletPlan
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.fir import FixedFir
from firgen.fixed.model import FixedStage
from firgen.spec.tables import CodeOptions

RATES = Path(__file__).with_name("rates.toml")
BLOCKS = (1, 32)
"""The block sizes that there are rates for."""

# Whose rates each target takes. Any other takes the Cortex-M4's.
_STAND_INS = {
    "portable": "portable",
    **dict.fromkeys(("cortex-m0", "cortex-m0plus", "avr"), "cortex-m0"),
    **dict.fromkeys(("cortex-m3", "riscv32"), "cortex-m3"),
}
# Roughly the non-zero taps past which kernels turn to a loop, which must multiply zeros too.
_MOST_UNROLLED = {"narrow": 384, "wide": 224, "portable narrow": 640, "portable wide": 320}
# Up to this many bytes pad each part of a delay line, and its index.
_PADDING_BYTES = 36


@dataclass(frozen=True)
class Estimate:
    cycles: float
    """For one sample, on `reference_core`."""
    flash_bytes: int
    ram_bytes: int


@dataclass(frozen=True)
class Work:
    kind: str
    counts: tuple[int, int, int]


def rate_target(options: CodeOptions) -> str:
    return _STAND_INS.get(options.target, "cortex-m4")


def reference_core(options: CodeOptions) -> str:
    """The core that estimates are for: the target, or the likest one that has a cycle model."""
    return rate_target(options).replace("portable", "cortex-m4")


def estimate(stages: Sequence[FixedStage], options: CodeOptions) -> Estimate:
    # What a call costs is spread over its block, and so falls as one over the size.
    shortest, longest = BLOCKS
    single = max(0, (1 / options.block_size - 1 / longest) / (1 / shortest - 1 / longest))
    cycles = flash = 0.0
    for stage in stages:
        work = work_of(stage, options)
        rates, counts = _rates()[rate_target(options)][work.kind], (1, *work.counts)
        cycles += np.dot([single, 1 - single], np.dot(rates["cycles"], counts))
        flash += np.dot(rates["flash"][options.block_size > 1], counts)
    ram = sum(_ram_bytes(stage, options) for stage in stages)
    return Estimate(round(float(cycles), 1), round(flash), ram)


def work_of(stage: FixedStage, options: CodeOptions) -> Work:
    """The kind of kernel that a stage gets, and what its cost grows with."""
    if isinstance(stage, FixedFir):
        return _fir_work(stage, options)
    if isinstance(stage, FixedBiquads):
        long = rate_target(options) != "cortex-m0"
        bodies = [plan_body(stage, k, long_multiply=long) for k in range(len(stage.sections))]
        # Statements on a 32-bit sum, on a 64-bit one, and on signals that need 64 bits too.
        steps = [0, 0, 0]
        for body in bodies:
            steps[(body.acc.bits > 32) + (stage.state_bits > 32)] += len(body.statements)
        counts = steps[0], steps[1], steps[2]
        return Work(f"biquad {options.optimize}", counts)
    plan = plan_stage(stage, options).kernels[0].plan
    assert isinstance(plan, WaveletPlan)
    wide = plan.multiplies if plan.sum_type == "int64_t" else 0
    form = options.optimize if plan.unrolled else "loop"
    return Work(f"wavelet {form}", (len(plan.levels), plan.multiplies, wide))


def _fir_work(fir: FixedFir, options: CodeOptions) -> Work:
    """The counts are of products after folding, of taps, and of runs of neighbouring taps."""
    width = "narrow" if max(fir.samples.bits, fir.coefficient_bits) <= 16 else "wide"
    target = rate_target(options)
    places = np.flatnonzero(fir.taps)
    products, taps = len(terms_of(fir, fold=True)), len(places)
    runs = int(np.count_nonzero(np.diff(places) > 1))
    stride, slots = _grid(fir)
    most = _MOST_UNROLLED[f"portable {width}" if target == "portable" else width]
    # That one loop skips zeros wherever they are.
    skips = target == "cortex-m0" and width == "wide"
    if skips or (options.optimize == "speed" and (taps <= most or slots > 2 * taps)):
        form = "size" if options.optimize == "size" else "unrolled"
        return Work(f"{width} {form}", (products, taps, runs))
    counts = slots * products // max(taps, 1), slots, slots if stride > 1 else 0
    return Work(f"{width} {'size' if options.optimize == 'size' else 'loop'}", counts)


def _grid(fir: FixedFir) -> tuple[int, int]:
    """The spacing of the widest grid that has every tap on it, and its number of places."""
    places = np.flatnonzero(fir.taps).tolist() or [0]
    stride = math.gcd(*(place - places[0] for place in places)) or 1
    return stride, (places[-1] - places[0]) // stride + 1


def _ram_bytes(stage: FixedStage, options: CodeOptions) -> int:
    """Never less than the instance's size. Writing out assembly to know it would take too long."""
    tuned = options.target.startswith("cortex-") and options.optimize == "speed"
    if isinstance(stage, FixedFir) and options.optimize == "speed":
        line, size = plan_line(stage, options), stage.samples.bits // 8
        length = line.history + line.room
        if tuned and rate_target(options) == "cortex-m4" and size < 4:
            # Dual multiplies take 16-bit samples, and may keep a thinned filter's twice.
            stride = _grid(stage)[0]
            length, size = (2 * (length + stride) if stride > 1 else length), 2
        return length * size + (_PADDING_BYTES if tuned else 8)
    state = plan_stage(stage, options.model_copy(update={"target": "portable"})).state
    least = 4 if tuned and isinstance(stage, FixedBiquads) else 1
    total = sum(max(_size(member), least) * (member.length or 1) for member in state)
    return total + -total % max(map(_size, state))


def _size(member: Member) -> int:
    return int(re.sub(r"\D", "", member.c_type)) // 8


@functools.cache
def _rates() -> dict[str, Any]:
    return tomllib.loads(RATES.read_text())
