"""None of these filters is among those that the rates were fitted to."""

from itertools import product

import pytest

from firgen.codegen.estimate import estimate, reference_core
from firgen.cores import CORES
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.spec.tables import CodeOptions
from firgen.targets.cost import measure
from tests.support.filters import designed, filter_of, tables
from tests.support.firs import random_fir
from tests.support.tools import need

LOW_PASS = {"type": "lowpass", "method": "window", "window": "hamming", "cutoff": 83, "taps": 57}
THINNED = {"type": "fir", "coefficients": [0.02 * (k % 10 == 0) for k in range(301)]}
BAND_PASS = {"type": "bandpass", "method": "butterworth", "cutoff": [20, 120], "order": 3}
WAVELET = {"type": "wavelet", "wavelet": "sym4", "levels": 3, "thresholds": [0.02] * 3}


@pytest.mark.parametrize(
    ("stage", "samples", "code"),
    [
        (LOW_PASS, "q15", {"target": "portable"}),
        (LOW_PASS, "q15", {"target": "cortex-m0", "block_size": 1}),
        (LOW_PASS, "q7", {"target": "cortex-m4"}),
        (LOW_PASS, "q31", {"target": "cortex-m3", "block_size": 8}),
        (LOW_PASS, "q15", {"target": "cortex-m4", "optimize": "size"}),
        (THINNED, "q15", {"target": "cortex-m4", "block_size": 1}),
        (THINNED, "q31", {"target": "cortex-m0"}),
        (BAND_PASS, "q15", {"target": "cortex-m4"}),
        (BAND_PASS, "q31", {"target": "cortex-m0", "block_size": 1}),
        (WAVELET, "q15", {"target": "cortex-m3"}),
        (LOW_PASS, "q15", {"target": "avr", "block_size": 1}),
        (BAND_PASS, "q15", {"target": "avr", "block_size": 1}),
    ],
)
def test_the_estimate_stays_near_the_measured_cost(stage, samples, code):
    """If this fails after a change to a kernel, run benchmarks/rates.py."""
    need("arm-none-eabi-gcc")
    filter_ = designed(tables(stage, fixed_point={"samples": samples}, code=code))
    guess = estimate(filter_.stages, filter_.spec.code)
    actual = measure(filter_, reference_core(filter_.spec.code))
    assert guess.cycles == pytest.approx(actual.cycles, rel=0.3)
    assert guess.flash_bytes == pytest.approx(actual.flash_bytes, rel=0.5)
    assert actual.ram_bytes <= guess.ram_bytes <= 1.1 * actual.ram_bytes + 40


@pytest.mark.parametrize("samples", [Q7, Q15, Q31])
def test_more_taps_cost_more_on_every_target(samples):
    firs = [random_fir(1, "rails", length, samples, samples.bits) for length in (1, 30, 900)]
    for target, optimize in product(("portable", *CORES), ("speed", "size")):
        few, some, many = (
            estimate([fir], CodeOptions(target=target, optimize=optimize)) for fir in firs
        )
        assert 0 < few.cycles < some.cycles < many.cycles
        assert few.ram_bytes < some.ram_bytes < many.ram_bytes


def test_a_cascade_costs_the_sum_of_its_stages():
    fir = random_fir(1, "symmetric", 31, Q15, 16)
    options = filter_of(fir).spec.code
    one, two = estimate([fir], options), estimate([fir, fir], options)
    assert two.cycles == pytest.approx(2 * one.cycles, abs=0.2)
    assert two.ram_bytes == 2 * one.ram_bytes


def test_a_stage_behind_a_decimator_runs_less_often_and_each_channel_counts():
    halving = {"type": "decimate", "factor": 2, "passband": 100, "attenuation_db": 40}
    stages, options = designed(tables(halving, LOW_PASS)).stages, CodeOptions(block_size=1)
    front, back, whole = (estimate(each, options) for each in (stages[:-1], stages[-1:], stages))
    assert whole.cycles == pytest.approx(front.cycles + back.cycles / 2, abs=0.2)
    assert estimate(stages, options, channels=3).ram_bytes == 3 * whole.ram_bytes
