"""Bounds on the gain of a cascade over a band, which no peak between grid points can escape.

The band is cut into intervals. On each, the response is enclosed by a straight line in the complex
plane plus a proven remainder. Intervals that might still hide an extreme are halved.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import fft

from firgen.arrays import Complexes, Floats
from firgen.design.model import Band, Linear
from firgen.design.response import factors_of

# The bounds end this close to the true extremes, as a share of the band's peak: 0.00002 dB.
TOLERANCE = 2e-6
_TERMS = 12
# Covers the series' tail, at most 0.2**12 / 12!, and rounding in the FFT.
_SLACK = 1e-14
_MOST_HALVINGS = 48
_MOST_INTERVALS = 2**20
# Covers the roundings in a quadratic, as a share of the sizes of its terms.
_QUADRATIC_SLACK = 2e-15
_MOST_AT_ONCE = 2**15


def gain_range(stages: Sequence[Linear], band: Band, sample_rate: float) -> tuple[float, float]:
    """A gain that the band never falls below, and one that it never exceeds."""
    factors = tuple(
        (top.astype(float).tobytes(), bottom.astype(float).tobytes())
        for top, bottom in factors_of(stages)
    )
    low, high = (2 * math.pi * edge / sample_rate for edge in (band.low_hz, band.high_hz))
    return _range(factors, low, high)


# A build asks for the same bounds for its checks, its header and its reports.
@functools.lru_cache(maxsize=128)
def _range(
    factors: tuple[tuple[bytes, bytes], ...], low: float, high: float
) -> tuple[float, float]:
    above, below = _pieces(factors)
    step = min(piece.step for piece in (*above, *below))
    count = max(1, math.ceil((high - low) / step))
    radius = (high - low) / (2 * count)
    centres: Floats = low + radius * np.arange(1, 2 * count, 2, dtype=np.float64)
    seen_least = least = math.inf
    seen_most = most = 0.0
    for halvings in range(_MOST_HALVINGS, -1, -1):
        with np.errstate(all="ignore"):
            gain, lower, upper = _enclose(above, below, centres, radius).magnitudes()
        seen_least, seen_most = min(seen_least, gain.min()), max(seen_most, gain.max())
        gap = max(TOLERANCE * seen_most, 100 * _SLACK)
        undecided = (upper > seen_most + gap) | (lower < seen_least - gap)
        if not (halvings and radius) or undecided.sum() > _MOST_INTERVALS:
            undecided[:] = False
        least = min(least, lower[~undecided].min(initial=math.inf))
        most = max(most, upper[~undecided].max(initial=0.0))
        if not undecided.any():
            break
        radius /= 2
        centres = np.concatenate([centres[undecided] - radius, centres[undecided] + radius])
    return float(least), float(most)


def meets(stages: Sequence[Linear], bands: Sequence[Band], sample_rate: float) -> bool:
    """Whether the gain provably keeps within the limits of every band that has any."""
    for band in bands:
        if band.required:
            least, most = gain_range(stages, band, sample_rate)
            if least < (band.min_gain or 0) or (band.max_gain is not None and most > band.max_gain):
                return False
    return True


@dataclass(frozen=True)
class _Enclosure:
    """For every t from -1 to 1, the function is within `rest` of `value + slope * t`."""

    value: Complexes
    slope: Complexes
    rest: Floats

    def times(self, other: "_Enclosure") -> "_Enclosure":
        rest = (
            np.abs(self.slope * other.slope)
            + (np.abs(self.value) + np.abs(self.slope) + self.rest) * other.rest
            + (np.abs(other.value) + np.abs(other.slope)) * self.rest
        )
        slope = self.value * other.slope + self.slope * other.value
        return _Enclosure(self.value * other.value, slope, rest)

    def __getitem__(self, rows: int | slice) -> "_Enclosure":
        return _Enclosure(self.value[rows], self.slope[rows], self.rest[rows])

    def product(self) -> "_Enclosure":
        """Of its rows, half against half."""
        if (count := len(self.value)) == 1:
            return self[0]
        paired = self[: count // 2].times(self[count // 2 : count - count % 2]).product()
        return paired.times(self[-1]) if count % 2 else paired

    @staticmethod
    def joined(parts: Sequence["_Enclosure"]) -> "_Enclosure":
        value, slope, rest = zip(*((p.value, p.slope, p.rest) for p in parts), strict=True)
        return _Enclosure(np.concatenate(value), np.concatenate(slope), np.concatenate(rest))

    def reciprocal(self) -> "_Enclosure":
        # 1/(v + u) = 1/v - u/v**2 + u**2 / (v**2 * (v + u))
        size, swing = np.abs(self.value), np.abs(self.slope) + self.rest
        rest = np.where(swing < size, (self.rest + swing**2 / (size - swing)) / size**2, np.inf)
        return _Enclosure(1 / self.value, -self.slope / self.value**2, rest)

    def magnitudes(self) -> tuple[Floats, Floats, Floats]:
        """The magnitude at the centre, and its bounds. Where nothing is known, 0 and infinity."""
        nearest = np.clip(np.nan_to_num(-(self.value / self.slope).real), -1, 1)
        lower = np.abs(self.value + self.slope * nearest) - self.rest
        upper = np.maximum(np.abs(self.value + self.slope), np.abs(self.value - self.slope))
        upper = np.where(np.isnan(upper + self.rest), np.inf, upper + self.rest)
        return np.nan_to_num(np.abs(self.value)), np.fmax(lower, 0), upper


@dataclass(frozen=True)
class _Series:
    """A polynomial's Taylor series in frequency around each point of a grid, less its delay."""

    step: float
    terms: Complexes
    """Row k holds the k-th derivative over k!, with frequency counted in steps."""
    curvature: Floats
    """A bound on the second derivative within one step of each point."""
    slack: float

    def around(self, centres: Floats, radius: float) -> _Enclosure:
        cell = np.rint(centres / self.step).astype(np.int64)
        offset, reach = centres / self.step - cell, radius / self.step
        value = slope = np.zeros(len(centres), dtype=np.complex128)
        for row in self.terms[::-1]:
            value, slope = value * offset + row[cell], slope * offset + value
        return _Enclosure(value, slope * reach, self.curvature[cell] * reach**2 / 2 + self.slack)


