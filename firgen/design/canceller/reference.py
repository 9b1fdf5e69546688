"""The canceller in floating point, with exact sines and no rounding.

An amplitude is a complex number: its real part goes with the cosine and its imaginary part with
the sine. Logarithms are straight between the powers of two, as they are in the C, since that is
part of the method and not of its arithmetic.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from firgen.arrays import Complexes, Floats
from firgen.design.canceller import tuning
from firgen.design.canceller.layout import LOWEST_LINE_HZ, CancellerLayout, HumTrack
from firgen.design.canceller.tuning import OCTAVE
from firgen.design.model import Factor

_FULL = 2.0**tuning.AMPLITUDE_BITS
_RADIANS = math.tau / 2**32


@dataclass(frozen=True)
class FloatCanceller:
    layout: CancellerLayout
    quiet: int
    """An amplitude so small that nothing below it is told apart, in the amplitudes' unit."""

    def factors(self) -> tuple[Factor, ...]:
        return ((np.ones(1), np.ones(1)),)

    def run(self, signal: Floats) -> Floats:
        size = self.layout.frame
        frames = np.pad(signal, (0, -len(signal) % size)).reshape(-1, size)
        loop = _FloatLoop(self)
        for frame in frames:
            frame -= loop.hum_in(frame)
        return frames.ravel()[: len(signal)]


@dataclass(slots=True)
class _Follower:
    """What is known of one line."""

    noise: float
    likeness_at_rest: int
    amplitude: complex = 0j
    residual: complex = 0j
    change: complex = 0j
    size: float = 0
    gear: float = tuning.FIRST_GEAR
    gated: int = 0

    def learn(
        self, residual: complex, track: HumTrack, top: float, quiet: float, wide: float
    ) -> complex:
        """Takes in a frame, and gives the correction that it asks for."""
        both, apart = residual + self.residual, residual - self.residual
        self.residual = residual
        alike = _log(abs(both.real) + abs(both.imag) + quiet)
        unlike = _log(abs(apart.real) + abs(apart.imag) + quiet)
        excess = max(alike, unlike) - self.noise
        self.gated = self.gated + 1 if excess > tuning.GATE else 0
        jumps = self.gated > tuning.PATIENCE
        self.noise += excess / 2 if jumps else min(excess, tuning.NOISE_RISE) * 3 / 16
        likeness = alike - max(unlike, wide + track.clutter)
        likeness = min(max(likeness, tuning.LIKENESS[0]), tuning.LIKENESS[1])
        gear = max(
            self.gear + (likeness - self.likeness_at_rest) / 16,
            track.base + (self.size - self.noise) / 2,
            tuning.WAKING_GEAR if jumps else -math.inf,
        )
        self.gear = min(gear, top)
        return residual * _exp(self.gear - 2 * max(excess - tuning.GATE, 0))

    def move(self, change: complex, quiet: float, limit: float = _FULL) -> None:
        self.change, self.amplitude = change, _boxed(self.amplitude + change, limit)
        parts = abs(self.amplitude.real), abs(self.amplitude.imag)
        self.size = _log(max(parts) + min(parts) / 2 + quiet / 8)


