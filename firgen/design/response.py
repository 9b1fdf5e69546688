"""The frequency response and the delay of a cascade of stages."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from firgen.arrays import Complexes, Floats
from firgen.design.model import Factor, Linear

_Stage = TypeVar("_Stage", bound=Linear)


def factors_of(stages: Iterable[Linear]) -> list[Factor]:
    return [factor for stage in stages for factor in stage.factors()]


def with_strides(stages: Iterable[_Stage]) -> Iterator[tuple[_Stage, int]]:
    """Each stage, with how many of the first stage's inputs there are to one of its own."""
    stride = 1
    for stage in stages:
        yield stage, stride
        stride *= getattr(stage, "decimation", 1)


@dataclass(frozen=True)
class _Spread:
    """A stage behind a decimator acts as the same stage in z**stride would before it."""

    stage: Linear
    stride: int

    def factors(self) -> tuple[Factor, ...]:
        return tuple(
            (spread(top, self.stride), spread(bottom, self.stride))
            for top, bottom in self.stage.factors()
        )


def at_input_rate(stages: Iterable[Linear]) -> tuple[Linear, ...]:
    """Stages at the first one's rate, whose output, decimated once at the end, is the same."""
    return tuple(_Spread(each, by) if by > 1 else each for each, by in with_strides(stages))


def spread(taps: Floats, stride: int) -> Floats:
    """The taps with `stride - 1` zeros between each two."""
    wide = np.zeros((len(taps) - 1) * stride + 1)
    wide[::stride] = taps
    return wide


def response(stages: Sequence[Linear], frequencies_hz: ArrayLike, sample_rate: float) -> Complexes:
    """The complex gain at each frequency."""
    delay = np.exp(-2j * np.pi * np.asarray(frequencies_hz, dtype=np.float64) / sample_rate)
    gain = np.ones_like(delay)
    for numerator, denominator in factors_of(stages):
        gain = gain * polyval(delay, numerator) / polyval(delay, denominator)
    return np.asarray(gain)


def response_grid(stages: Sequence[Linear], size: int) -> Complexes:
    """The complex gain at the size // 2 + 1 frequencies of a real FFT, from 0 to Nyquist."""
    gain = np.ones(size // 2 + 1, dtype=np.complex128)
    delay = None
    for top, bottom in factors_of(stages):
        if len(top) == len(bottom) == 3:
            # For a biquad, a few products are several times quicker than two transforms.
            if delay is None:
                delay = np.exp(-2j * np.pi / size * np.arange(len(gain)))
            gain *= polyval(delay, top) / polyval(delay, bottom)
        else:
            gain *= _transform(top, size) / _transform(bottom, size)
    return gain


def _transform(polynomial: Floats, size: int) -> Complexes | float:
    if len(polynomial) == 1:
        return float(polynomial[0])
    # A polynomial longer than the FFT wraps around, which leaves these values exact.
    return np.fft.rfft(np.bincount(np.arange(len(polynomial)) % size, polynomial, size))


def gain_at(stages: Sequence[Linear], frequency_hz: float, sample_rate: float) -> float:
    return float(abs(response(stages, frequency_hz, sample_rate)))


def exact_dc_gain(stages: Sequence[Linear]) -> Fraction:
    """The gain at DC, with its sign. Integer stages lose nothing to rounding here."""
    sums = [[Fraction(math.fsum(side)) for side in factor] for factor in factors_of(stages)]
    return math.prod((above / below for above, below in sums), start=Fraction(1))


def linear_phase_delay(stages: Sequence[Linear]) -> float | None:
    """The delay in samples if it is the same at every frequency, else None."""
    total = 0.0
    for numerator, denominator in factors_of(stages):
        if denominator[1:].any():
            return None
        if not numerator.any():
            total += (len(numerator) - 1) / 2
            continue
        first, last = np.flatnonzero(numerator)[[0, -1]]
        core = numerator[first : last + 1]
        tolerance = 1e-12 * np.abs(core).max()
        if min(np.abs(core - core[::-1]).max(), np.abs(core + core[::-1]).max()) > tolerance:
            return None
        total += float(first + last) / 2
    return total


def group_delay(stages: Sequence[Linear], frequency_hz: float, sample_rate: float) -> float:
    """The delay in samples at one frequency."""
    delay = np.exp(-2j * np.pi * frequency_hz / sample_rate)

    def of(polynomial: Floats) -> float:
        value = polyval(delay, polynomial)
        slope = polyval(delay, polynomial * np.arange(len(polynomial)))
        return float((slope / value).real) if abs(value) > 0 else (len(polynomial) - 1) / 2

    return sum(of(numerator) - of(denominator) for numerator, denominator in factors_of(stages))


def passband_frequency(stages: Sequence[Linear], sample_rate: float) -> float:
    """A round frequency in the pass band, as near 10 Hz as that allows.

    Both EEG and the QRS complex have much of their power there.
    """
    grid = np.geomspace(sample_rate * 1e-5, sample_rate * 0.495, 1000)
    grid = np.unique([float(f"{frequency:.3g}") for frequency in (*grid, min(10, grid[-1]))])
    gain = np.nan_to_num(np.abs(response(stages, grid, sample_rate)))
    passing = grid[gain >= 0.9 * gain.max()]
    return float(passing[np.argmin(np.abs(np.log(passing / 10)))])
