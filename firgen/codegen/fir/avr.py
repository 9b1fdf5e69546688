"""An FIR's output on AVR, whose multiply takes two unsigned bytes.

Mirrored samples are added first. The bytes of that value are multiplied, as if unsigned, by those
of the tap's size, and added or subtracted by the tap's sign. A negative value was so taken as too
large by a power of two, for which the size is taken off once. The sum may wrap on the way, as its
final value fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from firgen.codegen.avr_ops import avr_cycles, avr_op, chain, copied, sign_of
from firgen.codegen.fir.line import DelayLine
from firgen.codegen.fir.terms import FirTerm, terms_of
from firgen.codegen.guards import AVR_MUL
from firgen.codegen.model import Kernel, Work
from firgen.codegen.thumb.ops import Op, Routine, noted
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

# An instruction takes two bytes, and a part may have 32 kB of flash in all.
_MOST_UNROLLED_OPS = 2500
# A row of the table starts with the bytes to skip, plus this if the tap is negative.
_NEGATIVE = 128
_END = 255
_LONGEST_SKIP = 120
_LONGEST_OFFSET = 63
# The result goes in the first four. The caller keeps those from r16 on, and Y.
_REGISTERS = [f"r{k}" for k in (22, 23, 24, 25, 18, 19, 20, 21, 16, 17, *range(2, 16))]
_X, _Y = ("r26", "r27"), ("r28", "r29")
_KEPT = (*_REGISTERS[8:], *_Y)
# What the C around the routine takes.
_DRIVER_CYCLES = 130
_DRIVER_BYTES = 300
_SLIDE_CYCLES = 9

_Row = tuple[FirTerm | None, list[int]]


@dataclass(frozen=True)
class AvrSum:
    line: DelayLine
    fir: FixedFir
    code: Routine
    """T sum(const T *x, const uint8_t *table)"""
    rows: list[_Row]
    """The loop's table, if there is one. A row without a term only skips, or ends the loop."""
    cycles: int

    @property
    def table_bytes(self) -> int:
        return sum(len(row) for _, row in self.rows)

    def work(self, ram_bytes: int, block_size: int) -> Work:
        line = self.line
        slide = 0 if line.ring else _SLIDE_CYCLES * line.bits / 8 * line.history / line.room
        cycles = self.cycles + slide + _DRIVER_CYCLES * (1 + 1 / block_size) / 2
        flash = _DRIVER_BYTES + 2 * len(self.code.ops) + self.table_bytes
        return Work(ram_bytes, cycles=cycles, flash_bytes=flash)


