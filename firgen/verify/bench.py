"""Puts test waveforms through a filter and reads off the results. Values are in µV and seconds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firgen.arrays import Floats
from firgen.design.mask import Span
from firgen.design.model import Linear
from firgen.design.response import response
from firgen.errors import FirgenError
from firgen.spec.profile import (
    ElectrodeOffsetLimits,
    NarrowPeakLimits,
    ProfileTest,
    PulseLimits,
    PulseOffsetLimits,
    ResponseLimits,
    RingingLimits,
)
from firgen.verify.align import FloatPath

HIGHEST_SHARE = 0.4
"""Of the output rate, the highest frequency that is tested."""
BEFORE_PULSE, AFTER_PULSE, SLOPE_WINDOW = (-0.12, -0.02), (0.02, 0.12), (0.02, 0.22)

_MOST_SAMPLES = 2**24
_LONGEST_RINGING = 3.0
_MARGIN = 0.4
_EARLY = 1e-9


class TimeSeries(NamedTuple):
    seconds: Floats
    """With the filter's delay taken out."""
    values: Floats

    def within(self, window: Span, start: float = 0.0) -> "TimeSeries":
        late = self.seconds - start + _EARLY
        inside = (late >= window[0]) & (late < window[1])
        return TimeSeries(self.seconds[inside], self.values[inside])


class Reading(NamedTuple):
    value: float
    at_hz: float | None = None
    """Where a response is nearest to a limit, or furthest beyond it."""


@dataclass(frozen=True)
class Bench:
    """A way through a filter, and what a test has to know of it."""

    path: FloatPath
    stages: Sequence[Linear]
    """At the input's rate."""
    sample_rate: float
    full_scale_uv: float
    decimation: int = 1
    delay: float = 0.0
    memory: int = 0
    """The input samples that it takes to fill its delay lines."""
    ringing: int = 0
    """The further samples that its recursive stages take to settle."""
    exact: bool = False
    """Whether `stages` tell all, so that a sine need not be run."""
    mains_as_delays: FloatPath | None = None
    """None without a mains stage."""
    without_mains: "Bench | None" = None
    """What the response is tested on, if not on this."""
    notched: tuple[Span, ...] = ()
    """Where the response is not tested, since a notch that cannot be left out is there."""

    @property
    def output_rate(self) -> float:
        return self.sample_rate / self.decimation

    @cached_property
    def scale(self) -> float:
        """The gain of a filter that plainly amplifies or attenuates the whole signal, else 1."""
        gains = np.abs(response(self.stages, [5, 10, 15], self.sample_rate))
        plain = gains.min() > 0.9 * gains.max() and not 0.8 < gains[1] < 1.25
        return float(gains[1]) if plain else 1.0

    def trace(self, shape: Callable[[Floats], Floats], span: Span, rest: float = 0.0) -> TimeSeries:
        """The output over at least `span`, primed with `rest`, for `rest + shape(seconds)`.

        Time 0 falls on an output sample, as nearly as the delay allows.
        """
        lead = math.ceil(-span[0] * self.sample_rate)
        lead += -round(lead + self.delay) % self.decimation
        count = lead + math.ceil(max(self.delay, 0) + span[1] * self.sample_rate) + self.decimation
        if count > _MOST_SAMPLES:
            raise FirgenError(
                f"At {self.sample_rate:g} Hz, a test of the profile takes {count:,} samples, and "
                f"the limit is {_MOST_SAMPLES:,}. Lower sample_rate, or leave out the profile."
            )
        given = rest + shape((np.arange(count) - lead) / self.sample_rate)
        output = self.path(given / self.full_scale_uv, prime=rest / self.full_scale_uv)
        seconds = (self.decimation * np.arange(len(output)) - self.delay - lead) / self.sample_rate
        return TimeSeries(seconds, output * self.full_scale_uv / self.scale)

    def gain(self, hz: float, amplitude_uv: float, rest: float = 0.0) -> float:
        """For a sine of this size from peak to peak, fitted once it has settled."""
        if self.exact:
            return float(abs(response(self.stages, hz, self.sample_rate))) / self.scale
        # What is left of a slower transient by then is nearly a parabola, which the fit takes up.
        ringing = min(self.ringing / self.sample_rate, 2 + 12 / hz)
        start = (self.memory - self.delay) / self.sample_rate + ringing
        window = start, start + max(4 / hz, 0.5)
        turn = 2 * np.pi * hz
        seconds, values = self.trace(
            lambda time: amplitude_uv / 2 * np.sin(turn * time), (0, window[1]), rest
        ).within(window)
        trend = np.vander(np.linspace(-1, 1, len(seconds)), 3)
        basis = np.column_stack([np.sin(turn * seconds), np.cos(turn * seconds), trend])
        fit = np.linalg.lstsq(basis, values - values.mean())[0]
        return 2 * math.hypot(fit[0], fit[1]) / amplitude_uv

    def pulse(self, test: PulseLimits) -> TimeSeries:
        """The response to a pulse that starts at time 0. Its last sample may be a part of one."""
        width = test.width_ms / 1000

        def shape(time: Floats) -> Floats:
            share = np.clip((width - time) * self.sample_rate, 0, 1)
            return np.asarray(test.amplitude_uv * share * (time >= 0))

        return self.trace(shape, (-_MARGIN, width + 2 * _MARGIN))

    def triangle(self, amplitude_uv: float, width_ms: float, after: float = 0.0) -> TimeSeries:
        """The response to a triangle with its apex at time 0."""
        half = width_ms / 2000
        return self.trace(
            lambda time: amplitude_uv * np.maximum(1 - np.abs(time) / half, 0),
            (-half - _MARGIN, half + after),
        )


