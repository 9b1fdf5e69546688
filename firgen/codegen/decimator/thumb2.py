"""A decimating FIR in Thumb-2 assembly, from taking in a block to writing its outputs.

A block of a few inputs has only one or two outputs, so copying and counting cost as much as the
sums. Compilers lay out neither well.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from firgen.codegen.decimator.line import FrameLine
from firgen.codegen.decimator.portable import MOST_UNROLLED
from firgen.codegen.guards import THUMB2
from firgen.codegen.model import Kernel
from firgen.codegen.thumb.constants import thumb2_add, thumb2_constant
from firgen.codegen.thumb.ops import Address, Bits, Op, Registers, Routine, Shift, noted, op
from firgen.spec.tables import CodeOptions

_MOST_TWINNED = 64
_LONGEST_STRAIGHT_COPY = 32
_REACH_BYTES = 4095
# Where the line starts in the state, after `used` and `next`.
_LINE_BYTES = 8
_SAVED = ("r4", "r5", "r6", "r7", "r8", "r10", "r11")
_COPIED = ("r8", "r10", "r11", "r12")
# While it copies, r0 to r3 are its arguments. While it sums, these are.
_TABLE, _X, _OUT, _END = "r0", "r1", "r2", "r3"
_SUMS = (("r4", "r5"), ("r10", "r11"))
_TAP, _OLD, _NEW = "r6", ("r7", "r8"), ("r12", "lr")
_SUFFIXES = {8: "b", 16: "h", 32: ""}


@dataclass(frozen=True)
class ThumbDecimator:
    line: FrameLine
    routine: Routine


def suits_thumb2(line: FrameLine, options: CodeOptions) -> bool:
    stage = line.stage
    reach = _LINE_BYTES + (line.history + 2 * line.hop) * stage.samples.bits // 8
    return (
        options.core.thumb == 2
        and options.optimize == "speed"
        and 0 < len(line.nonzero) <= MOST_UNROLLED
        and reach <= _REACH_BYTES
        and 0 < stage.shift < 32
        and (line.sum_bits == 32 or stage.samples.bits == 32)
    )


def twinned(line: FrameLine, options: CodeOptions) -> bool:
    """Whether it has a second copy of the sum, for two outputs at a time."""
    return options.block_size > line.stage.decimation and len(line.nonzero) <= _MOST_TWINNED


def thumb2_decimator(line: FrameLine, options: CodeOptions) -> Kernel:
    twins = twinned(line, options)
    roles = {"table": [_TABLE], "inputs": [_X], "output": [_OUT], "sums": _SUMS[0] + _SUMS[1]}
    usual = options.block_size * line.channels
    routine = Routine(_DecimatorWriter(line).process(usual, twins), roles)
    summary = (
        f"Thumb-2 assembly, one output in {line.stage.decimation}, unrolled, "
        f"{'two outputs a pass, ' * twins}{line.sum_bits}-bit accumulator"
    )
    plan = ThumbDecimator(line, routine)
    return Kernel("c/decimator/thumb2.c.j2", plan, summary, THUMB2, has_prime=True)


class _DecimatorWriter:
    def __init__(self, line: FrameLine) -> None:
        self._line, self._stage = line, line.stage
        self._size = line.stage.samples.bits // 8
        self._scale = Shift("lsl", self._size.bit_length() - 1)
        self._store = "str" + _SUFFIXES[line.stage.samples.bits]
        self._labels = itertools.count(10)
        self._rare: list[Op] = []

    def process(self, usual: int, twins: bool) -> list[Op]:
        """Takes as many samples as the line has room for, and goes round for the rest."""
        line, kept = self._line, Registers(("r0", "r1", "r3"))
        room = thumb2_constant("r6", line.room)
        take = [
            op("ldrd", "r4", "r5", Address("r0", 0)),
            *room,
            op("subs", "r6", "r6", "r4"),
            *(op("cmp", "r6", "r3"), op("it", "hi"), op("movhi", "r6", "r3")),
            op("subs", "r3", "r3", "r6"),
            op("add", "r7", "r0", "r4", self._scale),
            thumb2_add("r7", "r7", _LINE_BYTES + line.history * self._size),
            op("adds", "r4", "r4", "r6"),
            op("str", "r4", Address("r0", 0)),
        ]
        if usual <= _LONGEST_STRAIGHT_COPY:
            other = noted("A count other than the usual one.", self._copy("r1"))
            take += [op("cmp", "r6", usual), *self._aside("ne", other, self._moved("r1", usual))]
        else:
            take += self._copy("r1")
        # Above the stack pointer are a count of channels, the two pushes and then the table.
        counter = [op("sub", "sp", 4)] * (line.channels > 1)
        table_at = 4 * (len(counter) + len(kept.names) + len(_SAVED) + 1)
        sums = [
            op("push", kept),
            *counter,
            op("add", _X, "r0", "r5", self._scale),
            op("add", _END, "r0", "r4", self._scale),
            op("ldr", _TABLE, Address("sp", table_at)),
            *self._all_outputs(twins),
            *(each._replace(name="add") for each in counter),
            op("mov", "r5", _X),
            op("pop", kept),
            op("subs", "r5", "r5", "r0"),
            *[op("lsrs", "r5", "r5", self._scale.amount)] * (self._size > 1),
        ]
        move_back = [
            op("str", "r4", Address("r0", 0)),
            op("subs", "r5", "r5", "r6"),
            op("add", "r7", "r0", _LINE_BYTES),
            op("add", "r4", "r7", "r6", self._scale),
            *thumb2_constant("r6", line.history),
            *self._copy("r4"),
        ]
        leave = [
            op("ldr", "r4", Address("r0", 0)),
            *room,
            op("subs", "r4", "r4", "r6"),
            *self._aside("eq", noted("The line is full: move its history back.", move_back)),
            op("str", "r5", Address("r0", 4)),
            *(op("cmp", "r3", 0), op("bne", "1b")),
            op("mov", "r0", _OUT),
            op("pop", Registers((*_SAVED, "pc"))),
        ]
        return [
            op("push", Registers((*_SAVED, "lr"))),
            op("1"),
            *noted("Append r6 samples to the line. r4 is `used`, and r5 is `next`.", take),
            *noted("Write each output whose inputs are there by now.", sums),
            *noted("Save `next`, and go round if samples are left.", leave),
            *self._rare,
        ]

    def _aside(self, condition: str, rare: list[Op], otherwise: Sequence[Op] = ()) -> list[Op]:
        """A branch to `rare`, which is placed after the return, so that the usual way has none."""
        there, back = next(self._labels), next(self._labels)
        self._rare += [op(str(there)), *rare, op("b", f"{back}b")]
        return [op("b" + condition, f"{there}f"), *otherwise, op(str(back))]

    def _copy(self, source: str) -> list[Op]:
        """Moves r6 samples from `source` to r7: in eights, and then by the low bits of r6."""
        ops = [op("subs", "r6", 8), op("blo", "3f"), op("2"), *self._moved(source, 8)]
        ops += [op("subs", "r6", 8), op("bhs", "2b"), op("3")]
        ops += [op("tst", "r6", 7), op("beq", "5f")]
        for count in (4, 2, 1):
            ops += [op("tst", "r6", count), op("beq", "4f"), *self._moved(source, count), op("4")]
        return [*ops, op("5")]

    def _moved(self, source: str, count: int) -> list[Op]:
        ops = []
        for left in range(count, 0, -len(_COPIED)):
            names = _COPIED[:left]
            if self._size == 4 and left > 1:
                ops.append(op("ldm", f"{source}!", Registers(names)))
                ops.append(op("stm", "r7!", Registers(names)))
                continue
            for name, base in ((self._store.replace("str", "ldr"), source), (self._store, "r7")):
                ops += [op(name, each, Address(base, 0), self._size) for each in names]
        return ops

    def _all_outputs(self, twins: bool) -> list[Op]:
        hop = self._line.hop * self._size
        ready, spent = op("cmp", _X, _END), op("bhs", "6f")
        if not twins:
            again = [ready, op("blo", "2b"), op("6")]
            return [ready, spent, op("2"), *self._frames(1), *again]
        return [
            *(thumb2_add(_END, _END, -hop), ready, op("bhs", "3f"), op("2")),
            *(*self._frames(2), ready, op("blo", "2b"), op("3")),
            *(thumb2_add(_END, _END, hop), ready, spent, *self._frames(1), op("6")),
        ]

    def _frames(self, outputs: int) -> list[Op]:
        """That many outputs of every channel. Both pointers move on past them."""
        line, size = self._line, self._size
        ops = self._sums(outputs)
        for output, (low, high) in enumerate(_SUMS[:outputs]):
            ops += self._result(low, high)
            ops.append(op(self._store, low, Address(_OUT, output * line.channels * size)))
        ahead = {_X: outputs * line.hop * size, _OUT: outputs * line.channels * size}
        if line.channels > 1:
            count = Address("sp", 0)
            ops = [
                *(op("movs", _TAP, line.channels), op("4"), op("str", _TAP, count), *ops),
                *(thumb2_add(pointer, pointer, size) for pointer in ahead),
                *(op("ldr", _TAP, count), op("subs", _TAP, 1), op("bne", "4b")),
            ]
            ahead = {pointer: by - line.channels * size for pointer, by in ahead.items()}
        return ops + [thumb2_add(pointer, pointer, by) for pointer, by in ahead.items() if by]

    def _sums(self, outputs: int) -> list[Op]:
        """Only the first load of a run takes two cycles, so loads come before their products."""
        line, factor = self._line, self._stage.decimation
        # Taps that are one output apart come in turn, since the second output reads what the first
        # will read next.
        order = sorted(line.nonzero, key=lambda k: k % factor)
        # One output leaves registers free for the loads of two pairs of taps.
        slots = (_TAP, _SUMS[1][0])[: 3 - outputs]
        held: dict[str, int] = {}
        started: set[str] = set()
        ops: list[Op] = []
        for start in range(0, len(order), len(slots)):
            loads, products, labels = [], [], []
            for slot, k in enumerate(order[start : start + len(slots)]):
                labels.append(f"h[{k}] = {line.table[k]}")
                table_at = Address(_TABLE, k * line.table_bits // 8)
                loads.append(op(_signed_load(line.table_bits), slots[slot], table_at))
                for output, total in enumerate(_SUMS[:outputs]):
                    samples = []
                    for near, names in {line.last - k: _NEW, k: _OLD}.items():
                        place = near + output * factor
                        samples.append(names[slot if outputs == 1 else place // factor % 2])
                        if held.get(samples[-1]) != place:
                            held[samples[-1]] = place
                            loads.append(self._load(samples[-1], place))
                    products += self._products(total, slots[slot], samples, started)
            ops += noted(", ".join(labels), loads + products)
        return ops

    def _load(self, register: str, place: int) -> Op:
        offset = _LINE_BYTES + place * self._line.channels * self._size
        return op(_signed_load(self._stage.samples.bits), register, Address(_X, offset))

    def _products(
        self, total: tuple[str, str], tap: str, samples: Sequence[str], started: set[str]
    ) -> list[Op]:
        """Adds the tap times each sample to a sum. The first product starts the sum."""
        (low, high), ops = total, []
        if self._line.sum_bits == 32 and len(samples) == 2:
            ops.append(op("add", high, *samples))
            samples = [high]
        for sample in samples:
            if self._line.sum_bits == 64:
                ops.append(op("smlal" if low in started else "smull", low, high, tap, sample))
            elif low in started:
                ops.append(op("mla", low, tap, sample, low))
            else:
                ops.append(op("mul", low, tap, sample))
            started.add(low)
        return ops

    def _result(self, low: str, high: str) -> list[Op]:
        """Leaves the output in `low`."""
        stage, shift, wide = self._stage, self._stage.shift, self._line.sum_bits == 64
        ops = []
        if stage.bias:
            ops = [op("adds", low, low, stage.bias), *[op("adc", high, high, 0)] * wide]
        if not wide:
            return [*ops, op("ssat", low, stage.samples.bits, low, Shift("asr", shift))]
        ops += [op("lsr", low, low, shift), op("orr", low, low, high, Shift("lsl", 32 - shift))]
        if not stage.can_saturate:
            return ops
        test, outside = [op("teq", high, low)], "mi"
        if shift < 31:
            test = [op("ssat", _TAP, shift, high), op("cmp", _TAP, high)]
            outside = "ne"
        rail = [op("mvn", _TAP, Bits(2**31)), op("eor", low, _TAP, high, Shift("asr", 31))]
        return ops + test + self._aside(outside, noted("The output does not fit: saturate.", rail))


def _signed_load(bits: int) -> str:
    return "ldr" if bits == 32 else "ldrs" + _SUFFIXES[bits]
