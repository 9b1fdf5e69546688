"""Cortex-M4: the DSP extension multiplies both halves of two words in one cycle."""

from collections.abc import Sequence

from firgen.codegen.fir.q15.steps import TapLayout, TapProduct
from firgen.codegen.fir.q15.thumb2 import Thumb2Writer
from firgen.codegen.fir.q15.writer import NoFitError, Variant
from firgen.codegen.guards import M_PROFILE
from firgen.codegen.thumb.constants import thumb2_add, thumb2_constant
from firgen.codegen.thumb.ops import Bits, Op, Shift, op


class DualWriter(Thumb2Writer):
    guard = f"{M_PROFILE} && defined(__ARM_FEATURE_DSP) && defined(__ARMEL__)"
    variants = (
        Variant(1, saved=2),
        Variant(1, saved=2, wide="two parts"),
        *(Variant(outputs) for outputs in (1, 2, 4, 6, 8)),
        *(Variant(outputs, wide="two parts") for outputs in (1, 2, 4, 6, 8)),
        *(Variant(outputs, wide="64-bit") for outputs in (1, 2, 4)),
    )
    spare = 0

    def __init__(self, layout: TapLayout, variant: Variant) -> None:
        super().__init__(layout, variant)
        # A saturating addition joins two parts exactly, if its limits saturate the output too.
        exact = self.fir.shift + self.fir.samples.bits <= 32 and self.fir.bias < 2**16
        if variant.wide == "two parts" and (not exact or self.fir.accumulator_bits > 33):
            raise NoFitError

    def multiply(self, product: TapProduct, taps: Sequence[int] | None, given: list[str]) -> None:
        constant, swapped = (given[1], 0) if taps is None else (self.constant, self._hold(taps))
        first = product.reads[0]
        tap_half = first.slot ^ swapped
        if len(product.reads) == 2:
            kind = "dx" if tap_half else "d"
        else:
            sample_half = (first.position + self.variant.phase - self.fir.shape.history) % 2
            kind = "bt"[self.layout.twinned or sample_half] + "bt"[tap_half]
        output = product.output
        if self.variant.wide == "64-bit":
            self.begin(output)
            self.emit(f"smlal{kind}", *self._halves(output), given[0], constant)
        elif output in self.started or (self.first_bias and output not in self.stacked):
            self.begin(output)
            self.emit(f"smla{kind}", self.sums[output], given[0], constant, self.sums[output])
        else:
            self.started.add(output)
            name = f"smua{kind}" if len(product.reads) == 2 else f"smul{kind}"
            self.emit(name, self.sums[output], given[0], constant)

    def start(self, output: int) -> None:
        if self.variant.wide != "64-bit":
            super().start(output)
            return
        low, high = self._halves(output)
        self.put(low, self.fir.bias % 2**32)
        self.put(high, self.fir.bias >> 32)

    def carry(self, output: int) -> None:
        if self.variant.wide != "two parts":
            super().carry(output)
            return
        if output in self.stacked:
            raise NoFitError
        self.emit("str", self.sums[output], self.carried(output))
        self.started.remove(output)

    def finish(self, output: int, target: str | None) -> str:
        if self.variant.wide == "two parts":
            total = self.sums[output]
            self.emit("ldr", "r2", self.carried(output))
            self.emit("qadd", total, total, "r2")
            return self.saturate(target or total, total, self.fir.shift)
        if self.variant.wide != "64-bit":
            return super().finish(output, target)
        (low, high), shift = self._halves(output), self.fir.shift
        if shift >= 32:
            return self.saturate(target or low, high, shift - 32)
        if shift:
            self.emit("lsr", low, low, shift)
            self.emit("orr", low, low, high, Shift("lsl", 32 - shift))
        return self.saturate(target or low, low, 0)

    def _halves(self, output: int) -> list[str]:
        return self.sums[2 * output : 2 * output + 2]

    def _hold(self, taps: Sequence[int]) -> int:
        """Get the taps into the constant's register. Gives 1 if the first is in its upper half.

        Neighbouring steps share a tap, so one instruction mostly does: MOVT replaces the upper
        half, and an addition the lower.
        """
        halves = [tap % 2**16 for tap in taps]
        if len(halves) == 1:
            if self.held is not None and self.held >> 16 == halves[0]:
                return 1
            if self.held is None or self.held % 2**16 != halves[0]:
                self.emit("movw", self.constant, Bits(halves[0]))
                self.held = halves[0]
            return 0
        words = {1: halves[0] << 16 | halves[1], 0: halves[1] << 16 | halves[0]}
        if self.held in words.values():
            return int(self.held == words[1])
        # On a tie the later tap goes below, where the next step can keep it.
        swapped = min(words, key=lambda order: len(self._change_to(words[order])))
        self.extend(self._change_to(words[swapped]))
        self.held = words[swapped]
        return swapped

    def _change_to(self, word: int) -> list[Op]:
        if self.held is not None and (word - self.held) % 2**16 == 0:
            return [op("movt", self.constant, Bits(word >> 16))]
        if self.held is not None and abs(word - self.held) < 4096:
            return [thumb2_add(self.constant, self.constant, word - self.held)]
        return thumb2_constant(self.constant, word)
