"""The ways to split a decimation into steps, and what each is likely to cost."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from firgen.codegen.estimate import estimate
from firgen.design.mask import Mask, merged
from firgen.fixed.decimator import FixedDecimator, FixedSumsDecimator, sums_decimator
from firgen.fixed.formats import SampleFormat
from firgen.fixed.round_fir import word_for
from firgen.spec import Spec
from firgen.spec.requirements import MOST_TAPS

_MOST_STEPS = 5
_MOST_SUMS = 8
# The sums' total then fits 32 bits (64 for Q31), and their taps fit CMSIS-DSP's tables exactly.
_MOST_SUMS_SHIFT = {8: 23, 16: 15, 32: 31}
# The gain of the sums at the end of the pass band, as a share of that at DC. A later FIR undoes it.
_MOST_DROOP = 0.75


class SplitStep(NamedTuple):
    kind: Literal["running sums", "half-band", "FIR"]
    factor: int
    stride: int
    """The product of the factors before it."""


Split = tuple[SplitStep, ...]


class Price(NamedTuple):
    cycles: float
    """Estimated, for each input of the decimator."""
    bytes: float
    """Flash and RAM."""


@dataclass(frozen=True)
class Splitter:
    """`mask` holds the requirements on the whole, at the input rate."""

    mask: Mask
    factor: int
    spec: Spec

    def ranked(self) -> list[tuple[float, Split]]:
        """Each split whose FIRs are not too long, after its likely cost. The cheapest is first."""
        likely = functools.cache(self._likely_cost)
        costs = [(sum(map(likely, split)), split) for split in self._splits(1, _MOST_STEPS)]
        return sorted(each for each in costs if each[0] < np.inf and _undoes_droop(each[1]))

    def mask_of(self, step: SplitStep) -> Mask:
        """A step rejects what would fold to below the stop band, and the last one all of that."""
        rate = self.mask.sample_rate / step.stride
        stopband = self.mask.stops[0][0]
        if step.stride * step.factor == self.factor:
            return replace(self.mask, sample_rate=rate, stops=((stopband, rate / 2),))
        images = (rate / step.factor * np.arange(1, step.factor // 2 + 1)).tolist()
        stops = merged((hz - stopband, min(hz + stopband, rate / 2)) for hz in images)
        return replace(self.mask, sample_rate=rate, stops=stops)

    def sums(self, factor: int) -> FixedSumsDecimator | None:
        """The fewest running sums that reject their own aliases, if any do."""
        assert self.mask.stop_gain
        passband, stopband = self.mask.passes[0][1], self.mask.stops[0][0]
        along = np.linspace(0, 1, 32, endpoint=False)
        angles = np.pi * (passband + along * (stopband - passband)) / self.mask.sample_rate
        # What one sum leaves of the nearest alias of each frequency, against that frequency itself.
        leak = np.sin(angles) / np.sin(np.pi / factor - angles)
        # The later steps fall off about so in their transition, or sooner.
        kept = (self.mask.level + self.mask.ripple) * (1 - along**3)
        droop = np.sin(factor * angles[0]) / (factor * np.sin(angles[0]))
        options = self.spec.fixed_point
        most_shift = _MOST_SUMS_SHIFT[SampleFormat.named(options.samples).bits]
        for order in range(1, _MOST_SUMS + 1):
            if factor**order > 2**most_shift or droop**order < _MOST_DROOP:
                break
            if np.max(kept * leak**order) <= self.mask.stop_gain:
                sums = sums_decimator(factor, order, options)
                exact = sum(sums.taps) == 2**sums.shift or not options.exact_dc
                return sums if exact and sums.shift <= most_shift else None
        return None

    def price(self, step: SplitStep, stage: FixedDecimator) -> Price:
        """For one channel, however many there are: their number must not change a bit."""
        code = self.spec.code
        block_size = -(-code.block_size // step.stride)
        figures = estimate([stage], code.model_copy(update={"block_size": block_size}))
        return Price(figures.cycles / step.stride, figures.flash_bytes + figures.ram_bytes)

    def cost(self, price: Price) -> float:
        return price.cycles if self.spec.code.optimize == "speed" else price.bytes

    def _splits(self, stride: int, most_steps: int) -> Iterator[Split]:
        left = self.factor // stride
        if left == 1:
            yield ()
            return
        for factor in range(2 if most_steps > 1 else left, left + 1):
            if left % factor == 0:
                steps = [SplitStep("FIR", factor, stride)]
                steps += [SplitStep("half-band", factor, stride)] * (factor == 2)
                steps += [SplitStep("running sums", factor, stride)] * (
                    stride == 1 and factor < left
                )
                for rest in self._splits(stride * factor, most_steps - 1):
                    yield from ((step, *rest) for step in steps)

    def _likely_cost(self, step: SplitStep) -> float:
        stage = self.sums(step.factor) if step.kind == "running sums" else self._stand_in(step)
        return self.cost(self.price(step, stage)) if stage else np.inf

    def _stand_in(self, step: SplitStep) -> FixedDecimator | None:
        """An FIR of the likely length, whose taps are as many and as wide as the real ones."""
        mask = self.mask_of(step)
        assert mask.stop_gain
        if step.kind == "half-band":
            # Its response mirrors about a quarter of the rate, and so do its limits.
            edge = max(mask.passes[0][1], mask.nyquist - mask.stops[0][0])
            if 2 * edge >= mask.nyquist:
                return None
            ripple = min(mask.ripple, mask.stop_gain)
            mask = replace(mask, passes=((0, edge),), pass_gains=(1 - ripple, 1 + ripple))
        length = mask.usual_length() | (3 if step.kind == "half-band" else 0)
        if length > MOST_TAPS:
            return None
        options = self.spec.fixed_point
        shift = min(word_for(options)[0] - 1, 30)
        taps = np.full(length, max(2**shift // length, 1))
        if step.kind == "half-band":
            taps[1::2], taps[length // 2] = 0, 2 ** (shift - 1)
        samples = SampleFormat.named(options.samples)
        return FixedDecimator(tuple(taps.tolist()), shift, samples, options.rounding, step.factor)


def _undoes_droop(split: Split) -> bool:
    return split[0].kind != "running sums" or any(step.kind == "FIR" for step in split)
