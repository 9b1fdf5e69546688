"""The exact integer model of the canceller, a frame at a time.

An update depends only on the frame before. So the model does it first, and then all the frame's
samples at once, where the C spreads it between them.
"""

from dataclasses import dataclass

import numpy as np

from firgen.arrays import Integers
from firgen.design.canceller import tuning
from firgen.design.canceller.layout import LOWEST_LINE_HZ, CancellerLayout
from firgen.design.canceller.tuning import OCTAVE
from firgen.fixed.canceller.constants import TURN, TrackRow, carrier_bits, carriers, row_of
from firgen.fixed.formats import Q15, SampleFormat

_HALF = 2**15
_FULL: int = 2**tuning.AMPLITUDE_BITS
_WHOLE_TURN = 2**32
_UNITY = 16 * OCTAVE
"""The level of a factor of 1, which is held as 2**16."""


@dataclass(slots=True)
class _TrackState:
    noise: int
    at_rest: int
    cos: int = 0
    sin: int = 0
    last_cos: int = 0
    last_sin: int = 0
    gear: int = tuning.FIRST_GEAR
    size: int = 0
    gated: int = 0

    def corrections(
        self, cos: int, sin: int, row: TrackRow, quiet: int, wide: int
    ) -> tuple[int, int]:
        """Judges a frame's residual, and gives the part of it that is to be learnt."""
        alike = _level(_size(cos + self.last_cos) + _size(sin + self.last_sin) + quiet)
        unlike = _level(_size(cos - self.last_cos) + _size(sin - self.last_sin) + quiet)
        self.last_cos, self.last_sin = cos, sin
        excess = max(alike, unlike) - self.noise
        self.gated = min(self.gated + 1, tuning.PATIENCE + 1) if excess > tuning.GATE else 0
        if self.gated > tuning.PATIENCE:
            self.noise += excess // 2
        else:
            self.noise += 3 * min(excess, tuning.NOISE_RISE) // 16
        least, most = tuning.LIKENESS
        likeness = alike - max(unlike, wide + row.clutter)
        push = (min(max(likeness, least), most) - self.at_rest) // 16
        floor = row.base + (self.size - self.noise) // 2
        if self.gated > tuning.PATIENCE:
            floor = max(floor, tuning.WAKING_GEAR)
        self.gear = min(max(self.gear + push, floor), row.top_gear)
        gain = _power(_UNITY + self.gear - 2 * max(excess - tuning.GATE, 0))
        return _times(cos, gain), _times(sin, gain)

    def add(self, cos: int, sin: int, quiet: int, limit: int = _FULL) -> None:
        self.cos, self.sin = _within(self.cos + cos, limit), _within(self.sin + sin, limit)
        smaller, larger = sorted((_size(self.cos), _size(self.sin)))
        self.size = _level(larger + smaller // 2 + quiet // 8)


class CancellerModel:
    """The canceller's state, as if `held` had always been the input."""

    def __init__(
        self, layout: CancellerLayout, quiet: int, samples: SampleFormat, held: int
    ) -> None:
        self._layout, self._quiet, self._samples = layout, quiet, samples
        self._rows = {mains: list(map(row_of, layout.tracks(mains))) for mains in layout.choices}
        self._lines = [
            _TrackState(_level(quiet), layout.likeness_at_rest)
            for _ in self._rows[layout.choices[0]]
        ]
        self._ticks = np.arange(1, layout.frame + 1)
        self._numbers = np.arange(1, layout.harmonics + 1)
        first_uses = [layout.first_use(line) for line in range(layout.harmonics)]
        self._is_new = (self._ticks[:, None] > first_uses)[:, :, None]
        self._shift, self._error_bits = layout.pole_shift, layout.error_bits
        self._phase = self._beat = self._second = self._error = 0
        self._first = (held if samples == Q15 else held >> 31 - self._error_bits) << self._shift
        self._carriers = np.array(carriers(carrier_bits(samples)))
        self._wide = _level(quiet)
        self.locked = False
        """Whether some line stood out enough to steer the frequency in the last frame."""
        self._sums: list[list[int]]
        self._carried: Integers
        self._centre: int
        self._drift: int
        self._follow(layout.choices[0])

    @property
    def turns_a_sample(self) -> float:
        return (self._centre + self._drift) / _WHOLE_TURN

    @property
    def amplitude(self) -> float:
        """The fundamental's, as a fraction of full scale."""
        return abs(complex(self._lines[0].cos, self._lines[0].sin)) / _FULL

    def frame(self, given: Integers) -> Integers:
        """The output for one whole frame."""
        step = self._centre + self._drift
        lines = self._lines[: len(self._sums)]
        old = [(line.cos, line.sin) for line in lines]
        self._update(step)
        # These two are by sample, line, and cosine or sine.
        amplitudes = np.where(self._is_new, [(line.cos, line.sin) for line in lines], old)
        phases = self._phase + step * self._ticks
        waves = self._carriers[(phases[:, None] * self._numbers >> 23) % TURN]
        self._phase = int(phases[-1]) % _WHOLE_TURN
        # How far the fundamental is past its entry, in 2**-16 radians, with 3 for pi.
        angles = (phases >> 15) % 256 * 3
        cancel = self._cancel_q15 if self._samples == Q15 else self._cancel_q31
        output, products = cancel(given, amplitudes, waves, angles)
        scale = 2**14 if self._samples == Q15 else _FULL >> self._error_bits
        self._wide += (_level(_size(self._error) * scale + self._quiet) - self._wide) // 8
        self._wide = min(self._wide, tuning.MOST_CLUTTER)
        early, late = np.add.reduceat(products, (0, self._layout.half))
        late[1:] >>= 1
        self._sums, self._carried = (early + late + self._carried).tolist(), late
        late[0] = 0
        if self._votes > tuning.VOTES_TO_SWITCH:
            self._follow(sum(self._layout.choices) - self._mains)
        return output

    def _cancel_q15(
        self, given: Integers, amplitudes: Integers, waves: Integers, angles: Integers
    ) -> tuple[Integers, Integers]:
        """The output, and the products that are summed."""
        whole = np.minimum(amplitudes + 2**13 >> 14, Q15.max)
        across = whole[:, 0, ::-1] * waves[:, 0]
        hum = (whole * waves).sum(axis=(1, 2)) + (across[:, 0] - across[:, 1] >> 16) * angles
        output = np.maximum(np.minimum(given - (hum + 2046 >> 12), Q15.max), Q15.min)
        return output, self._high_passed(output) * waves >> 29 - self._error_bits

    def _cancel_q31(
        self, given: Integers, amplitudes: Integers, waves: Integers, angles: Integers
    ) -> tuple[Integers, Integers]:
        across = amplitudes[:, 0, ::-1] * waves[:, 0] >> 16
        hum = (amplitudes * waves >> 16).sum(axis=(1, 2))
        hum += (across[:, 0] - across[:, 1]) * angles >> 16
        top = np.maximum(np.minimum((given >> 4) - hum, 2**27 - 1), -(2**27))
        errors = self._high_passed(top >> 27 - self._error_bits)
        return 16 * top + given % 16, errors * waves + _HALF >> 16

    def _follow(self, mains: int) -> None:
        self._mains, self._centre = mains, self._layout.phase_step(mains)
        self._drift = self._votes = self._slope_cos = self._slope_sin = 0
        self._sums = [[0, 0]] * self._layout.harmonics
        self._carried = np.zeros((self._layout.harmonics, 2), dtype=np.int64)
        for line in self._lines:
            line.cos, line.sin, line.size, line.gear = 0, 0, 0, tuning.FIRST_GEAR

    def _high_passed(self, values: Integers) -> Integers:
        """A sample late, as the correlators take it."""
        first, second, error, shift = self._first, self._second, self._error, self._shift
        errors = []
        for value in values.tolist():
            errors.append(error)
            value -= first >> shift
            first += value
            error = value - (second >> shift)
            second += error
        self._first, self._second, self._error = first, second, error
        return np.array(errors)[:, None, None]

    def _update(self, step: int) -> None:
        rows = self._rows[self._mains]
        candidates: list[tuple[int, _TrackState, TrackRow, int, int]] = []
        for line, row, (cos, sin) in zip(self._lines, rows, self._sums, strict=False):
            left = _turned(32 * _within(cos, 2**25), 32 * _within(sin, 2**25), row.real, row.imag)
            if row.crowd:
                cos, sin = self._crowded_corrections(line, left, row, step)
            else:
                cos, sin = line.corrections(*left, row, self._quiet, self._wide)
            if not candidates:
                gain = _power(_UNITY + line.gear + row.slope)
                self._slope_cos = _sloped(self._slope_cos, cos, gain)
                self._slope_sin = _sloped(self._slope_sin, sin, gain)
                cos, sin = cos + self._slope_cos // 64 * 8, sin + self._slope_sin // 64 * 8
            line.add(cos, sin, self._quiet, self._tie(row, step) if row.tied else _FULL)
            candidates.append((line.size - line.noise - row.handicap, line, row, cos, sin))
        leader = max(candidates, key=lambda candidate: candidate[0])
        self._steer(*leader)
        if self._layout.scouts:
            self._scout(rows[-1], step, leader[1].size)

    def _crowded_corrections(
        self, line: _TrackState, left: tuple[int, int], row: TrackRow, step: int
    ) -> tuple[int, int]:
        apart = _aliased(row.crowd * step)
        beat = _level(_size(apart) + 1) + self._layout.beat_level
        if beat < tuning.CROWDED_BEAT:
            row = row._replace(top_gear=min(row.top_gear, tuning.CROWDED_GEAR, beat))
        cos, sin = line.corrections(*left, row, self._quiet, self._wide)
        if beat >= self._lines[0].gear + tuning.TURNED_BEAT:
            return cos, sin
        return (sin, -cos) if apart < 0 else (-sin, cos)

    def _tie(self, row: TrackRow, step: int) -> int:
        low = _size(_aliased(row.tied * step)) < self._layout.phase_step(LOWEST_LINE_HZ)
        return 1 if low else _power(self._lines[0].size - OCTAVE)

    def _steer(self, standing: int, line: _TrackState, row: TrackRow, cos: int, sin: int) -> None:
        """Moves the frequency by the angle through which (cos, sin) has turned the line."""
        octave, faintness = line.size // OCTAVE, 2 * max(tuning.FAINT - standing, 0)
        self.locked = standing > tuning.FAINT + OCTAVE // 2
        unit_cos, unit_sin = line.cos << 14 >> octave, line.sin << 14 >> octave
        if turn := _times(cos, unit_sin) - _times(sin, unit_cos):
            angle = min(_level(_size(turn) + 1) + (octave + 2) * OCTAVE - 2 * line.size, 0)
            change = _power(angle + line.gear - faintness + row.steering)
            self._drift += change if turn > 0 else -change
        self._drift += _times(self._drift, -min(faintness, 4 * OCTAVE))
        reach = self._centre // 32 + self._centre // 256
        self._drift = min(max(self._drift, -reach), reach)

    def _scout(self, row: TrackRow, step: int, rival: int) -> None:
        layout, first, scout = self._layout, self._lines[0], self._lines[-1]
        other = layout.phase_step(sum(layout.choices) - self._mains)
        self._beat = (self._beat + (other - step) * len(self._ticks)) % _WHOLE_TURN
        bits = carrier_bits(self._samples)
        real, imag = (part << 14 - bits for part in carriers(bits)[self._beat >> 23])
        cos, sin = _turned(4 * first.last_cos, 4 * first.last_sin, real, imag)
        cos, sin = scout.corrections(cos - scout.cos, sin - scout.sin, row, self._quiet, self._wide)
        scout.add(cos, sin, self._quiet)
        bar = max(rival + tuning.VOTE_MARGIN, scout.noise + tuning.VOTE_OVER_NOISE)
        self._votes = max(0, self._votes + min(scout.size - bar, tuning.MOST_VOTES_A_FRAME))


def _times(value: int, factor: int) -> int:
    return value * factor + _HALF >> 16


def _turned(cos: int, sin: int, real: int, imag: int) -> tuple[int, int]:
    return (cos * real >> 16) + (-sin * imag >> 16), (cos * imag >> 16) + (sin * real >> 16)


def _sloped(slope: int, correction: int, gain: int) -> int:
    """A slope is held in eighths."""
    return _within(slope - slope // 64 + _times(8 * correction, gain), 2**30)


def _aliased(step: int) -> int:
    return (step + 2**31) % _WHOLE_TURN - 2**31


def _size(value: int) -> int:
    """One short of the absolute value for a negative number, which is cheaper on a core."""
    return value if value >= 0 else -1 - value


def _within(value: int, limit: int) -> int:
    return value if -limit <= value < limit else limit - 1 if value > 0 else -limit


def _level(value: int) -> int:
    octave = value.bit_length() - 1
    return OCTAVE * (octave - 1) + (OCTAVE * value >> octave)


def _power(level: int) -> int:
    return (OCTAVE + level % OCTAVE << level // OCTAVE) // OCTAVE if level >= 0 else 0
