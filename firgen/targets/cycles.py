"""The cycle model: Arm's published instruction timings, and a flash that may wait.

The figures are those of the instruction set summary in each core's Technical Reference Manual,
and of its section on load and store timings. Where a manual gives a range, this takes the middle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from firgen.arrays import Integers
from firgen.cores import Timing
from firgen.targets.cross import Image
from firgen.targets.disassembly import Instruction, disassemble
from firgen.targets.machine import Trace


@dataclass(frozen=True)
class Flash:
    """Program memory as an STM32F4 has it: wide lines, a prefetch, and two caches."""

    LINE_BYTES: ClassVar[int] = 16
    wait_states: int = 0
    cache_bytes: int = 1024
    """For code. The cache for tables is an eighth of it."""

    @property
    def lines(self) -> tuple[int, int]:
        """How many the cache for code holds, and the one for tables."""
        return self.cache_bytes // self.LINE_BYTES, self.cache_bytes // self.LINE_BYTES // 8


@dataclass(frozen=True)
class Spent:
    """What one instruction of the filter cost over a whole trace, with a flash that never waits."""

    instruction: Instruction
    runs: int
    cycles: int | None
    """None on a core without a cycle model."""


@dataclass(frozen=True, eq=False)
class Prices:
    """The model as tables, with an entry for each halfword of flash, for the emulator to add up."""

    until: Integers
    """The cost of all instructions that start before it."""
    jump: Integers
    """What a jump adds to the instruction that ends before it."""
    transfer: int
    """What an extra bus transfer adds."""


def spent(image: Image, trace: Trace) -> Iterator[Spent]:
    """Each instruction that ran, in address order. Those of the harness are left out."""
    runs, jumps, unaligned = trace.runs.tolist(), trace.jumps.tolist(), trace.unaligned.tolist()
    for item, price, jump in _priced(image, trace):
        at, cycles = item.address // 2, None
        if trace.cycles is not None:
            cycles = int(trace.cycles[at])
        elif image.core.timing:
            cycles = runs[at] * price + jumps[at + item.size // 2] * jump + unaligned[at]
        yield Spent(item, runs[at], cycles)


def prices(image: Image, trace: Trace) -> Prices:
    """For the instructions that ran. On a core without a cycle model, each costs 1."""
    each, jumps = np.zeros((2, len(trace.runs) + 1), dtype=np.int64)
    for item, price, jump in _priced(image, trace):
        each[item.address // 2 + 1], jumps[(item.address + item.size) // 2] = price, jump
    return Prices(np.cumsum(each), jumps, 1 if image.core.timing else 0)


def _priced(image: Image, trace: Trace) -> Iterator[tuple[Instruction, int, int]]:
    """Each instruction that ran, with its cost if the next one follows, and what a jump adds."""
    timing = image.core.timing
    # Tables lie between the stretches that ran, so each stretch is decoded on its own.
    edges = 2 * np.flatnonzero(np.diff(trace.runs > 0, prepend=False))
    for start, end in edges.reshape(-1, 2).tolist():
        items = disassemble(image.core, image.flash, max(start, image.filter_start), end)
        for item, following in pairwise([*items, None]):
            assert item, "only the last has none"
            if timing:
                saved = bool(timing.pipelined and following and _overlaps(item, following))
                yield item, _alone(item, timing) - saved, timing.refill + saved
            else:
                yield item, 1, 0


def _alone(item: Instruction, timing: Timing) -> int:
    if item.kind == "multiple":
        return 1 + item.listed_words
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
