import math

import numpy as np
import pytest

from tests.support.biquads import butterworth, cascade_of, random_cascade
from tests.support.filters import designed, tables


def strayed(stage, level):
    """How far the primed output gets from the constant that exact arithmetic gives."""
    gain = math.prod(b.sum() / a.sum() for b, a in stage.factors())
    ideal = np.clip(gain * level, stage.samples.min, stage.samples.max)
    output = stage.run_primed(np.full(min(stage.settling + 50, 1500), level), level)
    return np.abs(np.append(output, stage.held(level)) - ideal).max()


@pytest.mark.parametrize("seed", range(40))
def test_a_primed_cascade_holds_a_constant_within_its_proven_error(seed):
    stage = random_cascade(seed)
    most = math.ldexp(stage.bounds.errors[-1], -stage.output_shift) + 1.01
    for level in np.random.default_rng(seed).integers(stage.samples.min, stage.samples.max, 4):
        assert strayed(stage, int(level)) <= most


@pytest.mark.parametrize("samples", ["q7", "q15", "q31"])
@pytest.mark.parametrize(
    "stage",
    [
        butterworth("lowpass", 2, 4),
        butterworth("lowpass", 40, 4),
        butterworth("lowpass", 20, 6),
        butterworth("lowpass", 150, 2),
        butterworth("bandstop", [49, 51], 1),
        butterworth("bandpass", [0.5, 40], 2),
    ],
)
def test_the_default_forms_hold_it_within_the_residue_limit(stage, samples):
    fixed = cascade_of(stage, samples=samples)
    for fraction in (-1, -0.37, 0.011, 0.93):
        assert strayed(fixed, round(fraction * fixed.samples.max)) <= 4


def test_a_slow_high_pass_on_an_offset_needs_no_settling():
    filter_ = designed(tables(butterworth("highpass", 0.05, 2), sample_rate=500))
    offset = np.full(2000, 24_000)
    assert np.abs(filter_.run(offset)).max() > 20_000
    assert not filter_.run(offset, prime=24_000).any()
