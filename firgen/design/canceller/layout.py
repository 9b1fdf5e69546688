"""What a rate and a mains make of the canceller: its frame, its high-pass and its lines."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from firgen.arrays import alias_hz
from firgen.design.canceller import tuning

LOWEST_LINE_HZ = 5.0
"""A harmonic that aliases to below this is left alone."""
SIGNAL_BAND_HZ = 30.0
"""A harmonic that aliases to below this lies among the ECG's and EEG's own rhythms."""
# Lines closer than this share their residual.
_CROWDED_HZ = 5.0
_REACH = 0.035
_GAIN_IF_LOW = 1 / 16
# A steep loop turns the phase of what it leaves, which upsets a harmonic inside it.
# These are for none, one and more of those.
_SLOPES = (1 / 2, 1 / 6, 1 / 64)
_HIGHEST_TO_STEER = 3
# The proof needs this limit on what undoes the high-pass and scales the sums.
_MOST_CORRECTION = 8.0


@dataclass(frozen=True)
class HumTrack:
    """How one line is followed."""

    hz: float
    """Where it falls after aliasing."""
    correction: complex
    """Turns a frame's correlation into the amplitude that is left. Zero for a line left alone."""
    base: int
    top_gear: int
    handicap: int
    steering: int
    """The level of the change in the phase step for a turn of one radian in a frame, at gain 1."""
    clutter: int = 0
    """Turns the level of the high-passed output into that of an amplitude at this line."""
    slope: int = 0
    """For the fundamental: the level of the share of its gain with which it learns its slope."""
    crowd: int = 0
    """For a harmonic that can alias onto the fundamental: the multiple of it that they beat at."""
    tied: int = 0
    """For a harmonic among the signal's own rhythms or on a lower line: its number. It is held
    below half the fundamental, and let go while it drifts below `LOWEST_LINE_HZ`."""


class _Beat(NamedTuple):
    """How far apart two lines fall after aliasing."""

    hz: float
    least_hz: float
    """Wherever the mains drifts."""
    multiple: int
    """The multiple of the mains that the beat is an alias of."""
    other: int


