"""How an ADC's words become samples."""

from dataclasses import dataclass

import numpy as np

from firgen.arrays import Integers
from firgen.fixed.formats import SampleFormat


@dataclass(frozen=True)
class AdcScale:
    """sample = (count - offset) / full_scale, as a fraction: rounded to even and saturated."""

    bits: int
    signed: bool
    offset: float
    full_scale: float
    """In counts, as the offset is."""
    samples: SampleFormat

    def convert(self, words: Integers) -> Integers:
        """Bits above the ADC's own are ignored, so a word may come with its sign extended."""
        counts = np.asarray(words, dtype=np.int64) % 2**self.bits
        if self.signed:
            counts = np.where(counts >= 2 ** (self.bits - 1), counts - 2**self.bits, counts)
        return self.samples.quantize((counts - self.offset) / self.full_scale)
