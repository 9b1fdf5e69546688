"""The cycle model: Arm's published instruction timings, with memory that never waits.

The figures are those of the instruction set summary in each core's Technical Reference Manual,
and of its section on load and store timings. Where a manual gives a range, this takes the middle.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from firgen.cores import Timing
from firgen.targets.cross import Image
from firgen.targets.disassembly import Instruction, disassemble
from firgen.targets.unicorn_hooks import Trace


@dataclass(frozen=True)
class Spent:
    """What one instruction of the filter cost over a whole trace."""

    instruction: Instruction
    runs: int
    cycles: int | None
    """None on a core without a cycle model."""


def spent(image: Image, trace: Trace) -> Iterator[Spent]:
    """Each instruction that ran, in address order. Those of the harness are left out."""
    timing = image.core.timing
    runs, jumps, unaligned = trace.runs.tolist(), trace.jumps.tolist(), trace.unaligned.tolist()
    # Tables lie between the stretches that ran, so each stretch is decoded on its own.
    edges = 2 * np.flatnonzero(np.diff(trace.runs > 0, prepend=False))
    for start, end in edges.reshape(-1, 2).tolist():
        previous = None
        for item in disassemble(image.flash, max(start, image.filter_start), end):
            at, cycles = item.address // 2, None
            if timing:
                cycles = runs[at] * _alone(item, timing) + unaligned[at]
                cycles += jumps[at + item.size // 2] * timing.refill
                if timing.pipelined and previous and _overlaps(previous, item):
                    cycles -= runs[previous.address // 2] - jumps[at]
            yield Spent(item, runs[at], cycles)
            previous = item


def _alone(item: Instruction, timing: Timing) -> int:
    if item.kind == "multiple":
        return 1 + item.listed_registers
    if item.kind in ("load", "store"):
        return 2
    return timing.slow.get(item.kind, 1)


def _overlaps(previous: Instruction, item: Instruction) -> bool:
    """Whether `item` saves a cycle by following `previous`."""
    return (
        previous.kind == "load"
        and item.kind in ("load", "store")
        and previous.first_operand not in item.address_registers
    )
