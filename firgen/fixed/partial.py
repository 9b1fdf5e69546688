"""Some of a filter's stages as a filter of their own, and its integers run without rounding."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.signal import lfilter

from firgen.arrays import Floats
from firgen.design.fir import FloatFir
from firgen.design.model import Linear
from firgen.design.response import factors_of
from firgen.fixed.model import Filter, Part


def with_parts(filter_: Filter, indices: Iterable[int]) -> Filter:
    """One channel of these parts, at the rate of the first. No decimator may be missing between."""
    kept = list(indices)
    parts = tuple(filter_.parts[index] for index in kept)
    changes = {
        "stage": tuple(filter_.spec.stage[index] for index in kept),
        "sample_rate": parts[0].design.sample_rate if parts else filter_.spec.sample_rate,
        "channels": 1,
    }
    return Filter(filter_.spec.model_copy(update=changes), parts)


def before_rectifier(filter_: Filter) -> Filter:
    """The stages through which the signal is still a waveform: `filter_` itself, as a rule."""
    for index, part in enumerate(filter_.parts):
        if any(stage.rectifies for stage in part.stages):
            return with_parts(filter_, range(index))
    return filter_


def is_linear(part: Part) -> bool:
    return all(stage.linear for stage in part.stages)


def is_recursive(stage: Linear) -> bool:
    return any(denominator[1:].any() for _, denominator in stage.factors())


def dc_gain(stages: Iterable[Linear]) -> float:
    """With its sign. The sums of integer coefficients are exact, so a true 0 or 1 is one here."""
    tops, bottoms = 1.0, 1.0
    for numerator, denominator in factors_of(stages):
        tops, bottoms = tops * float(numerator.sum()), bottoms * float(denominator.sum())
        # Many slow sections would underflow both.
        if abs(bottoms) < 1e-200:
            tops, bottoms = tops * 2.0**600, bottoms * 2.0**600
    return tops / bottoms + 0.0


def run_linear(stages: Iterable[Linear], signal: Floats, prime: float | None = None) -> Floats:
    """The output of the stages' transfer functions, all at one rate, in float arithmetic."""
    stages, level = list(stages), prime or 0.0
    signal = signal - level
    for numerator, denominator in factors_of(stages):
        if len(denominator) == 1:
            signal = FloatFir(numerator).run(signal)
        else:
            signal = lfilter(numerator, denominator, signal)
    return signal + level * dc_gain(stages)


def linear_outputs(
    filter_: Filter, signal: Floats, prime: float | None = None
) -> Iterator[tuple[int, Floats]]:
    """After each integer stage, the index of its part and the output of the linear parts so far."""
    for index, part in enumerate(filter_.parts):
        for stage in part.stages:
            signal = run_linear([stage], signal, prime)[:: stage.decimation]
            prime = prime and prime * dc_gain([stage])
            yield index, signal


def run_unrounded(filter_: Filter, signal: Floats, prime: float | None = None) -> Floats:
    """The integer coefficients in float arithmetic. A part that is not linear runs as designed."""
    for index, part in enumerate(filter_.parts):
        alone = with_parts(filter_, [index])
        if is_linear(part):
            *_, (_, signal) = linear_outputs(alone, signal, prime)
            prime = prime and prime * dc_gain(part.stages)
        else:
            signal = alone.run_float(signal, prime)
            prime = prime and float(alone.run_float(np.array([prime]), prime)[0])
    return signal