def avr_kernel(fir: FixedFir, line: DelayLine, options: CodeOptions) -> Kernel | None:
    if options.core.word_bits != 8 or not any(fir.taps):
        return None
    writer, terms = _AvrSumWriter(fir), terms_of(fir, fold=True)
    largest = _AvrSumWriter(fir).term(max(terms, key=lambda term: abs(term.tap)))
    rows: list[_Row] = []
    repeated = 0
    if len(terms) > (3 if line.compact else _MOST_UNROLLED_OPS // len(largest)):
        # Every turn of the loop is alike, so it folds only if all the taps do.
        terms = terms_of(fir, fold=bool(fir.shape.symmetry))
        looped = [term for term in terms if term.mirror or not fir.shape.symmetry]
        rows, repeated = writer.loop(looped)
        writer.unroll(terms[len(looped) :])
    else:
        writer.unroll(terms)
    code = writer.routine()
    summary = (
        f"AVR assembly, {'a loop' if rows else 'unrolled'}: {len(terms)} products of bytes for "
        f"{len(fir.taps)} taps{', mirrored taps folded' * any(term.mirror for term in terms)}, "
        f"{8 * len(writer.sum)}-bit accumulator"
    )
    plan = AvrSum(line, fir, code, rows, avr_cycles(code.ops) + repeated)
    return Kernel("c/fir/avr.c.j2", plan, summary, AVR_MUL)


class _AvrSumWriter:
    """X walks up the samples from the oldest, Y down their mirror images, and Z along the table."""

    def __init__(self, fir: FixedFir) -> None:
        self._fir, self._size, self._ops = fir, fir.samples.bits // 8, list[Op]()
        tap_bytes = -(-max(map(abs, fir.taps)).bit_length() // 8)
        # Only registers from r16 on take a constant, and the sum must stay clear of the result's.
        free = _REGISTERS.copy()
        self._tap = [free.pop(0) for _ in range(tap_bytes)]
        self._value = [free.pop(0) for _ in range(self._size)]
        self._zero, *free = (each for each in free if each not in _REGISTERS[:4])
        self.sum = free[: -(-fir.accumulator_bits // 8)]
        self._at = {_X: 0, _Y: 0}

    def unroll(self, terms: Sequence[FirTerm]) -> None:
        for term in terms:
            self._ops += noted(
                f"h[{self._fir.shape.history - term.index}] = {term.tap}", self.term(term)
            )

    def term(self, term: FirTerm) -> list[Op]:
        ops, place = self._move(_X, term.index * self._size), (term.mirror or 0) * self._size
        self._at[_X] += self._size
        if term.mirror and not 0 <= place - self._at[_Y] <= _LONGEST_OFFSET + 1 - self._size:
            ops += self._move(_Y, max(place + self._size - 1 - _LONGEST_OFFSET, 0))
        digits = list(zip(self._tap, self._bytes(term.tap), strict=True))
        ops += [avr_op("ldi", register, digit) for register, digit in digits if digit]
        ops += self._load(term.sign if term.mirror else 0, place - self._at[_Y])
        tap = [register if digit else self._zero for register, digit in digits]
        return ops + self._multiply(tap, negative=term.tap < 0)

    def loop(self, terms: Sequence[FirTerm]) -> tuple[list[_Row], int]:
        """Gives the table, and the cycles that the loop takes beyond those of its text."""
        rows: list[_Row] = []
        size, sign, passed = self._size, self._fir.shape.symmetry, 0
        for term in terms:
            while (skip := term.index * size - passed) > _LONGEST_SKIP:
                rows.append((None, [_LONGEST_SKIP - size, *self._bytes(0)]))
                passed += _LONGEST_SKIP
            rows.append((term, [skip + _NEGATIVE * (term.tap < 0), *self._bytes(term.tap)]))
            passed += skip + size
        end = len(self._fir.shape.taps) * size
        self._ops += self._move(_Y, end) if sign else []
        self._at = {_X: passed, _Y: end - passed}
        skips = [self._tap[0], self._zero]
        turn = [Op("2"), avr_op("lpm", skips[0], "Z+"), avr_op("cpi", skips[0], _END)]
        turn += [avr_op("brne", "3f"), avr_op("rjmp", "5f"), Op("3"), avr_op("bst", skips[0], 7)]
        turn += [avr_op("andi", skips[0], _NEGATIVE - 1), *chain("add", "adc", _X, skips)]
        turn += [*chain("sub", "sbc", _Y, skips), avr_op("sbiw", _Y[0], size)] if sign else []
        turn += [*(avr_op("lpm", each, "Z+") for each in self._tap), *self._load(sign, 0)]
        turn += [avr_op("brtc", "3f"), avr_op("rjmp", "4f"), Op("3")]
        turn += [*self._multiply(self._tap, negative=False), avr_op("rjmp", "2b")]
        other = [Op("4"), *self._multiply(self._tap, negative=True), avr_op("rjmp", "2b"), Op("5")]
        self._ops += noted("A turn for each row of the table.", turn) + other
        return [*rows, (None, [_END])], (len(rows) - 2) * (avr_cycles(turn) - 2)

    def routine(self) -> Routine:
        body = [*self._ops, *noted("Shift, and saturate where needed.", self._finish())]
        mirrors = any(each.name == "ldd" for each in body)
        start = [avr_op("movw", _X[0], "r24"), *[avr_op("movw", _Y[0], "r24")] * mirrors]
        start += [avr_op("movw", "r30", "r22")] * any(each.name == "lpm" for each in body)
        start.append(avr_op("clr", self._zero))
        for register, digit in zip(self.sum, self._fir.bias.to_bytes(16, "little"), strict=False):
            start += [avr_op("ldi", "r22", digit)] * bool(digit)
            start.append(avr_op("mov", register, "r22" if digit else self._zero))
        used = {self._zero, *self._value, *self.sum, *_Y * mirrors}
        saved = [each for each in _KEPT if each in used]
        ops = [*(avr_op("push", each) for each in saved), *start, *body]
        ops += [*(avr_op("pop", each) for each in saved[::-1]), avr_op("clr", "r1"), avr_op("ret")]
        roles = {"samples at": ["X", *["Y"] * mirrors], "tap": self._tap, "value": self._value}
        return Routine(ops, {**roles, "sum": self.sum, "zero": [self._zero]})

    def _bytes(self, tap: int) -> bytes:
        return abs(tap).to_bytes(len(self._tap), "little")

    def _move(self, pointer: tuple[str, str], place: int) -> list[Op]:
        back, self._at[pointer] = self._at[pointer] - place, place
        digits = (back % 2**16).to_bytes(2, "little")
        return chain("subi", "sbci", pointer, list(map(str, digits))) if back else []

    def _load(self, sign: int, offset: int) -> list[Op]:
        """Leaves the value's true sign in the S flag, though it may have a bit too many."""
        ops = [avr_op("ld", register, "X+") for register in self._value]
        if not sign:
            return [*ops, avr_op("tst", self._value[-1])]
        names = ("add", "adc") if sign > 0 else ("sub", "sbc")
        for k, register in enumerate(self._value):
            ops += [avr_op("ldd", "r0", f"Y+{offset + k}"), avr_op(names[k > 0], register, "r0")]
        return ops

    def _multiply(self, tap: list[str], *, negative: bool) -> list[Op]:
        names, zeros = [("add", "adc"), ("sub", "sbc")], [self._zero] * len(self.sum)
        excess = chain(*names[not negative], self.sum[self._size :], tap + zeros)
        ops = [avr_op("brge", "1f"), *excess, Op("1")]
        for j, digit in enumerate(tap):
            for i, byte in enumerate(self._value if digit != self._zero else ()):
                ops.append(avr_op("mul", byte, digit))
                ops += chain(*names[negative], self.sum[i + j :], ["r0", "r1", *zeros])
        return ops

    def _finish(self) -> list[Op]:
        whole, bits = divmod(min(self._fir.shift, 8 * len(self.sum) - 1), 8)
        kept, size = self.sum[whole:], self._size
        result = _REGISTERS[:4] if size == 4 else _REGISTERS[2 : 2 + size]
        ops = chain("asr", "ror", kept[::-1]) * bits + sign_of("r0", kept[-1])
        ops += copied(result, kept + ["r0"] * size)
        if self._fir.can_saturate:
            # It fits if the bytes above it only extend its sign.
            ops += [*sign_of("r1", result[-1]), *chain("cp", "cpc", kept[size:], ["r1"] * 16)]
            ops += [avr_op("breq", "1f"), avr_op("com", "r0"), *copied(result, ["r0"] * size)]
            ops += [avr_op("subi", result[-1], 128), Op("1")]
        return ops
