"""Thumb instructions, decoded as far as timing and alignment depend on them."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

_CONDITION = r"(?:eq|ne|hs|lo|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(?:\.[wn])?"
_KINDS = {
    "load": "ldr(?:s?[bh])?",
    "store": "str[bh]?",
    "double": "ldrd|strd",
    "multiple": "(?:ldm|stm)(?:db)?|push|pop",
    "call": "bl",
    "table": "tb[bh]",
    "accumulate": "ml[as]",
    "long multiply": "[su]mull",
    "long accumulate": "[su]mlal",
    "divide": "[su]div",
}


class Instruction(NamedTuple):
    address: int
    size: int
    mnemonic: str
    operands: str

    @property
    def text(self) -> str:
        return f"{self.mnemonic} {self.operands}".strip()

    @property
    def kind(self) -> str:
        """A key of `_KINDS`, or "plain" for what takes one cycle unless it jumps."""
        return _kind(self.mnemonic)

    @property
    def first_operand(self) -> str:
        return self.operands.partition(",")[0]

    @property
    def address_registers(self) -> list[str]:
        """The base of a load or store, and its index if it has one."""
        inside = self.operands.partition("[")[2].partition("]")[0]
        return [part for part in inside.split(", ") if part and "#" not in part]

    @property
    def listed_registers(self) -> int:
        return self.operands.partition("{")[2].count(",") + 1


def disassemble(flash: bytes, start: int, end: int) -> Iterator[Instruction]:
    return (Instruction(*item) for item in _decoder().disasm_lite(flash[start:end], start))


def allows_unaligned(instruction: Instruction) -> bool:
    """On Armv7-M and its successors, only single loads and stores do."""
    return instruction.kind in ("load", "store", "table")


def place(functions: Mapping[str, int], address: int) -> str:
    """An address as function+offset."""
    before = ((start, name) for name, start in functions.items() if start <= address)
    start, name = max(before, default=(0, "flash"))
    return f"{name}+{address - start:#x}"


@functools.cache
def _kind(mnemonic: str) -> str:
    matches = (
        k for k, names in _KINDS.items() if re.fullmatch(f"(?:{names}){_CONDITION}", mnemonic)
    )
    return next(matches, "plain")


@functools.cache
def _decoder() -> Any:
    from capstone import CS_ARCH_ARM, CS_MODE_MCLASS, CS_MODE_THUMB, Cs

    return Cs(CS_ARCH_ARM, CS_MODE_THUMB | CS_MODE_MCLASS)
