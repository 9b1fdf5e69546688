"""Running sums in integers. They round once, at the end, and so are exactly an FIR."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from firgen.arrays import Integers
from firgen.design.model import Factor
from firgen.design.running_sums import SumShape
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import SampleFormat
from firgen.fixed.model import FixedStage
from firgen.spec.tables import FixedPoint, Rounding

GOOD_GAIN = 1 - 2.0**-10
"""The gain is brought this near to 1, which is 0.01 dB, even if that takes wider sums."""
# A mean's gain is that of a measurement, so it comes nearer where that widens no sum.
_AMPLE_GAIN = 1 - 2.0**-16


@dataclass(frozen=True)
class FixedRunningSums(FixedStage):
    """The FIR whose taps are the shape's times `multiplier`. Its gain is 1, or a little under."""

    shape: SumShape
    multiplier: int
    shift: int
    samples: SampleFormat
    rounding: Rounding = "floor"

    @property
    def weight(self) -> int:
        """What the last sum makes of a constant 1."""
        return self.multiplier * self.shape.weight

    @property
    def gain(self) -> float:
        return self.weight / (1 << self.shift)

    @property
    def remainder(self) -> int:
        """What the sums' weight lacks of 2**shift."""
        return (1 << self.shift) - self.weight

    @property
    def sum_bits(self) -> tuple[int, ...]:
        """The width of what enters the first sum, and then that of each sum.

        Sum j has had j of the additions and all of the differences, so the sizes of its weights add
        up to at most multiplier * length**j * 2**(count - j). The last sum, with its rounding
        constant and the remainder's share, is a sample with `shift` bits of fraction.
        """
        length, count = self.shape.length, self.shape.count
        weights = [self.multiplier * length**j << (count - j) for j in range(count)]
        extra = [*((weight - 1).bit_length() for weight in weights), self.shift]
        return tuple(self.samples.bits + bits for bits in extra)

    @property
    def remainder_bits(self) -> int:
        """The width of a sample times the remainder, which only a subtracted mean needs."""
        used = self.remainder if self.shape.subtracted else 0
        return self.samples.bits + max(used - 1, 0).bit_length()

    @property
    def splits(self) -> bool:
        """Whether the last sum, too wide for one 32-bit word, can be a whole part and a fraction.

        The fraction is below 2**30, so anything of 31 bits can be added to it.
        """
        *_, added, last = self.sum_bits
        return last > 32 and max(added, self.remainder_bits, self.shift + 1) <= 31

    @property
    def width_rank(self) -> float:
        """How many of its values need 64-bit arithmetic. A split sum counts for half of one."""
        wide = sum(bits > 32 for bits in (*self.sum_bits, self.remainder_bits))
        return wide - self.splits / 2

    @property
    def long_additions(self) -> int:
        """Compilers multiply 64 bits by a constant with about so many shifts and additions."""
        return self.multiplier.bit_count() - 1 if self.sum_bits[0] > 32 else 0

    @cached_property
    def as_fir(self) -> FixedFir:
        taps = tuple((self.multiplier * self.shape.taps()).tolist())
        return FixedFir(taps, self.shift, self.samples, self.rounding)

    @property
    def coefficient_bits(self) -> int:
        return self.as_fir.coefficient_bits

    @property
    def settling(self) -> int:
        return self.shape.span

    @property
    def rounding_noise(self) -> tuple[float, float]:
        return self.as_fir.rounding_noise

    def factors(self) -> tuple[Factor, ...]:
        return self.as_fir.factors()

    def run(self, samples: Integers) -> Integers:
        return self.as_fir.run(samples)

    def worst_input(self) -> Integers:
        return self.as_fir.worst_input()

    def describe(self) -> dict[str, Any]:
        return {**self.as_fir.describe(), "running_sums": {**vars(self.shape)}}

    def proof(self) -> str:
        widths = ", ".join(map(str, self.sum_bits[1:]))
        return (
            "Each sum is exact, and depends only on the samples held, so no error builds up. "
            f"By their weights, any input keeps the sums within {widths} bits."
        )


def quantize_sums(shape: SumShape, options: FixedPoint) -> FixedRunningSums | None:
    """The sums with a gain of all but 1, as narrow as can be. None if 64 bits cannot hold them."""
    samples = SampleFormat.named(options.samples)
    most_shift = 63 - samples.bits
    if isinstance(options.coefficient_bits, int):
        # The largest tap is below the gain: by the length, unless the mean is subtracted.
        spare = 0 if shape.subtracted else shape.length.bit_length() - 1
        most_shift = min(most_shift, options.coefficient_bits - 2 + spare)
    best = None
    for shift in range((shape.weight - 1).bit_length(), most_shift + 1):
        multiplier = (1 << shift) // shape.weight
        stage = FixedRunningSums(shape, multiplier, shift, samples, options.rounding)
        if best and best.gain >= GOOD_GAIN and stage.width_rank > best.width_rank:
            break
        if not best or stage.gain > best.gain:
            best = stage
        if best.gain >= (GOOD_GAIN if shape.subtracted else _AMPLE_GAIN):
            break
    return best
