"""Cortex-M3: thirteen registers, long offsets, loads that overlap, and multiply-accumulate."""

from collections.abc import Sequence
from typing import ClassVar

from firgen.codegen.fir.q15.steps import TapProduct
from firgen.codegen.fir.q15.writer import NoFitError, Q15Writer, Variant
from firgen.codegen.guards import THUMB2
from firgen.codegen.thumb.constants import thumb2_add, thumb2_constant
from firgen.codegen.thumb.ops import Address, Registers, Shift

# r9 is left alone: some platforms keep a base address in it, which their interrupts rely on.
_SAVED = ("r4", "r5", "r6", "r7", "r8", "r10", "r11")


class Thumb2Writer(Q15Writer):
    guard = THUMB2
    pipelined = True
    variants: ClassVar[tuple[Variant, ...]] = (
        Variant(1, saved=2),
        Variant(1),
        Variant(2),
        Variant(4),
    )
    spare = 1

    def assign_registers(self) -> tuple[str, str, list[str], list[str]]:
        layout, variant = self.layout, self.variant
        free = [r for r in ("r2", "r3", *self._kept, "r12", "lr") if r not in variant.reserved]
        far = len(layout.taps) * self.size > 4000
        back = free.pop(0) if layout.fold and (layout.looped or far) else self.front
        table = free.pop(0) if layout.looped else ""
        count = variant.outputs * (1 + (variant.wide == "64-bit"))
        if len(free) - count < (2 if layout.paired else 3 + bool(layout.looped)):
            raise NoFitError
        return back, table, free[-count:], free[:-count]

    def reach(self, size: int) -> int:
        return 4092

    def load(self, register: str, address: Address, size: int) -> None:
        self.emit({1: "ldrsb", 2: "ldrsh", 4: "ldr"}[size], register, address)

    def put(self, register: str, value: int) -> None:
        if register != self.constant or value % 2**32 != self.held:
            self.extend(thumb2_constant(register, value))
        if register == self.constant:
            self.held = value % 2**32

    def add(self, target: str, source: str, amount: int, scratch: str) -> None:
        if abs(amount) > 4095:
            self.put(scratch, abs(amount))
            self.emit("add" if amount > 0 else "sub", target, source, scratch)
        elif amount or target != source:
            self.extend([thumb2_add(target, source, amount)])

    def multiply(self, product: TapProduct, taps: Sequence[int] | None, given: list[str]) -> None:
        total, samples = self.sums[product.output], given[: len(product.reads)]
        self.begin(product.output)
        value = samples[0]
        if len(samples) == 2:
            idle = [register for register in samples if self.cache.is_idle(register)]
            value = idle[0] if idle else self.cache.scratch(given)
            self.emit("adds" if product.reads[1].sign > 0 else "subs", value, *samples)
        if taps is None:
            self.emit("mla", total, value, given[-1], total)
        elif (size := abs(taps[0])).bit_count() == 1:
            shift = [Shift("lsl", size.bit_length() - 1)] if size > 1 else []
            self.emit("add" if taps[0] > 0 else "sub", total, total, value, *shift)
        else:
            self.put(self.constant, size)
            self.emit("mla" if taps[0] > 0 else "mls", total, value, self.constant, total)

    def start(self, output: int) -> None:
        self.put(self.sums[output], self.first_bias)

    def carry(self, output: int) -> None:
        total, top = self.sums[output], self.cache.scratch()
        if output in self.stacked:
            self.emit("ldr", top, self.carried(output))
            self.emit("add", top, top, total, Shift("asr", 16))
        else:
            self.emit("asr", top, total, 16)
        self.emit("str", top, self.carried(output))
        self.emit("uxth", total, total)

    def finish(self, output: int, target: str | None) -> str:
        total, shift = self.sums[output], self.fir.shift
        if self.carries:
            self.emit("ldr", "r2", self.carried(output))
            if shift:
                self.emit("asr", total, total, min(shift, 16))
            raised = [Shift("lsl", 16 - shift)] if shift < 16 else []
            self.emit("add", total, total, "r2", *raised)
            shift = max(shift - 16, 0)
        return self.saturate(target or total, total, shift)

    def saturate(self, target: str, source: str, shift: int) -> str:
        lowered = [Shift("asr", min(shift, 31))] if shift else []
        self.emit("ssat", target, self.fir.samples.bits, source, *lowered)
        return target

    def copy_in(self) -> None:
        size = self.fir.samples.bits // 8
        for output in range(self.variant.outputs):
            name = "ldrh" if size == 2 else "ldrsb"
            self.emit(name, "r4", Address("r1", size * output))
            for place in self.layout.places:
                address = Address("r0", self.size * output + place)
                self.emit("strb" if self.size == 1 else "strh", "r4", address)
        self.emit("adds", "r1", self.variant.outputs * size)

    def jump_if(self, condition: str, label: str) -> None:
        self.emit(f"b{condition}", label)

    def save(self) -> int:
        self.emit("push", Registers((*self._kept, "lr")))
        return len(self._kept) + 1

    def restore(self) -> None:
        self.emit("pop", Registers((*self._kept, "pc")))

    @property
    def _kept(self) -> tuple[str, ...]:
        return _SAVED[: self.variant.saved]
