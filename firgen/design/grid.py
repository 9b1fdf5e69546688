"""Symmetric FIRs as sums of cosines, and a mask sampled densely enough to judge them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from firgen.arrays import Floats, Integers
from firgen.design.mask import Mask

_POINTS_PER_TAP = 12
_POINTS_PER_EDGE = 14
# Far from a pass band the amplitude can swing fully, and peak between two points of the grid.
_FREE_CEILING = 0.995
_DC_SHARE = 0.01


def offsets_of(length: int) -> Integers:
    """The distance of each pair of taps from the centre, in half samples."""
    return np.arange(1 - length % 2, length, 2)


def taps_of(cosines: Floats, offsets: Integers) -> Floats:
    """The taps whose amplitude is sum(cosines * cos(offsets * w / 2)). The last axis is time."""
    span = int(offsets.max())
    half = np.zeros((*cosines.shape[:-1], span + 1))
    half[..., (span + offsets) // 2] = cosines / 2
    return half + half[..., ::-1]


def cosines_of(taps: Floats, offsets: Integers) -> Floats:
    """The inverse of `taps_of`."""
    return np.asarray(taps[(len(taps) - 1 + offsets) // 2] * np.where(offsets == 0, 1, 2))


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced points from DC to Nyquist, and then more that crowd towards each band edge.

    The even points go through the FFT, so no step costs points times taps.
    """

    offsets: Integers
    even: int
    """How many of the points are evenly spaced."""
    angles: Floats
    """In radians a sample."""
    desired: Floats
    fixed: Floats
    scale: Floats
    """With `desired` and `fixed`, each point's `Corridor`."""
    _edge_cosines: Floats
    _edge_lags: Floats

    @classmethod
    def of(cls, mask: Mask, offsets: Integers) -> "Grid":
        length = int(offsets.max()) + 1
        even = fft.next_fast_len(max(512, _POINTS_PER_TAP * length), real=True) + 1
        lobe_hz = mask.sample_rate / length
        spans = np.array([*mask.passes, *mask.stops])
        reach = np.minimum(1.5 * lobe_hz, np.diff(spans) / 2)
        steps = reach * np.linspace(0, 1, _POINTS_PER_EDGE) ** 2
        edges_hz = np.unique([spans[:, :1] + steps, spans[:, 1:] - steps])
        hz = np.concatenate([np.linspace(0, mask.nyquist, even), edges_hz])
        desired, fixed, scale = np.outer(mask.corridor("free"), np.ones(len(hz)))
        shoulder_hz = max(lobe_hz, mask.transition_hz / 2)
        near = [(low - shoulder_hz, high + shoulder_hz) for low, high in mask.passes]
        fixed[~_within(hz, np.array(near))] *= _FREE_CEILING
        for role, chosen in (("pass", mask.passes), ("stop", mask.stops)):
            inside = _within(hz, np.array(chosen))
            desired[inside], fixed[inside], scale[inside] = mask.corridor(role)
        if mask.exact_dc and min(spans[:, 0]) == 0:
            desired[0], fixed[0] = round(desired[0]), 0.0
            scale[0] = _DC_SHARE * min(mask.ripple or 1.0, mask.stop_gain or 1.0)
        desired, fixed, scale = np.array([desired, fixed, scale]) / mask.series_gain(hz)
        angles = np.pi * hz / mask.nyquist
        edge_cosines = np.cos(np.outer(angles[even:], offsets / 2))
        edge_lags = np.cos(np.outer(angles[even:], np.arange(length)))
        return cls(offsets, even, angles, desired, fixed, scale, edge_cosines, edge_lags)

    def amplitude(self, cosines: Floats) -> Floats:
        spread = np.zeros(4 * (self.even - 1))
        spread[self.offsets] = cosines
        return np.concatenate([fft.rfft(spread)[: self.even].real, self._edge_cosines @ cosines])

    def project(self, values: Floats) -> Floats:
        """The transpose of `amplitude`."""
        sums = fft.rfft(values[: self.even], 4 * (self.even - 1))[self.offsets].real
        return np.asarray(sums + values[self.even :] @ self._edge_cosines)

    def gram(self, weights: Floats) -> Floats:
        """The matrix of the sum of weights * amplitude**2, as a form in the cosines.

        A product of two cosines is the mean of two more, so it is Toeplitz plus Hankel.
        """
        length = self._edge_lags.shape[1]
        lags = fft.rfft(weights[: self.even], 2 * (self.even - 1))[:length].real
        lags = (lags + weights[self.even :] @ self._edge_lags) / 2
        count, first = (length + 1) // 2, 1 - length % 2
        whole = linalg.toeplitz(lags[:count])
        whole += linalg.hankel(lags[first : first + count], lags[first + count - 1 :])
        used = self.offsets // 2
        return np.asarray(whole if len(used) == count else whole[np.ix_(used, used)])

    def errors(self, cosines: Floats) -> Floats:
        """At each point, the error of the mask that this amplitude amounts to."""
        return (np.abs(self.amplitude(cosines) - self.desired) - self.fixed) / self.scale


def _within(hz: Floats, spans: Floats) -> NDArray[np.bool_]:
    return np.asarray(((hz >= spans[:, :1]) & (hz <= spans[:, 1:])).any(axis=0))
