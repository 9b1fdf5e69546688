"""The integer FIR stage: its range proof and its exact model."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import oaconvolve

from firgen.arrays import Integers
from firgen.design.model import Factor
from firgen.fixed.formats import SampleFormat, signed_bits
from firgen.fixed.model import FixedStage
from firgen.spec.tables import Rounding

_LONGEST_DIRECT = 512


def sum_range(taps: Iterable[int], samples: SampleFormat, *, start: int = 0) -> tuple[int, int]:
    """The least and greatest value of `start` plus any of the products, in any order."""
    # The worst input sits at the rails, with each sample's sign matching its tap's.
    values = list(taps)
    positive = sum(tap for tap in values if tap > 0)
    negative = sum(tap for tap in values if tap < 0)
    return (
        start + positive * samples.min + negative * samples.max,
        start + positive * samples.max + negative * samples.min,
    )


class FirShape:
    """Where an FIR's taps lie: their span, symmetry and stride."""

    def __init__(self, taps: Sequence[int]) -> None:
        ages = [age for age, tap in enumerate(taps) if tap] or [0]
        self.history = ages[-1]
        """The age of the oldest sample that counts. Zero taps at the end need no memory."""
        self.taps = span = tuple(taps[ages[0] : ages[-1] + 1][::-1])
        """In the order of a delay line: from the oldest that is not zero to the newest."""
        self.last, self.nonzero = len(span) - 1, sum(map(bool, span))
        self.centre = span[len(span) // 2] if len(span) % 2 else 0
        pairs = list(zip(span[: len(span) // 2], span[::-1], strict=False))
        self.symmetry = next((s for s in (1, -1) if all(a == s * b for a, b in pairs)), 0)
        """1 or -1 if each tap but the centre is its mirror image times that, and otherwise 0."""

    def grid(self, fold: int = 0) -> range:
        """Evenly spaced places that have all the taps, or with `fold` all before the centre."""
        side = self.taps[: len(self.taps) // 2] if fold else self.taps
        return range(0, len(side), math.gcd(*(k for k, tap in enumerate(side) if tap)) or 1)


@dataclass(frozen=True)
class FixedFir(FixedStage):
    """saturate((bias + sum(taps[k] * x[n-k])) >> shift), as if the accumulator were unbounded."""

    taps: tuple[int, ...]
    """In time order."""
    shift: int
    samples: SampleFormat
    rounding: Rounding = "floor"
    narrowable = "taps"

    @cached_property
    def shape(self) -> FirShape:
        return FirShape(self.taps)

    @property
    def nonzero_taps(self) -> list[tuple[int, int]]:
        """Each after its age: how much older than the newest its sample is."""
        return [(age, tap) for age, tap in enumerate(self.taps) if tap]

    @property
    def bias(self) -> int:
        """What is added before the shift, so that flooring rounds as asked."""
        return (1 << self.shift) >> 1 if self.rounding == "nearest" else 0

    @property
    def coefficient_bits(self) -> int:
        return signed_bits(min(self.taps), max(self.taps))

    @property
    def accumulator_range(self) -> tuple[int, int]:
        return sum_range(self.taps, self.samples, start=self.bias)

    @property
    def accumulator_bits(self) -> int:
        return signed_bits(*self.accumulator_range)

    @property
    def can_saturate(self) -> bool:
        low, high = self.accumulator_range
        return low >> self.shift < self.samples.min or high >> self.shift > self.samples.max

    @property
    def settling(self) -> int:
        return len(self.taps) - 1

    @property
    def as_fir(self) -> "FixedFir":
        return self

    @property
    def rounding_noise(self) -> tuple[float, float]:
        # The sum falls on one of `levels` places between two samples, each as likely as the next.
        levels = 2**self.shift // math.gcd(2**self.shift, *self.taps)
        offset = (1 / levels - 1) / 2 + (0.5 if self.bias and levels > 1 else 0.0)
        return offset, (1 - levels**-2.0) / 12

    def factors(self) -> tuple[Factor, ...]:
        return ((np.ldexp(np.array(self.taps, dtype=np.float64), -self.shift), np.ones(1)),)

    def run(self, samples: Integers) -> Integers:
        shifted = (exact_sums(self.taps, samples) + self.bias) >> self.shift
        return np.asarray(np.clip(shifted, self.samples.min, self.samples.max), dtype=np.int64)

    def worst_input(self) -> Integers:
        rising = np.array(self.taps[::-1]) >= 0
        return np.where(np.concatenate([rising, ~rising]), self.samples.max, self.samples.min)

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "fir",
            "taps": list(self.taps),
            "shift": self.shift,
            "rounding": self.rounding,
            "coefficient_bits": self.coefficient_bits,
            "accumulator_bits": self.accumulator_bits,
        }

    def proof(self) -> str:
        low, high = self.accumulator_range
        gain = sum(map(abs, self.taps)) / 2**self.shift
        return (
            f"The sum of |taps| is {gain:.4g}, so any input keeps the accumulator within "
            f"{low} to {high}: {self.accumulator_bits} bits."
        )


def exact_sums(taps: Sequence[int], samples: Integers) -> NDArray[Any]:
    """sum(taps[k] * samples[n-k]) for each n: int64 where that is ample, else Python integers."""
    weights = np.array(taps, dtype=np.int64)
    samples = np.asarray(samples, dtype=np.int64)
    if len(samples) == 0:
        return samples
    worst = sum(map(abs, taps)) * int(np.abs(samples).max())
    if worst < 2**53 and len(taps) <= _LONGEST_DIRECT:
        # Doubles hold every partial sum exactly, and NumPy convolves them far faster.
        sums = np.convolve(samples.astype(np.float64), weights.astype(np.float64))
        return sums[: len(samples)].astype(np.int64)
    # Long or wide sums go digit by digit through the FFT. Sums of products of 11-bit digits stay
    # under 2**38, where its error is below a thousandth, so rounding gives the exact integer.
    # Digits have their number's sign, so no partial sum passes `worst`. A bias is at most 2**61.
    total = np.zeros(len(samples), dtype=np.int64 if worst < 2**62 else object)
    for tap_place, tap_digits in _digits(weights):
        for sample_place, sample_digits in _digits(samples):
            sums = np.rint(oaconvolve(sample_digits, tap_digits)[: len(samples)]).astype(np.int64)
            total += sums.astype(total.dtype) << (tap_place + sample_place)
    return total


def _digits(values: Integers) -> list[tuple[int, NDArray[np.float64]]]:
    """Signed 11-bit digits of the values, each with its place."""
    sizes = np.abs(values)
    return [
        (place, (np.sign(values) * ((sizes >> place) & 2047)).astype(np.float64))
        for place in range(0, int(sizes.max()).bit_length(), 11)
    ]
