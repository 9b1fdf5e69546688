import math

import numpy as np
import pytest
from scipy import signal

from firgen.fixed.levels import linear_up_to, settling_seconds
from firgen.fixed.mains import mains_stages
from tests.support.filters import designed, tables

Q31 = {"samples": "q31"}


def fir(*taps, **keys):
    return {"type": "fir", "coefficients": list(taps), **keys}


@pytest.mark.parametrize(
    ("stages", "level"),
    [
        ([fir(0.25, 0.5, 0.25)], 1),
        ([fir(4), fir(0.25)], 0.25),
        ([fir(0.25), fir(4)], 1),
        # Together they are 1, 0, -1, which is less than the product of their sums.
        ([fir(1, 1), fir(1, -1)], 0.5),
        ([fir(0.25, switchable=True), fir(4)], 0.25),
    ],
)
def test_the_linear_level_is_as_worked_out_by_hand(stages, level):
    assert linear_up_to(designed(tables(*stages))) == level


def test_the_worst_input_saturates_just_above_the_linear_level_and_not_at_it():
    filter_ = designed(tables({"type": "lowpass", "cutoff": 100, "order": 4}, fixed_point=Q31))
    sos = signal.butter(4, 100, fs=1000, output="sos")
    signs = np.sign(signal.sosfilt(sos, signal.unit_impulse(500)))[::-1]
    at, above = (
        filter_.run(np.rint(signs * share * linear_up_to(filter_) * 2**31).astype(int)).max()
        for share in (1, 1.002)
    )
    assert at < above == 2**31 - 1


@pytest.mark.parametrize("rate", [250, 8000])
def test_a_first_order_high_pass_settles_in_its_time_constant_times_ln_500(rate):
    stage = {"type": "highpass", "cutoff": 0.05, "order": 1}
    filter_ = designed(tables(stage, sample_rate=rate, fixed_point=Q31))
    assert settling_seconds(filter_) == pytest.approx(math.log(500) / (0.1 * math.pi), rel=0.005)


def test_a_running_mean_settles_when_it_is_full():
    assert settling_seconds(designed(tables(fir(*[0.125] * 8)))) == 0.007


@pytest.mark.parametrize(
    ("stage", "delay"),
    [
        ({"type": "notch", "method": "window", "mains": 16.7, "attenuation_db": 20}, "linear"),
        ({"type": "bandstop", "cutoff": [40, 60], "taps": 101}, "linear"),
        ({"type": "bandstop", "cutoff": [118, 122], "order": 1}, "none"),
        (fir(*signal.firwin(201, [55, 65], fs=500)), "linear"),
        (
            {"type": "biquad", "sections": [*np.concatenate(signal.iirnotch(60, 300, fs=500))]},
            "none",
        ),
        ({"type": "bandstop", "cutoff": [20, 30], "taps": 201}, None),
        ({"type": "bandstop", "cutoff": [30, 90], "taps": 101}, None),
        ({"type": "lowpass", "cutoff": 35, "taps": 101}, None),
        (fir(*[0.1] * 10), None),
    ],
)
def test_a_mains_stage_is_a_notch_or_rejects_a_narrow_band_around_a_line(stage, delay):
    filter_ = designed(tables(stage, sample_rate=500))
    expected = {"linear": [filter_.delay.samples], "none": [0], None: []}[delay]
    assert [each.delay for each in mains_stages(filter_)] == expected