@dataclass(frozen=True)
class CancellerLayout:
    sample_rate: float
    choices: tuple[int, ...]
    """The mains that it can follow. It starts with the first."""
    harmonics: int

    @cached_property
    def scouts(self) -> bool:
        """Whether one more track, the scout, watches for the other mains."""
        return len(self.choices) > 1

    @cached_property
    def frame(self) -> int:
        """The samples that are correlated for one update."""
        return round(tuning.FRAME_SECONDS * self.sample_rate)

    @cached_property
    def pole_shift(self) -> int:
        """Both poles of the high-pass lie at 1 - 2**-pole_shift, for a corner near the mains."""
        return max(0, round(math.log2(self.sample_rate / 250)))

    @cached_property
    def error_bits(self) -> int:
        """Full scale enters the high-pass as 2 to this power: the most that a frame's sum holds."""
        return 31 - self.frame.bit_length()

    @cached_property
    def sum_scale(self) -> float:
        """A frame's correlation with a tone of amplitude 1, were the high-pass's gain 1."""
        return self.frame * 2.0 ** (self.error_bits - 3 - tuning.AMPLITUDE_BITS)

    @cached_property
    def half(self) -> int:
        """The samples in a frame's first half. A harmonic takes the mean of this frame's second
        half and the last one's, which keeps out tones at odd multiples of the frame rate from it.
        """
        return self.frame // 2

    @cached_property
    def tracks_a_sample(self) -> int:
        """The tracks are updated between the samples of the next frame's first half."""
        return -(-(self.harmonics + self.scouts) // (self.half - 1))

    @cached_property
    def likeness_at_rest(self) -> int:
        short = self.frame < tuning.SHORT_FRAME
        return tuning.LIKENESS_AT_REST_IF_SHORT if short else tuning.LIKENESS_AT_REST

    @cached_property
    def beat_level(self) -> int:
        """Turns the level of a phase step into that of the radians which it covers in a frame."""
        return _level(math.tau * self.frame / 2**32)

    def first_use(self, line: int) -> int:
        """The first sample of a frame at which a line's new amplitude is subtracted."""
        return line // self.tracks_a_sample + 1

    def phase_step(self, hz: float) -> int:
        """In 2**-32 turns a sample."""
        return round(2**32 * hz / self.sample_rate)

    def lines_hz(self, mains_hz: int) -> tuple[float, ...]:
        return tuple(sorted({each.hz for each in self.tracks(mains_hz) if each.correction}))

    def tracks(self, mains_hz: int) -> tuple[HumTrack, ...]:
        """The fundamental, each harmonic, and then the scout if there is one."""
        lines = [self._track(number, mains_hz) for number in range(1, self.harmonics + 1)]
        slope = _SLOPES[min(sum(line.crowd > 0 for line in lines), len(_SLOPES) - 1)]
        lines[0] = replace(
            lines[0],
            base=tuning.FUNDAMENTAL_BASE,
            top_gear=tuning.TOP_GEAR,
            handicap=0,
            slope=_level(slope),
        )
        other_hz = sum(self.choices) - mains_hz
        scout = replace(
            lines[0], hz=other_hz, correction=0, base=tuning.SCOUT_BASE, handicap=tuning.NEVER
        )
        return (*lines, scout) if self.scouts else tuple(lines)

    def _track(self, number: int, mains_hz: int) -> HumTrack:
        hz = self._alias(number * mains_hz)
        if hz < LOWEST_LINE_HZ:
            return HumTrack(hz, 0, tuning.HARMONIC_BASE, tuning.TOP_GEAR, tuning.NEVER, 0)
        correction = 1 / (self.sum_scale * self._error_gain(number * mains_hz).conjugate())
        shortfall = min(1, _MOST_CORRECTION / abs(correction))
        beats = self._beats(number, mains_hz)
        # A frame cannot tell apart lines within its own rate of each other, so their gains add.
        load = 1 + sum(max(0, 1 - beat.least_hz * tuning.FRAME_SECONDS) for beat in beats)
        gain = 2 ** (tuning.TOP_GEAR / tuning.OCTAVE) / load
        low = hz < max(SIGNAL_BAND_HZ, _REACH * number * mains_hz + SIGNAL_BAND_HZ / 2)
        hidden = any(beat.hz < _CROWDED_HZ and beat.other < number for beat in beats)
        alone = not low and all(beat.hz >= _CROWDED_HZ for beat in beats)
        crowding = [beat for beat in beats if beat.other == 1 and beat.least_hz < _CROWDED_HZ]
        return HumTrack(
            hz,
            correction * shortfall,
            tuning.HARMONIC_BASE,
            _level(min(gain, _GAIN_IF_LOW / shortfall) if low else gain),
            tuning.HANDICAP if alone and number <= _HIGHEST_TO_STEER else tuning.NEVER,
            _level(tuning.STEERING * 2**32 / (math.tau * self.frame * number)),
            _level(abs(correction) * shortfall * self.sum_scale),
            crowd=min(crowding).multiple if crowding else 0,
            tied=number if low or hidden else 0,
        )

    def _beats(self, number: int, mains_hz: int) -> list[_Beat]:
        """With each other line, and with the image of each, its own included."""
        return [
            _Beat(hz, max(0, hz - _REACH * multiple * mains_hz), multiple, other)
            for other in range(1, self.harmonics + 1)
            if self._alias(other * mains_hz) >= LOWEST_LINE_HZ
            for multiple in {number + other, abs(number - other)} - {0}
            for hz in [self._alias(multiple * mains_hz)]
        ]

    def _alias(self, hz: float) -> float:
        return round(alias_hz(hz, self.sample_rate), 9)

    def _error_gain(self, hz: float) -> complex:
        """From the output to the correlators: the high-pass twice, and a sample's delay."""
        delay = cmath.exp(-1j * math.tau * hz / self.sample_rate)
        return delay * ((1 - delay) / (1 - (1 - 2.0**-self.pole_shift) * delay)) ** 2


def _level(value: float) -> int:
    return round(tuning.OCTAVE * math.log2(value))
