"""Writes the routine for one or more outputs of an FIR. A subclass knows one instruction set."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from firgen.codegen.fir.q15.cache import Cache, Cell
from firgen.codegen.fir.q15.steps import Step, TapLayout, TapProduct
from firgen.codegen.thumb.ops import Address, Op, Operand, Registers, Routine, op, rough_cycles

_ARGUMENTS = Registers(("r0", "r1", "r2", "r3"))
# An accumulator keeps 16 bits when it carries, and each tap can add its size times 2**15.
_MOST_WEIGHT = 2**31 - 2**16


class NoFitError(Exception):
    """The filter cannot be computed in this variant."""


@dataclass(frozen=True)
class Variant:
    """A way to write a routine."""

    outputs: int = 1
    phase: int = 0
    """1 if the first new sample is the upper half of a word."""
    saved: int = 7
    """The most of the caller's registers to use, each of which has to be saved."""
    reserved: tuple[str, ...] = ()
    """Registers that the sums must leave alone."""
    wide: Literal["carry", "two parts", "64-bit"] = "carry"
    """How a sum that needs more than 32 bits is held."""


@dataclass(frozen=True)
class FirRoutine:
    """For one output: T f(const L *x[, table]), where x is the new sample in the delay line.
    For more: uint32_t f(L *x, const T *in, T *out, uint32_t count[, table]), which stores
    inputs from x on, filters whole groups of `outputs`, and returns how many are left.
    """

    layout: TapLayout
    outputs: int
    code: Routine
    accumulator: str
    cycles: int
    """Roughly, for one group of outputs."""


