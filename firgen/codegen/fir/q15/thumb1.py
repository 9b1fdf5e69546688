"""Cortex-M0: eight registers that can do everything, short offsets, no multiply-accumulate."""

from collections.abc import Sequence

from firgen.codegen.fir.q15.steps import TapLayout, TapProduct
from firgen.codegen.fir.q15.writer import Q15Writer, Variant
from firgen.codegen.guards import M_PROFILE
from firgen.codegen.thumb.constants import thumb1_add, thumb1_constant, wrapped
from firgen.codegen.thumb.ops import Address, Registers, is_low

_LOW = ("r2", "r3", "r4", "r5", "r6", "r7")
_HIGH = ("r12", "r8", "r10", "r11")


class Thumb1Writer(Q15Writer):
    guard = M_PROFILE
    pipelined = False
    variants = (Variant(1), Variant(2, saved=4), Variant(2), Variant(3), Variant(4))

    def __init__(self, layout: TapLayout, variant: Variant) -> None:
        super().__init__(layout, variant)
        self._excess = [0] * variant.outputs
        """What the samples' offset has added to each accumulator."""

    @staticmethod
    def offset(layout: TapLayout) -> int:
        # Only unsigned loads take an immediate offset. In a loop, the excess would vary by turn.
        return 0 if layout.looped else layout.fir.samples.min

    def assign_registers(self) -> tuple[str, str, list[str], list[str]]:
        outputs, free = self.variant.outputs, list(_LOW)
        back = free.pop(0) if self.layout.fold else self.front
        table = free.pop(0) if self.layout.looped else ""
        if (outputs == 1 or self.variant.saved <= 4) and not self.layout.looped:
            return back, table, free[-outputs:], free[:-outputs]
        # A high register can still be added to.
        return back, table, list(_HIGH[:outputs]), free

    def reach(self, size: int) -> int:
        return 31 * size

    def load(self, register: str, address: Address, size: int) -> None:
        self.emit("ldrb" if size == 1 else "ldrh", register, address)
        if self.layout.looped:
            self.emit("sxtb" if size == 1 else "sxth", register, register)

    def put(self, register: str, value: int) -> None:
        value, known = wrapped(value), register == self.constant
        self.extend(thumb1_constant(register, value, self.held if known else None))
        if known:
            self.held = value

    def add(self, target: str, source: str, amount: int, scratch: str) -> None:
        if abs(amount) > 3 * 255:
            self.put(scratch, abs(amount))
            self.emit("adds" if amount > 0 else "subs", target, source, scratch)
            return
        if target != source:
            self.emit("movs", target, source)
        self.extend(thumb1_add(target, amount))

    def multiply(self, product: TapProduct, taps: Sequence[int] | None, given: list[str]) -> None:
        total, samples = self.sums[product.output], given[: len(product.reads)]
        self.begin(product.output)
        subtract = taps is not None and taps[0] < 0 and is_low(total)
        factor = None if taps is None else -taps[0] if subtract else taps[0]
        places = (
            factor.bit_length() - 1 if factor and factor > 0 and factor.bit_count() == 1 else -1
        )
        value = samples[0]
        if len(samples) == 2 or places:
            idle = [register for register in samples if self.cache.is_idle(register)]
            work = idle[0] if idle else self.cache.scratch(given)
            if len(samples) == 2:
                self.emit("adds" if product.reads[1].sign > 0 else "subs", work, *samples)
                value = work
            if places > 0:
                self.emit("lsls", work, value, places)
            elif places:
                if factor is not None:
                    self.put(self.constant, factor)
                if value != work:
                    self.emit("movs", work, value)
                self.emit("muls", work, given[-1] if factor is None else self.constant, work)
            value = work
        if is_low(total):
            self.emit("subs" if subtract else "adds", total, total, value)
        else:
            self.emit("add", total, value)
        if taps:
            signs = sum(read.sign for read in product.reads)
            self._excess[product.output] -= taps[0] * signs * self.offset(self.layout)

    def start(self, output: int) -> None:
        # A sum that never carries may wrap on the way, so the whole excess can come off now.
        value = self.first_bias
        if not self.carries:
            value += sum(self.layout.taps) * self.offset(self.layout)
        self.put(self.constant, value)
        self.emit("mov", self.sums[output], self.constant)

    def carry(self, output: int) -> None:
        total, top = self.sums[output], self.cache.scratch()
        self._settle(output)
        if is_low(total):
            self.emit("asrs", top, total, 16)
            self.emit("uxth", total, total)
        else:
            self.emit("mov", top, total)
            self.emit("uxth", self.constant, top)
            self.emit("mov", total, self.constant)
            self.emit("asrs", top, top, 16)
        if output in self.stacked:
            self.emit("ldr", self.constant, self.carried(output))
            self.emit("adds", top, top, self.constant)
        self.emit("str", top, self.carried(output))
        self.held = None

    def finish(self, output: int, target: str | None) -> str:
        total, shift, bits = self.sums[output], self.fir.shift, self.fir.samples.bits
        result = target or (total if is_low(total) else f"r{4 + output}")
        if self.carries:
            self._settle(output)
        if not is_low(total):
            self.emit("mov", result, total)
            total = result
        if self.carries:
            self.emit("ldr", "r2", self.carried(output))
            self._shift("asrs", result, total, min(shift, 16))
            self._shift("lsls", "r2", "r2", max(16 - shift, 0))
            self.emit("adds", result, result, "r2")
            total, shift = result, max(shift - 16, 0)
        self._shift("asrs", result, total, min(shift, 31))
        if self.fir.can_saturate:
            self.emit("sxtb" if bits == 8 else "sxth", "r2", result)
            self.emit("cmp", "r2", result)
            self.emit("beq", "3f")
            self.emit("asrs", "r2", result, 31)
            self.put(result, self.fir.samples.max)
            self.emit("eors", result, result, "r2")
            self.emit("3")
        return result

    def copy_in(self) -> None:
        suffix, offset = "b" if self.size == 1 else "h", self.offset(self.layout)
        if offset and self.size == 2:
            self.put("r5", -offset)
        for at in range(0, self.variant.outputs * self.size, self.size):
            self.emit(f"ldr{suffix}", "r4", Address("r1", at))
            if offset:
                self.emit("adds", "r4", "r4", -offset if self.size == 1 else "r5")
            self.emit(f"str{suffix}", "r4", Address("r0", at))
        self.emit("adds", "r1", self.variant.outputs * self.size)

    def jump_if(self, condition: str, label: str) -> None:
        # Only BL reaches any distance, and LR is saved.
        self.emit({"ne": "beq", "hs": "blo", "pl": "bmi"}[condition], "4f")
        self.emit("bl", label)
        self.emit("4")

    def save(self) -> int:
        self.emit("push", Registers((*_LOW[2:], "lr")))
        for low, high in self._high_to_save:
            self.emit("mov", low, high)
        if self._high_to_save:
            self.emit("push", Registers(tuple(low for low, _ in self._high_to_save)))
        return 5 + len(self._high_to_save)

    def restore(self) -> None:
        if self._high_to_save:
            self.emit("pop", Registers(tuple(low for low, _ in self._high_to_save)))
        for low, high in self._high_to_save:
            self.emit("mov", high, low)
        self.emit("pop", Registers((*_LOW[2:], "pc")))

    @property
    def _high_to_save(self) -> list[tuple[str, str]]:
        """Each high register that the caller keeps, and the low one that takes it to the stack."""
        return list(zip(_LOW[2:], (r for r in _HIGH[1:] if r in self.sums), strict=False))

    def _settle(self, output: int) -> None:
        if self._excess[output]:
            self.put(self.constant, -self._excess[output])
            self.emit("add", self.sums[output], self.constant)
            self._excess[output] = 0

    def _shift(self, name: str, target: str, source: str, places: int) -> None:
        if places:
            self.emit(name, target, source, places)
        elif target != source:
            self.emit("movs", target, source)
