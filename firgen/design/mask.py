"""What a response must stay within, over the whole frequency axis."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from firgen.arrays import Floats
from firgen.design.bounds import gain_range
from firgen.design.model import Band, Linear
from firgen.design.response import exact_dc_gain

Span = tuple[float, float]
"""A range of frequencies in Hz, the lower first."""

# A limit that is to hold outright still gives this much, so that a solver always has a start.
_GIVE = 1e-5


class Corridor(NamedTuple):
    """A band's demand in terms of one error e: |amplitude - desired| <= fixed + e * scale."""

    desired: float
    fixed: float
    scale: float


@dataclass(frozen=True)
class Mask:
    """Pass bands and stop bands. Between them the gain is free, up to the pass bands' limit.

    With both limits, the error is in units of the tolerances, and 1 just meets them. Without
    `stop_gain` it is the stop bands' peak. With neither, it is the peak deviation in any band.
    """

    sample_rate: float
    passes: tuple[Span, ...]
    stops: tuple[Span, ...]
    pass_gains: tuple[float, float] | None = None
    """The least and the greatest gain in a pass band."""
    stop_gain: float | None = None
    exact_dc: bool = False
    """Whether to aim at a DC gain of exactly 0 or 1."""

    @property
    def nyquist(self) -> float:
        return self.sample_rate / 2

    @property
    def level(self) -> float:
        """The middle of the pass bands' range."""
        return sum(self.pass_gains) / 2 if self.pass_gains else 1.0

    @property
    def ripple(self) -> float:
        """Half of the pass bands' range."""
        return self.pass_gains[1] - self.level if self.pass_gains else 0.0

    @property
    def bands(self) -> tuple[Band, ...]:
        least, most = self.pass_gains or (None, None)
        free = without([(0.0, self.nyquist)], [*self.passes, *self.stops])
        bands = [
            *(Band("pass", *span, least, most) for span in self.passes),
            *(Band("stop", *span, None, self.stop_gain) for span in self.stops),
            *(Band("free", *span, None, most) for span in free),
        ]
        return tuple(sorted(bands, key=lambda band: (band.low_hz, band.high_hz)))

    @property
    def transitions(self) -> list[Span]:
        """Each gap between a pass band and a stop band. One that runs backwards is an overlap."""
        bands = [band for band in self.bands if band.role != "free"]
        return [(a.high_hz, b.low_hz) for a, b in pairwise(bands) if a.role != b.role]

    @property
    def transition_hz(self) -> float:
        return min((high - low for low, high in self.transitions), default=self.nyquist)

    @property
    def needs_odd_length(self) -> bool:
        """A symmetric FIR of even length has no gain at Nyquist."""
        return any(high >= self.nyquist for _, high in self.passes)

    @property
    def dc_gain(self) -> int | None:
        """The gain that DC must have exactly, if `exact_dc` asks for one and a band holds DC."""
        lowest = min([*self.passes, *self.stops])
        return int(lowest in self.passes) if self.exact_dc and lowest[0] == 0 else None

    def holds_dc(self, stages: Sequence[Linear]) -> bool:
        return self.dc_gain is None or exact_dc_gain(stages) == self.dc_gain

    def series_gain(self, hz: Floats) -> Floats:
        """The gain of other stages in series, which the limits include."""
        return np.ones_like(hz)

    def corridor(self, role: str) -> Corridor:
        if role == "stop":
            return Corridor(0.0, 0.0, self.stop_gain or 1.0)
        if not self.pass_gains:
            fixed, scale = 0.0, 1.0
        elif self.stop_gain:
            fixed, scale = 0.0, self.ripple
        else:
            fixed, scale = self.ripple * (1 - _GIVE), self.ripple * _GIVE
        if role == "pass":
            return Corridor(self.level, fixed, scale)
        return Corridor(0.0, self.level + fixed, scale)

    def tightened(self, room: float) -> "Mask":
        """With `room` taken off each tolerance, but never more than half of it."""
        if not self.pass_gains:
            return self
        ripple = max(self.ripple - room, self.ripple / 2)
        stop_gain = self.stop_gain and max(self.stop_gain - room, self.stop_gain / 2)
        gains = (self.level - ripple, self.level + ripple)
        return replace(self, pass_gains=gains, stop_gain=stop_gain)

    def shared(self, count: int) -> "Mask":
        """Limits for each of `count` filters in series, so that their product keeps to these."""
        assert self.pass_gains and self.stop_gain
        least, most = (gain ** (1 / count) for gain in self.pass_gains)
        stop_gain = self.stop_gain / most ** (count - 1)
        return replace(self, pass_gains=(least, most), stop_gain=stop_gain)

    def usual_length(self) -> int:
        """Kaiser's estimate of the taps that an equiripple filter needs."""
        assert self.stop_gain
        depth_db = -10 * math.log10(self.ripple * self.stop_gain)
        return 1 + math.ceil(max(depth_db - 13, 4) * self.sample_rate / 14.6 / self.transition_hz)

    def excess(self, stages: Sequence[Linear]) -> float:
        """The largest share of a tolerance that a cascade uses: at most 1 if it keeps to them."""
        shares = [0.0]
        for band in self.bands:
            if band.max_gain is None:
                continue
            least, most = gain_range(stages, band, self.sample_rate)
            tolerance = band.max_gain if band.role == "stop" else self.ripple
            shares.append(1 + (most - band.max_gain) / tolerance)
            if band.min_gain is not None:
                shares.append(1 + (band.min_gain - least) / tolerance)
        return max(shares)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The same frequencies as rising spans that do not touch."""
    result: list[Span] = []
    for low, high in sorted(spans):
        if result and low <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], high))
        else:
            result.append((low, high))
    return tuple(result)


def without(spans: Iterable[Span], holes: Iterable[Span]) -> tuple[Span, ...]:
    """What is left of `spans` outside `holes`. Slivers left by rounding are dropped."""
    gaps = merged(holes)
    pieces = []
    for low, high in spans:
        if low == high and not any(start <= low <= end for start, end in gaps):
            pieces.append((low, high))
        inside = [(start, end) for start, end in gaps if start <= high and end >= low]
        starts = [low, *(end for _, end in inside)]
        ends = [*(start for start, _ in inside), high]
        pieces += [(a, b) for a, b in zip(starts, ends, strict=True) if b - a > 1e-12 * high]
    return tuple(pieces)
