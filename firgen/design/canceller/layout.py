"""What a rate and a mains make of the canceller: its frame, its high-pass and its lines."""

import cmath
import math
from dataclasses import dataclass

from firgen.design.canceller import tuning

LOWEST_LINE_HZ = 5.0
"""A harmonic that aliases to below this is left alone."""
SIGNAL_BAND_HZ = 30.0
"""A harmonic that aliases to below this lies among the ECG's and EEG's own rhythms."""
# Lines closer than this share their residual.
_CROWDED_HZ = 4.0
_GAIN_IN_SIGNAL_BAND = 1 / 16
_HIGHEST_TO_STEER = 3
# The proof needs this limit on what undoes the high-pass, in the unit of `Layout.sum_scale`.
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


@dataclass(frozen=True)
class Layout:
    sample_rate: float
    choices: tuple[int, ...]
    """The mains that it can follow. It starts with the first."""
    harmonics: int

    @property
    def scouts(self) -> bool:
        """Whether one more track, the scout, watches for the other mains."""
        return len(self.choices) > 1

    @property
    def frame(self) -> int:
        """The samples that are correlated for one update."""
        return round(tuning.FRAME_SECONDS * self.sample_rate)

    @property
    def pole_shift(self) -> int:
        """Both poles of the high-pass lie at 1 - 2**-pole_shift, for a corner near the mains."""
        return max(0, round(math.log2(self.sample_rate / 250)))

    @property
    def error_bits(self) -> int:
        """Full scale enters the high-pass as 2 to this power: the most that a frame's sum holds."""
        return 31 - self.frame.bit_length()

    @property
    def sum_scale(self) -> float:
        """A frame's correlation with a tone of amplitude 1, were the high-pass's gain 1."""
        return self.frame * 2.0 ** (self.error_bits - 3 - tuning.AMPLITUDE_BITS)

    @property
    def chores(self) -> int:
        """The pieces of an update: one for each track, and one to steer."""
        return self.harmonics + self.scouts + 1

    @property
    def chores_a_sample(self) -> int:
        """The last sample of a frame has none, as it closes the frame."""
        return -(-self.chores // (self.frame - 1))

    def first_use(self, line: int) -> int:
        """The first sample of a frame at which a line's new amplitude is subtracted."""
        return line // self.chores_a_sample + 1

    def phase_step(self, mains_hz: int) -> int:
        """In 2**-32 turns a sample."""
        return round(2**32 * mains_hz / self.sample_rate)

    def lines_hz(self, mains_hz: int) -> tuple[float, ...]:
        return tuple(sorted({each.hz for each in self.tracks(mains_hz) if each.correction}))

    def tracks(self, mains_hz: int) -> tuple[HumTrack, ...]:
        """The fundamental, each harmonic, and then the scout if there is one."""
        aliases = [
            round(abs(math.remainder(number * mains_hz, self.sample_rate)), 9)
            for number in range(1, self.harmonics + 1)
        ]
        lines = [self._track(index, mains_hz, aliases) for index in range(self.harmonics)]
        other_hz = sum(self.choices) - mains_hz
        scout = HumTrack(other_hz, 0, tuning.SCOUT_BASE, tuning.GEARS[1], tuning.NEVER, 0)
        return (*lines, scout) if self.scouts else tuple(lines)

    def _track(self, index: int, mains_hz: int, aliases: list[float]) -> HumTrack:
        hz, number = aliases[index], index + 1
        crowd = [at for at, other in enumerate(aliases) if abs(other - hz) < _CROWDED_HZ]
        # Loops on one frequency add their gains, and a line at Nyquist is its own neighbour.
        gain = 2 ** (tuning.GEARS[1] / tuning.OCTAVE)
        gain /= 1 if crowd[0] == index else 2 * max(2, len(crowd) - 1)
        gain /= 2 if self.sample_rate - 2 * hz < _CROWDED_HZ else 1
        correction = 0j
        if hz >= LOWEST_LINE_HZ:
            correction = 1 / (self.sum_scale * self._error_gain(number * mains_hz).conjugate())
            shortfall = min(1, _MOST_CORRECTION / abs(correction))
            correction *= shortfall
            if hz < SIGNAL_BAND_HZ:
                gain = min(gain, _GAIN_IN_SIGNAL_BAND / shortfall)
        alone = len(crowd) == 1 and SIGNAL_BAND_HZ <= hz <= (self.sample_rate - _CROWDED_HZ) / 2
        handicap = tuning.HANDICAP if alone and number <= _HIGHEST_TO_STEER else tuning.NEVER
        return HumTrack(
            hz,
            correction,
            tuning.HARMONIC_BASE if index else tuning.FUNDAMENTAL_BASE,
            _level(gain),
            handicap if index else 0,
            _level(tuning.STEERING * 2**32 / (math.tau * self.frame * number)),
        )

    def _error_gain(self, hz: float) -> complex:
        """From the output to the correlators: the high-pass twice, and a sample's delay."""
        delay = cmath.exp(-1j * math.tau * hz / self.sample_rate)
        return delay * ((1 - delay) / (1 - (1 - 2.0**-self.pole_shift) * delay)) ** 2


def _level(value: float) -> int:
    return round(tuning.OCTAVE * math.log2(value))
