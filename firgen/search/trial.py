"""Quantizes an FIR quickly and judges it, as a search must for every length that it tries."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import linalg

from firgen.arrays import Floats
from firgen.design.grid import Grid, cosines_of, offsets_of, taps_of
from firgen.design.mask import Mask
from firgen.fixed.fir import FixedFir
from firgen.fixed.round_fir import largest_shift, round_fir, round_to_total, word_for
from firgen.spec.tables import FixedPoint

_ROOM_SIGMAS = 2.0


@dataclass(frozen=True, eq=False)
class Trial:
    """An FIR in float and in integers."""

    taps: Floats
    fir: FixedFir
    excess: float
    """Of the integers, as `Mask.excess`."""
    shaped: bool = False
    details: Mapping[str, Any] = field(default_factory=dict)

    @property
    def meets(self) -> bool:
        return self.excess <= 1


@dataclass(frozen=True)
class Rounder:
    options: FixedPoint
    may_shape: bool = False
    """Whether to round with error feedback where plain rounding misses the mask."""
    holds_dc: bool = False
    """Whether to round so that the gain at DC is exactly what the mask asks, if it asks."""

    def room(self, mask: Mask, length: int) -> float:
        """How far rounding is likely to move the gain of a filter this long."""
        stopped = sum(high - low for low, high in mask.stops) / mask.nyquist
        passed = sum(high - low for low, high in (*mask.passes, *mask.transitions)) / mask.nyquist
        # The centre tap is the largest, and it is the mean of the amplitude.
        bits, limit = word_for(self.options)
        step = 2.0 ** -largest_shift(np.array([min(passed, 0.99)]), bits, limit=limit)
        # Error feedback can move the error out of stop bands as far as there is other room for it.
        return _ROOM_SIGMAS * step * math.sqrt(length / 12 * (stopped if self.may_shape else 1))

    def leaving_room(self, mask: Mask, length: int) -> Mask:
        return mask.tightened(self.room(mask, length))

    def trial(self, mask: Mask, taps: Floats, **details: Any) -> Trial:
        if self.holds_dc and mask.dc_gain is not None and taps.any():
            taps = taps + (taps != 0) * (mask.dc_gain - taps.sum()) / np.count_nonzero(taps)
            fir = round_to_total(taps, self.options, mask.dc_gain)
            return Trial(taps, fir, mask.excess([fir]), details=details)
        fir = round_fir(taps, self.options)
        plain = Trial(taps, fir, mask.excess([fir]), details=details)
        if plain.meets or not (self.may_shape and mask.stop_gain and any(fir.taps)):
            return plain
        fir = round_fir(_shaped(mask, taps, fir.shift), self.options)
        shaped = Trial(taps, fir, mask.excess([fir]), shaped=True, details=details)
        return min(plain, shaped, key=lambda each: each.excess)


def _shaped(mask: Mask, taps: Floats, shift: int) -> Floats:
    """Rounds one pair of taps at a time, and lets those left make up for it where it matters most.

    This is Babai's nearest plane, for the error weighted by the mask. Zeros stay zeros.
    """
    offsets = offsets_of(len(taps))
    used = cosines_of(taps, offsets) != 0
    used[-1] = True
    offsets = offsets[used]
    grid = Grid.of(mask, offsets)
    gram = grid.gram(grid.scale**-2)
    # Taps that no weight holds would wander off. This keeps them within a few steps.
    gram[np.diag_indices_from(gram)] *= 1 + 1e-6
    upper = linalg.cholesky(gram)
    steps = np.ldexp(np.where(offsets == 0, 1.0, 2.0), -shift)
    ideal = cosines_of(taps, offsets)
    rounded = ideal.copy()
    for index, row in reversed(list(enumerate(upper))):
        aim = ideal[index] - row @ (rounded - ideal) / row[index]
        rounded[index] = steps[index] * np.rint(aim / steps[index])
    return taps_of(rounded, offsets)
