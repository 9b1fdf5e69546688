"""AVR instructions, as the Ops that templates/c/thumb.j2 lays out. Numbers are lists of bytes."""

from collections.abc import Sequence

from firgen.codegen.thumb.ops import Op

_CYCLES = {
    **dict.fromkeys(("mul", "ld", "ldd", "std", "push", "pop", "adiw", "sbiw", "rjmp"), 2),
    "lpm": 3,
    "ret": 4,
}


def avr_op(name: str, *operands: str | int) -> Op:
    return Op(name, tuple(map(str, operands)))


def chain(first: str, rest: str, *columns: Sequence[str]) -> list[Op]:
    """An instruction on the first bytes, and its form with a carry on the others."""
    rows = enumerate(zip(*columns, strict=False))
    return [avr_op(rest if k else first, *row) for k, row in rows]


def copied(targets: Sequence[str], sources: Sequence[str]) -> list[Op]:
    return [avr_op("mov", a, b) for a, b in zip(targets, sources, strict=False) if a != b]


def sign_of(target: str, source: str) -> list[Op]:
    """Fills `target` with the top bit of `source`."""
    return [avr_op("mov", target, source), avr_op("lsl", target), avr_op("sbc", target, target)]


def avr_cycles(ops: Sequence[Op]) -> int:
    """With no branch taken."""
    return sum(_CYCLES.get(each.name, 1) for each in ops if not each.name.isdigit())
