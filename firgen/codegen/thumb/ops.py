"""Thumb instructions as data."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Address(NamedTuple):
    base: str
    offset: int


class Shift(NamedTuple):
    kind: str
    amount: int


class Registers(NamedTuple):
    names: tuple[str, ...]


class Bits(NamedTuple):
    """An immediate that reads best in hexadecimal."""

    pattern: int


Operand = str | int | Address | Shift | Registers | Bits


class Op(NamedTuple):
    """An instruction, or a label if it has a number for its name."""

    name: str
    operands: tuple[Operand, ...] = ()
    note: str = ""
    """A comment above it."""


class Routine(NamedTuple):
    """A whole function, from saving registers to its return."""

    ops: Sequence[Op]
    roles: Mapping[str, Sequence[str]]
    """The registers that serve each purpose."""

    @property
    def statements(self) -> list[list[Op]]:
        """The ops in runs, as C99 promises only 4095 characters in a string."""
        runs: list[list[Op]] = [[]]
        for each in self.ops:
            # clang refuses an IT block, of up to four instructions, that spans two statements.
            if len(runs[-1]) >= 100 and not any(o.name.startswith("it") for o in runs[-1][-4:]):
                runs.append([])
            runs[-1].append(each)
        return runs


def op(name: str, *operands: Operand) -> Op:
    return Op(name, operands)


def noted(note: str, ops: list[Op]) -> list[Op]:
    return [first._replace(note=note) for first in ops[:1]] + ops[1:]


def variables(names: str) -> list[str]:
    """Operands for the registers that the compiler gives to these names of an asm statement."""
    return [f"%[{name}]" for name in names.split()]


def is_low(register: str) -> bool:
    """Whether 16-bit instructions can name the register."""
    return register in ("r0", "r1", "r2", "r3", "r4", "r5", "r6", "r7")


def rough_cycles(ops: Sequence[Op], *, pipelined: bool) -> int:
    """Enough of the published timings to rank two ways of doing one job."""
    total, after_load = 0, False
    for name, operands, _ in ops:
        if name in ("push", "pop"):
            assert isinstance(operands[0], Registers)
            total += 1 + len(operands[0].names)
        elif name.startswith(("ldr", "str")):
            total += 1 if after_load else 2
        else:
            total += 2 if name in ("mla", "mls") else 1
        after_load = pipelined and name.startswith("ldr")
    return total
