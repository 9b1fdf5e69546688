"""The canceller's integers: its table of carriers, and a row for each track."""

import math
from functools import cache
from typing import NamedTuple

from firgen.design.canceller.layout import HumTrack
from firgen.fixed.formats import Q15, SampleFormat

TURN = 512
"""Entries in the table of carriers."""
CORRECTION_SHIFT = 11


def carrier_bits(samples: SampleFormat) -> int:
    """The carriers' peak is 2 to this power. In Q15, every product of a sample fits 32 bits."""
    return 12 if samples == Q15 else 14


@cache
def carriers(bits: int) -> tuple[tuple[int, int], ...]:
    """A cosine and a sine for each step of a turn."""
    angles = [math.tau * at / TURN for at in range(TURN)]
    return tuple((round(2**bits * math.cos(x)), round(2**bits * math.sin(x))) for x in angles)


class TrackRow(NamedTuple):
    """A `HumTrack` as the C holds it."""

    real: int
    imag: int
    base: int
    top_gear: int
    handicap: int
    steering: int
    clutter: int
    slope: int
    crowd: int
    tied: int


def row_of(track: HumTrack) -> TrackRow:
    correction = track.correction * 2**CORRECTION_SHIFT
    return TrackRow(
        round(correction.real),
        round(correction.imag),
        track.base,
        track.top_gear,
        track.handicap,
        track.steering,
        track.clutter,
        track.slope,
        track.crowd,
        track.tied,
    )