class _FloatLoop:
    def __init__(self, stage: FloatCanceller) -> None:
        layout = self.layout = stage.layout
        self.quiet = stage.quiet
        self.tracks = {mains: layout.tracks(mains) for mains in layout.choices}
        self.followers = [
            _Follower(_log(stage.quiet), layout.likeness_at_rest)
            for _ in self.tracks[layout.choices[0]]
        ]
        self.numbers = np.arange(1, layout.harmonics + 1)
        self.ticks = np.arange(1, layout.frame + 1)[:, None]
        self.renewed = self.ticks > [layout.first_use(line) for line in range(layout.harmonics)]
        self.leak = 2.0**-layout.pole_shift
        early = self.ticks.ravel() <= layout.half
        self.halves = np.vstack([early, ~early]) * _FULL * layout.sum_scale * 2 / layout.frame
        self.phase = self.beat = self.slow = self.slower = self.error = 0.0
        self.wide = _log(stage.quiet)
        self._start(layout.choices[0])

    def _start(self, mains: int) -> None:
        self.mains, self.centre = mains, self.layout.phase_step(mains)
        self.drift = self.votes = 0.0
        self.slope = 0j
        self.sums = [0j] * self.layout.harmonics
        self.late = np.zeros(self.layout.harmonics, dtype=np.complex128)
        for follower in self.followers:
            follower.amplitude, follower.size, follower.gear = 0j, 0, tuning.FIRST_GEAR

    def hum_in(self, frame: Floats) -> Floats:
        lines = self.followers[: self.layout.harmonics]
        step = self.centre + self.drift
        before = [line.amplitude for line in lines]
        self._update(step)
        amplitudes = np.where(self.renewed, [line.amplitude for line in lines], before)
        carriers = np.exp((self.phase + step * self.ticks) * (1j * _RADIANS * self.numbers))
        self.phase = (self.phase + step * len(frame)) % 2**32
        hum: Floats = (amplitudes.conj() * carriers).real.sum(axis=1) / _FULL
        self._correlate(frame - hum, carriers)
        if self.votes > tuning.VOTES_TO_SWITCH:
            self._start(sum(self.layout.choices) - self.mains)
        return hum

    def _correlate(self, output: Floats, carriers: Complexes) -> None:
        slow, slower, error, leak = self.slow, self.slower, self.error, self.leak
        errors = []
        for value in output.tolist():
            errors.append(error)
            once = value - leak * slow
            error = once - leak * slower
            slow, slower = slow + once, slower + error
        self.slow, self.slower, self.error = slow, slower, error
        self.wide += (_log(abs(error) * _FULL + self.quiet) - self.wide) / 8
        self.wide = min(self.wide, tuning.MOST_CLUTTER)
        early, late = np.dot(self.halves * errors, carriers)
        sums = early + (self.late + late) / 2
        sums[0], self.late = early[0] + late[0], late
        self.sums = sums.tolist()

    def _update(self, step: float) -> None:
        tracks, first = self.tracks[self.mains], self.followers[0]
        for line, track, total in zip(self.followers, tracks, self.sums, strict=False):
            top, turn = self._crowding(track, step) if track.crowd else (track.top_gear, 1)
            residual = _boxed(total, 2.0**25) * track.correction
            change = turn * line.learn(residual, track, top, self.quiet, self.wide)
            if line is first:
                self.slope += change * _exp(line.gear + track.slope) - self.slope / 64
                self.slope = _boxed(self.slope, _FULL / 4)
                change += self.slope
            line.move(change, self.quiet, self._tie(track, step) if track.tied else _FULL)
        standing = [
            line.size - line.noise - track.handicap
            for line, track in zip(self.followers, tracks, strict=True)
        ]
        lead = standing.index(max(standing))
        self._steer(self.followers[lead], tracks[lead], standing[lead])
        if self.layout.scouts:
            self._scout(tracks[-1], step, self.followers[lead].size)

    def _crowding(self, track: HumTrack, step: float) -> tuple[float, complex]:
        """The top gear of a harmonic near the fundamental, and what undoes that loop's phase."""
        apart = math.remainder(track.crowd * step, 2**32)
        beat = _log(abs(apart) + 1) + self.layout.beat_level
        if beat >= tuning.CROWDED_BEAT:
            return track.top_gear, 1
        turned = beat < self.followers[0].gear + tuning.TURNED_BEAT
        top = min(track.top_gear, tuning.CROWDED_GEAR, beat)
        return top, (-1j if apart < 0 else 1j) if turned else 1

    def _tie(self, track: HumTrack, step: float) -> float:
        low = abs(math.remainder(track.tied * step, 2**32)) < self.layout.phase_step(LOWEST_LINE_HZ)
        return 0 if low else _exp(self.followers[0].size - OCTAVE)

    def _steer(self, line: _Follower, track: HumTrack, standing: float) -> None:
        faintness = 2 * max(tuning.FAINT - standing, 0)
        if turn := (line.amplitude * line.change.conjugate()).imag:
            angle = min(_log(abs(turn)) - 2 * line.size, 0)
            self.drift += math.copysign(_exp(angle + line.gear - faintness + track.steering), turn)
        self.drift -= self.drift * min(faintness, 4 * OCTAVE) / 2**16
        reach = self.centre * (1 / 32 + 1 / 256)
        self.drift = min(max(self.drift, -reach), reach)

    def _scout(self, track: HumTrack, step: float, rival: float) -> None:
        scout, other = self.followers[-1], self.layout.phase_step(track.hz)
        self.beat = (self.beat + (other - step) * self.layout.frame) % 2**32
        seen = self.followers[0].residual * cmath.exp(1j * _RADIANS * self.beat)
        change = scout.learn(seen - scout.amplitude, track, track.top_gear, self.quiet, self.wide)
        scout.move(change, self.quiet)
        bar = max(rival + tuning.VOTE_MARGIN, scout.noise + tuning.VOTE_OVER_NOISE)
        self.votes = max(self.votes + min(scout.size - bar, tuning.MOST_VOTES_A_FRAME), 0)


def _boxed(value: complex, limit: float) -> complex:
    if abs(value) <= limit:
        return value
    return complex(min(max(value.real, -limit), limit), min(max(value.imag, -limit), limit))


def _log(value: float) -> float:
    mantissa, exponent = math.frexp(value)
    return OCTAVE * (exponent + 2 * mantissa - 2)


def _exp(level: float) -> float:
    whole, part = divmod(level / OCTAVE, 1)
    return math.ldexp(1 + part, int(whole))
