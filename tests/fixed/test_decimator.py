import numpy as np
import pytest
from hypothesis import given, settings
from scipy.signal import firwin

from firgen.design.decimator import FloatDecimator
from firgen.fixed.decimator import round_step, sums_decimator
from firgen.fixed.fir import exact_sums
from firgen.spec.tables import FixedPoint
from tests.support.decimators import by_upfirdn, steps


@settings(max_examples=50)
@given(steps())
def test_the_model_equals_upfirdn_on_its_report_entry(step):
    entry, samples = step.describe(), step.samples
    noise = np.random.default_rng(1).integers(samples.min, samples.max, 101)
    x = np.concatenate([step.worst_input(), noise])
    assert entry["kind"] == "fir"
    np.testing.assert_array_equal(
        step.run(x),
        by_upfirdn(entry["taps"], entry["shift"], entry["factor"], samples, x, entry["rounding"]),
    )


@given(steps(roundings=("floor",)))
def test_kept_outputs_of_the_worst_input_reach_both_ends_of_the_proof(step):
    sums = exact_sums(step.taps, step.worst_input())[:: step.decimation]
    assert (min(sums), max(sums)) == step.accumulator_range


def test_the_float_reference_keeps_the_outputs_on_inputs_0_3_6():
    step = FloatDecimator(np.array([0.5, 0.5]), 3)
    assert step.run(np.arange(1.0, 8.0)).tolist() == [0.5, 3.5, 6.5]


def test_two_running_sums_of_three_are_a_triangle():
    step = sums_decimator(3, 2, FixedPoint())
    assert (step.taps, step.shift) == ((3, 6, 9, 6, 3), 5)


@pytest.mark.parametrize("factor", [2, 3, 5, 6, 7, 10])
def test_running_sums_never_saturate_and_keep_two_thirds_of_the_scale(factor):
    for order in range(1, 5):
        step = sums_decimator(factor, order, FixedPoint(rounding="nearest"))
        assert not step.can_saturate
        assert 2 / 3 <= sum(step.taps) / 2**step.shift <= 1


def test_q31_taps_whose_sizes_add_up_past_2_give_up_a_bit_to_fit_64():
    taps = firwin(401, 0.5)
    assert np.abs(taps).sum() > 2
    fir = round_step(taps, FixedPoint(samples="q31"))
    assert (fir.shift, fir.accumulator_bits) == (30, 64)


@pytest.mark.parametrize("length", [30, 31])
def test_exact_dc_makes_the_taps_add_up_to_one(length):
    taps = firwin(length, 0.23)
    fir = round_step(1.004 * taps, FixedPoint(exact_dc=True))
    assert sum(fir.taps) == 2**15
    assert fir.taps == fir.taps[::-1]
    assert np.abs(np.array(fir.taps) - taps * 2**15).max() < 1.5
