"""A Q31 FIR's sum by SMLAL, for one output or two at a time.

The samples are not folded, as their sum has 33 bits. Mirrored taps share a load instead, and so
do neighbouring outputs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firgen.codegen.fir.terms import Term, terms_of
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

# Terms in each pass of a loop, and the most that are unrolled when they have few zeros between.
_PASS = {"speed": 16, "size": 4}
_MOST_UNROLLED = {"speed": 112, "size": 8}
# A loop must multiply its zeros too, so sparse taps stay unrolled up to this many times further.
_SPARSE_ALLOWANCE = 5
_REACH_BYTES = 4096


class Op(NamedTuple):
    """`load` register, pointer, offset; `move` pointer, bytes; `negate` register; or `multiply`
    output, tap register, sample register."""

    name: str
    operands: tuple[str | int, ...]


@dataclass(frozen=True)
class Routine:
    """Pointer t walks the table, a the samples from the oldest, b their mirror images.

    The loop ends when a meets b.
    """

    outputs: int
    before: list[Op]
    loop: list[Op]
    after: list[Op]


@dataclass(frozen=True)
class LongMultiplies:
    table: list[int]
    routines: list[Routine]
    summary: str


def plan_long_multiplies(fir: FixedFir, options: CodeOptions) -> LongMultiplies:
    terms = terms_of(fir, fold=True)
    looped, rest = _split(fir, terms, options)
    size = _PASS[options.optimize]
    widths = (1, 2) if options.block_size > 1 and options.optimize == "speed" else (1,)
    summary = (
        f"64-bit multiplies, {'a loop' if looped else 'unrolled'}, "
        f"{'two outputs' if len(widths) > 1 else 'one output'} a pass"
        f"{', mirrored taps share a load' if any(term.mirror for term in terms) else ''}"
    )
    table = [term.tap for term in (*looped, *rest)]
    return LongMultiplies(table, [_routine(looped, size, rest, n) for n in widths], summary)


def _split(fir: FixedFir, terms: list[Term], options: CodeOptions) -> tuple[list[Term], list[Term]]:
    """Whole passes of evenly spaced terms, zeros included, and the terms that are left."""
    most, size = _MOST_UNROLLED[options.optimize], _PASS[options.optimize]
    if len(terms) <= most:
        return [], terms
    last = max(term.mirror or term.index for term in terms)
    signs = {term.sign if term.mirror else 0 for term in terms if 2 * term.index != last}
    sign = signs.pop() if len(signs) == 1 else 0
    end = (last + 1) // 2 if sign else last + 1
    alike = terms if sign else terms_of(fir, fold=False)
    taps = {term.index: term.tap for term in alike if term.index < end}
    places = range(0, end, math.gcd(*taps))
    if len(places) > 1.5 * len(taps) and len(terms) <= _SPARSE_ALLOWANCE * most:
        return [], terms
    places = places[: len(places) // size * size]
    looped = [Term(taps.get(at, 0), at, last - at if sign else None, sign) for at in places]
    return looped, [term for term in alike if term.index > places[-1]]


def _routine(looped: list[Term], size: int, rest: list[Term], outputs: int) -> Routine:
    writer = _Writer(outputs)
    before, loop = [], []
    if looped:
        passes, step = len(looped) // size, size * (looped[1].index - looped[0].index)
        back = step if looped[0].mirror else 0
        writer.move("b", passes * (step + back))
        before = writer.take()
        writer.move("b", writer.at["b"] - back)
        mirror = writer.at["b"]
        writer.multiply(looped[:size], first=0)
        for pointer, place in (("t", size), ("a", step), ("b", mirror)):
            writer.move(pointer, place)
        loop = writer.take()
        writer.at = {"t": len(looped), "a": passes * step, "b": passes * step}
    writer.multiply(rest, first=len(looped))
    return Routine(outputs, before, loop, writer.take())


class _Writer:
    """Writes loads in runs, since only the first load of a run takes two cycles."""

    def __init__(self, outputs: int) -> None:
        self.at = {"t": 0, "a": 0, "b": 0}
        self._outputs = outputs
        self._ops: list[Op] = []

    def take(self) -> list[Op]:
        ops, self._ops = self._ops, []
        return ops

    def move(self, pointer: str, place: int) -> None:
        distance, self.at[pointer] = 4 * (place - self.at[pointer]), place
        far, near = divmod(abs(distance), _REACH_BYTES)
        for part in filter(None, (far * _REACH_BYTES, near)):
            self._ops.append(Op("move", (pointer, part if distance > 0 else -part)))

    def multiply(self, terms: Sequence[Term], first: int) -> None:
        """Add terms whose taps are in the table from `first` on."""
        held: dict[str, int] = {}
        batch = 2 // self._outputs
        for start in range(0, len(terms), batch):
            products = []
            for slot, term in enumerate(terms[start : start + batch]):
                tap = f"h{slot}"
                self._load(tap, "t", first + start + slot)
                for pointer, place in (("a", term.index), ("b", term.mirror)):
                    if place is None:
                        continue
                    if pointer == "b" and term.sign < 0:
                        products.append(Op("negate", (tap,)))
                    for output in range(self._outputs):
                        # Two outputs need neighbouring samples, so the next term finds one loaded.
                        name = f"{pointer}{slot if batch > 1 else (place + output) % 2}"
                        if held.get(name) != place + output:
                            self._load(name, pointer, place + output)
                            held[name] = place + output
                        products.append(Op("multiply", (output, tap, name)))
            self._ops += products

    def _load(self, register: str, pointer: str, place: int) -> None:
        if not 0 <= 4 * (place - self.at[pointer]) < _REACH_BYTES:
            # b goes down and the others up, but two outputs also look one place the other way.
            self.move(pointer, place - (_REACH_BYTES // 4 - 2 if pointer == "b" else 1))
        self._ops.append(Op("load", (register, pointer, 4 * (place - self.at[pointer]))))