class Q15Writer(ABC):
    guard: ClassVar[str]
    pipelined: ClassVar[bool]
    """Whether neighbouring loads overlap."""
    variants: ClassVar[tuple[Variant, ...]]
    spare: ClassVar[int] = 0
    """Registers that a multiply needs beside its operands."""

    def __init__(self, layout: TapLayout, variant: Variant) -> None:
        self.layout, self.variant, self.fir = layout, variant, layout.fir
        self.size = layout.pitch
        self.carries = self.fir.accumulator_bits > 32 and variant.wide != "64-bit"
        self.ops: list[Op] = []
        self.held: int | None = None
        """The value in the constant's register, where it is known."""
        self.started: set[int] = set()
        """The outputs whose accumulators hold something."""
        self.stacked: set[int] = set()
        """The outputs that have a part of their sum on the stack."""
        self.front, self.constant = "r0", "r1"
        self.back, self.table, self.sums, self.data = self.assign_registers()
        self.cache = Cache(self.data, ())
        self.origins = {self.front: 0, self.back: 0, self.table: 0}
        """Where each pointer is, in bytes from the new sample or the start of the table."""
        self._tap_weights = np.abs(layout.taps, dtype=np.int64) << self.fir.samples.shift
        self._weights: dict[int, Any] = {}
        """The most that each accumulator has gained since it carried, on each turn of a loop."""
        self.note = ""
        """The comment for the next instruction."""
        self._repeated_cycles = 0

    @staticmethod
    def offset(layout: TapLayout) -> int:
        """What the samples in the delay line are XORed with."""
        return 0

    @abstractmethod
    def assign_registers(self) -> tuple[str, str, list[str], list[str]]:
        """The pointers to mirrored samples and to the table, accumulators, and the rest."""

    @abstractmethod
    def reach(self, size: int) -> int:
        """The largest offset of a load."""

    @abstractmethod
    def load(self, register: str, address: Address, size: int) -> None: ...

    @abstractmethod
    def put(self, register: str, value: int) -> None: ...

    @abstractmethod
    def add(self, target: str, source: str, amount: int, scratch: str) -> None: ...

    @abstractmethod
    def multiply(self, product: TapProduct, taps: Sequence[int] | None, given: list[str]) -> None:
        """Add a product. Without `taps`, the last register of `given` holds the constant."""

    @abstractmethod
    def start(self, output: int) -> None:
        """Give an accumulator its first value."""

    @abstractmethod
    def carry(self, output: int) -> None:
        """Move all but the low 16 bits of an accumulator to its place on the stack."""

    @abstractmethod
    def finish(self, output: int, target: str | None) -> str:
        """Turn a sum into a sample, in `target` or else in any register past r3."""

    @abstractmethod
    def copy_in(self) -> None:
        """Copy a group of inputs from r1 to r0, and move r1 on."""

    @abstractmethod
    def jump_if(self, condition: str, label: str) -> None: ...

    @abstractmethod
    def save(self) -> int:
        """Push the caller's registers, and give their number."""

    @abstractmethod
    def restore(self) -> None: ...

    def emit(self, name: str, *operands: Operand) -> None:
        self.extend([op(name, *operands)])

    def extend(self, ops: Sequence[Op]) -> None:
        for each in ops:
            self.ops.append(each._replace(note=self.note))
            self.note = ""

    def begin(self, output: int) -> None:
        if output not in self.started:
            self.started.add(output)
            self.start(output)

    @property
    def first_bias(self) -> int:
        """The part of the rounding bias that an accumulator starts with."""
        return self.fir.bias % 2**16 if self.carries else self.fir.bias

    @staticmethod
    def carried(output: int) -> Address:
        return Address("sp", 4 * output)

    def routine(self) -> FirRoutine:
        outputs = self.variant.outputs
        saved = self.save()
        if outputs == 1:
            if self.layout.looped:
                self.emit("mov", self.table, "r1")
            self._sums()
        else:
            self._groups(saved)
        self.restore()
        cycles = rough_cycles(self.ops, pipelined=self.pipelined) + self._repeated_cycles
        return FirRoutine(self.layout, outputs, Routine(self.ops, self.roles), self.width, cycles)

    @property
    def roles(self) -> dict[str, list[str]]:
        return {
            "samples at": list(dict.fromkeys((self.front, self.back))),
            "table at": [self.table] if self.layout.looped else [],
            "sums": self.sums,
            "taps": [self.constant],
            "loaded values": self.data,
        }

    @property
    def width(self) -> str:
        return "64-bit" if self.variant.wide == "64-bit" else "split " * self.carries + "32-bit"

    def unroll(self, steps: Sequence[Step]) -> None:
        self._prepare(steps, tabled=False)
        self._run(steps, tabled=False)

    def _groups(self, saved: int) -> None:
        outputs, size = self.variant.outputs, self.fir.samples.bits // 8
        self.emit("subs", "r3", outputs)
        self.note = f"Append {outputs} inputs to the delay line."
        self.emit("1")
        self.copy_in()
        self.emit("push", _ARGUMENTS)
        if self.layout.looped:
            self.emit("ldr", self.table, Address("sp", 4 * (4 + saved)))
        results = self._sums()
        self.note = "Store the outputs, and go on while a whole group is left."
        self.emit("pop", _ARGUMENTS)
        for output, register in enumerate(results):
            self.emit("strb" if size == 1 else "strh", register, Address("r2", size * output))
        self.emit("adds", "r0", outputs * self.size)
        self.emit("adds", "r2", outputs * size)
        self.emit("subs", "r3", outputs)
        self.jump_if("hs", "1b")
        self.add("r0", "r3", outputs, "r1")

    def _sums(self) -> list[str]:
        layout, outputs = self.layout, self.variant.outputs
        slots = outputs * self.carries + bool(layout.looped)
        if slots:
            self.emit("sub", "sp", 4 * slots)
        if self.carries and (layout.looped or self.fir.bias >> 16):
            self.stacked.update(range(outputs))
            self.note = "What the sums carry past 16 bits collects on the stack."
            self.put(self.constant, self.fir.bias >> 16)
            for output in range(outputs):
                self.emit("str", self.constant, self.carried(output))
        if layout.looped:
            self._loop(Address("sp", 4 * slots - 4))
        self.unroll(self._steps(layout.unrolled))
        self.note = "Shift and saturate." if self.fir.can_saturate else "Shift."
        results = [self.finish(r, "r0" if outputs == 1 else None) for r in range(outputs)]
        if slots:
            self.emit("add", "sp", 4 * slots)
        return results

    def _loop(self, counter: Address) -> None:
        layout = self.layout
        self.put(self.constant, layout.turns)
        self.emit("str", self.constant, counter)
        for output in range(self.variant.outputs):
            self.begin(output)
        steps = self._steps(layout.turn)
        self._prepare(steps, tabled=True)
        origins, first = dict(self.origins), len(self.ops)
        self.note = f"{layout.turns} turns, each with {len(layout.turn)} entries of the table."
        self.emit("2")
        self._run(steps, tabled=True)
        self.note = "On to the next turn."
        for output in range(self.variant.outputs * self.carries):
            self.carry(output)
        self._weights.clear()
        span = len(layout.turn) * layout.stride * self.size
        moves = {self.back: -span, self.front: span}
        moves[self.table] = len(layout.turn) * layout.table_bits // 8
        for pointer, move in moves.items():
            self.aim(pointer, origins[pointer] + move, self.data[0])
            self.origins[pointer] = origins[pointer] + layout.turns * move
        self.emit("ldr", self.constant, counter)
        self.emit("subs", self.constant, 1)
        self.emit("str", self.constant, counter)
        self.jump_if("ne", "2b")
        self.held = None
        turn_cycles = rough_cycles(self.ops[first:], pipelined=self.pipelined)
        self._repeated_cycles = (layout.turns - 1) * turn_cycles

    def _steps(self, indices: Sequence[int]) -> list[Step]:
        phase = (self.variant.phase - self.fir.shape.history) % 2
        return self.layout.steps(indices, self.variant.outputs, phase)

    def _prepare(self, steps: Sequence[Step], *, tabled: bool) -> None:
        """Tell the cache what is to come, and aim the pointers at the start of it."""
        needs = [self._cells(step, p, tabled=tabled) for step in steps for p in step.products]
        self.cache = Cache(self.data, needs)
        self._needs = len(needs)
        # Unrolled code aims the front pointer only when a load needs it to.
        pointers = [self.back] * (self.back != self.front) + [self.front] * tabled
        for pointer in pointers if tabled or not self.layout.looped else ():
            first = next((c for c in self.cache.missing(len(needs)) if c.pointer == pointer), None)
            if first:
                origin = self._best_origin(first)
                self.add(pointer, self.front, origin - self.origins[self.front], self.data[0])
                self.origins[pointer] = origin

    def _cells(self, step: Step, product: TapProduct, *, tabled: bool) -> list[Cell]:
        layout, cells = self.layout, []
        for read in product.reads[-1:] if layout.paired else product.reads:
            pointer = self.back if read.mirrored else self.front
            offset = (read.position - self.fir.shape.history) * self.size
            if layout.paired:
                cells.append(Cell(pointer, offset - (offset + 2 * self.variant.phase) % 4, 4))
            else:
                cells.append(Cell(pointer, offset, self.size))
        if tabled:
            size = layout.table_bits // 8
            cells.append(Cell(self.table, layout.turn.index(step.indices[0]) * size, size))
        return cells

    def _run(self, steps: Sequence[Step], *, tabled: bool) -> None:
        layout = self.layout
        for step in steps:
            taps = [layout.taps[index] for index in step.indices]
            if tabled:
                self.note = f"entry {layout.turn.index(step.indices[0])}"
            else:
                ages = [(self.fir.shape.history - k) * layout.spacing for k in step.indices]
                self.note = ", ".join(f"h[{a}] = {tap}" for a, tap in zip(ages, taps, strict=True))
            for product in step.products:
                if self.carries:
                    self._make_room(step, product, tabled=tabled)
                self._fetch()
                self.multiply(product, None if tabled else taps, self.cache.take())

    def _make_room(self, step: Step, product: TapProduct, *, tabled: bool) -> None:
        """Carry first, if this product could overflow its accumulator on any turn."""
        span = len(self.layout.turn) * self.layout.stride
        turns = span * np.arange(self.layout.turns) if tabled else 0
        added = sum(self._tap_weights[step.indices[read.slot] + turns] for read in product.reads)
        total = self._weights.get(product.output, 0) + added
        if (np.max(total) if tabled else total) > _MOST_WEIGHT:
            if np.max(added) > _MOST_WEIGHT:
                raise NoFitError
            self.carry(product.output)
            self.stacked.add(product.output)
            total = added
        self._weights[product.output] = total

    def _fetch(self) -> None:
        loads = self.cache.loads(ahead=self.pipelined, spare=self.spare)
        for number, (register, cell) in enumerate(loads):
            if not 0 <= cell.offset - self.origins[cell.pointer] <= self.reach(cell.size):
                later = [other for _, other in loads[number + 1 :]]
                self.aim(cell.pointer, self._best_origin(cell, later), register)
            address = Address(cell.pointer, cell.offset - self.origins[cell.pointer])
            self.load(register, address, cell.size)

    def _best_origin(self, first: Cell, then: Sequence[Cell] = ()) -> int:
        """Where a pointer reaches `first` and the longest run of the loads after it."""
        low = high = first.offset
        for cells in (then, self.cache.missing(self._needs)):
            for cell in cells:
                if cell.pointer == first.pointer:
                    if max(high, cell.offset) - min(low, cell.offset) > self.reach(first.size):
                        return low
                    low, high = min(low, cell.offset), max(high, cell.offset)
        return low

    def aim(self, pointer: str, origin: int, scratch: str) -> None:
        self.add(pointer, pointer, origin - self.origins[pointer], scratch)
        self.origins[pointer] = origin