def obstacle(test: ProfileTest, bench: Bench) -> str | None:
    """Why a test means nothing for this filter, whatever its full scale."""
    too_slow = f"an output rate of {bench.output_rate:g} Hz is too low for it"
    highest = HIGHEST_SHARE * bench.output_rate
    match test:
        case RingingLimits() if bench.mains_as_delays is None:
            return "there is no mains stage"
        case ResponseLimits():
            if max(test.reference_hz, test.band[0]) > highest:
                return too_slow
            return None if len(_tested_hz(test, bench)) else "its band lies in a notch"
        case ElectrodeOffsetLimits():
            return too_slow if test.frequency_hz > highest else None
    return too_slow if min(test.width_ms, 100) * bench.output_rate < 2000 else None


def read(test: ProfileTest, bench: Bench) -> Reading:
    """The result of a test that has no obstacle, in its unit."""
    match test:
        case ResponseLimits():
            return _response(test, bench)
        case NarrowPeakLimits():
            widths = test.width_ms, test.reference_width_ms
            return Reading(_percent(*(_height(bench, test.amplitude_uv, ms) for ms in widths)))
        case RingingLimits():
            return Reading(_ringing(test, bench))
        case ElectrodeOffsetLimits():
            rests = (0.0, test.offset_uv, -test.offset_uv)
            plain, *others = (bench.gain(test.frequency_hz, test.amplitude_uv, x) for x in rests)
            return Reading(max((_percent(gain, plain) for gain in others), key=test.excess))
    trace, width = bench.pulse(test), test.width_ms / 1000
    if isinstance(test, PulseOffsetLimits):
        return Reading(float(trace.within(AFTER_PULSE, width).values.mean() - baseline(trace)))
    return Reading(float(np.polyfit(*trace.within(SLOPE_WINDOW, width), 1)[0]))


def baseline(pulse: TimeSeries) -> float:
    """The level just before a pulse, which a filter with linear phase has already moved."""
    return float(pulse.within(BEFORE_PULSE).values.mean())


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 1e-12 else 0.0


def _tested_hz(test: ResponseLimits, bench: Bench) -> Floats:
    highest = min(test.band[1], HIGHEST_SHARE * bench.output_rate)
    grid = np.union1d(
        np.geomspace(test.band[0], highest, 400), np.linspace(test.band[0], highest, 400)
    )
    for low, high in bench.notched:
        grid = grid[(grid < low) | (grid > high)]
    return grid


def _response(test: ResponseLimits, whole: Bench) -> Reading:
    """Sines go where the coefficients put the extremes, and at five frequencies over the band."""
    bench, grid = whole.without_mains or whole, _tested_hz(test, whole)
    expected = np.abs(response(bench.stages, grid, bench.sample_rate))
    chosen = {expected.argmin(), expected.argmax(), *np.linspace(0, len(grid) - 1, 5).astype(int)}
    reference = bench.gain(test.reference_hz, test.amplitude_uv)
    readings = [
        Reading(_percent(bench.gain(hz, test.amplitude_uv), reference), hz)
        for hz in grid[sorted(chosen)].tolist()
    ]
    return max(readings, key=lambda reading: test.excess(reading.value))


def _height(bench: Bench, amplitude_uv: float, width_ms: float) -> float:
    half = width_ms / 2000
    seconds, values = bench.triangle(amplitude_uv, width_ms)
    onset = np.flatnonzero(seconds <= _EARLY - half)[-1]
    return float(np.abs(values[onset:][seconds[onset:] <= half] - values[onset]).max())


def _ringing(test: RingingLimits, bench: Bench) -> float:
    assert bench.mains_as_delays
    after = min((bench.memory + bench.ringing) / bench.sample_rate, _LONGEST_RINGING) + _MARGIN
    (seconds, values), (_, plain) = (
        each.triangle(test.amplitude_uv, test.width_ms, after)
        for each in (bench, replace(bench, path=bench.mains_as_delays))
    )
    return float(np.ptp((values - plain)[np.abs(seconds) > test.width_ms / 2000 + _EARLY]))