@functools.lru_cache(maxsize=8)
def _series(doubles: bytes) -> _Series:
    coefficients = np.trim_zeros(np.frombuffer(doubles))
    if len(coefficients) <= 1:
        constant = np.full((1, 2), coefficients.sum(), dtype=np.complex128)
        return _Series(math.pi, constant, np.zeros(2), 0.0)
    size = 2 * fft.next_fast_len(4 * len(coefficients), real=True)
    step, middle = 2 * math.pi / size, (len(coefficients) - 1) / 2
    turns = step * (np.arange(len(coefficients)) - middle)
    powers = np.arange(_TERMS)[:, None]
    factorials = np.cumprod(np.maximum(powers, 1), axis=0)
    terms = fft.rfft(coefficients * turns**powers / factorials, size) * (-1j) ** powers
    terms *= np.exp(1j * step * middle * np.arange(size // 2 + 1))
    weight = float(np.abs(coefficients).sum())
    # A turn is under 0.4 rad, which leaves less than 1e-11 of the weight in the tail's curvature.
    curvature = np.sum(powers * (powers - 1) * np.abs(terms), axis=0) + 1e-11 * weight
    return _Series(step, terms, curvature, _SLACK * weight)


@dataclass(frozen=True)
class _Biquads:
    """Ratios of quadratics in z**stride, all at once and in closed form.

    Near DC and Nyquist a quadratic's terms all but cancel, and a series would lose there the very
    digits that are wanted. So each is taken from its exact value at the nearer of the two.
    """

    stride: int
    terms: Floats
    """By term, side and section: a0 + a1 + a2, a0 - a1 + a2, a0 + a2 and a0 - a2."""

    @classmethod
    def of(cls, stride: int, sections: Sequence[Sequence[Floats]]) -> "_Biquads":
        terms = [
            [(math.fsum([a, b, c]), math.fsum([a, -b, c]), a + c, a - c) for a, b, c in section]
            for section in sections
        ]
        return cls(stride, np.array(terms).T[..., None])

    @property
    def step(self) -> float:
        return math.pi / 12 / self.stride

    def around(self, centres: Floats, radius: float) -> _Enclosure:
        count = -(-len(centres) * self.terms.shape[2] // _MOST_AT_ONCE)
        pieces = np.array_split(centres * self.stride, count)
        return _Enclosure.joined([self._around(each, radius * self.stride) for each in pieces])

    def _around(self, angles: Floats, radius: float) -> _Enclosure:
        # Less its delay, a quadratic is a1 + (a0 + a2) cos w + j (a0 - a2) sin w.
        at_dc, at_nyquist, even, odd = self.terms
        cosine, sine = np.cos(angles), np.sin(angles)
        end = np.where(cosine > 0, at_dc, -at_nyquist)
        bend = 2 * even * np.where(cosine > 0, -(np.sin(angles / 2) ** 2), np.cos(angles / 2) ** 2)
        slack = _QUADRATIC_SLACK * (np.abs(end) + np.abs(bend) + np.abs(odd * sine))
        sides = _Enclosure(
            end + bend + 1j * odd * sine,
            radius * (1j * odd * cosine - even * sine),
            np.maximum(np.abs(even), np.abs(odd)) * radius**2 / 2 + slack,
        )
        return sides[0].times(sides[1].reciprocal()).product()


def _pieces(
    factors: Sequence[tuple[bytes, bytes]],
) -> tuple[list[_Series | _Biquads], list[_Series]]:
    """What the response is a product of, and what it is divided by."""
    above: list[_Series | _Biquads] = []
    below, biquads = [], defaultdict(list)
    for factor in factors:
        top, bottom = sides = [np.frombuffer(side) for side in factor]
        stride = len(bottom) // 2
        if not bottom[1:].any():
            above.append(_series(factor[0]))
        elif len(top) == len(bottom) == 2 * stride + 1 and not any(
            np.any(np.flatnonzero(side) % stride) for side in sides
        ):
            biquads[stride].append([side[::stride] for side in sides])
        else:
            above.append(_series(factor[0]))
            below.append(_series(factor[1]))
    return [*above, *(_Biquads.of(*group) for group in biquads.items())], below


def _enclose(
    above: list[_Series | _Biquads], below: list[_Series], centres: Floats, radius: float
) -> _Enclosure:
    enclosures = chain(
        (piece.around(centres, radius) for piece in above),
        (series.around(centres, radius).reciprocal() for series in below),
    )
    return functools.reduce(_Enclosure.times, enclosures)
