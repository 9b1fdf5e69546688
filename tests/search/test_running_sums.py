import numpy as np
import pytest
from scipy import signal

import firgen
from firgen.design.mask import Mask
from firgen.design.running_sums import MeanResponses
from tests.support.filters import designed, tables
from tests.support.requirements import band, gain_db, notch, part_for, tones_db

BASELINE = band("highpass", 0.67, 0.1, attenuation_db=25, ripple_db=0.9)
ONE_AT_A_TIME = {"target": "cortex-m0", "block_size": 1}


def structure(part):
    return part.design.details["structure"]


def test_a_baseline_filter_is_running_sums_with_exact_taps_and_no_gain_at_dc():
    report = firgen.build(tables(BASELINE, sample_rate=500, code=ONE_AT_A_TIME)).report
    (stage,), details = report["stages"], report["designs"][0]["details"]
    assert report["passed"]
    assert (details["structure"], stage["kind"]) == ("running-sums", "fir")
    assert details["candidates"][0]["cycles"] <= 130
    assert sum(stage["taps"]) == 0
    assert stage["taps"] == stage["taps"][::-1]
    hz = [0.1, 0.67, *np.arange(0.7, 250, 0.05)]
    gains = signal.freqz(np.ldexp(stage["taps"], -stage["shift"]), 1, hz, fs=500)[1]
    gains_db = 20 * np.log10(np.abs(gains))
    assert gains_db[0] <= -25
    assert np.abs(gains_db[1:]).max() <= 0.9


@pytest.mark.parametrize(
    ("stage", "rate", "stopped", "passed"),
    [
        (band("lowpass", 1, 25), 1000, [25, 32, 50], [0, 1]),
        (band("bandpass", [0.15, 15], [0.009, 35]), 100, [0, 35, 45], [0.15, 0.24, 10, 15]),
        (notch(60, harmonics=2, keep=[5, 110], drift=0.1), 240, [60.1, 120], [5, 65]),
    ],
)
def test_low_passes_band_passes_and_combs_meet_their_requirements_as_compiled_c(
    stage, rate, stopped, passed
):
    filter_ = designed(
        tables({**stage, "attenuation_db": 25}, sample_rate=rate, code=ONE_AT_A_TIME)
    )
    assert structure(filter_.parts[0]) == "running-sums"
    assert tones_db(filter_, stopped).max() <= -25
    assert np.abs(tones_db(filter_, passed)).max() <= 0.5


def test_a_depth_beyond_one_stage_is_reached_by_two():
    part = part_for(band("highpass", 0.5, 0.05, attenuation_db=40), 250)
    assert (structure(part), len(part.stages)) == ("running-sums", 2)
    assert gain_db(part, 0, 0.05, 250).max() <= -40


@pytest.mark.parametrize(("count", "subtracted"), [(1, False), (3, False), (2, True), (3, True)])
def test_the_lengths_said_to_fit_are_those_that_scipy_finds(count, subtracted):
    low, high, most_stop = (0.0, 1.0), (20.0, 500.0), 0.23 if count == 1 else 0.012
    mask = Mask(
        1000, *([(high,), (low,)] if subtracted else [(low,), (high,)]), (0.95, 1.02), most_stop
    )
    hz, fits = np.concatenate([low, np.linspace(*high, 3000)]), set()
    for length in range(2, 201):
        delayed = signal.freqz(np.ones(length) / length, 1, hz, fs=1000)[1]
        mean = (delayed * np.exp(1j * np.pi * hz * (length - 1) / 1000)).real ** count
        stop, passing = (1 - mean[:2], 1 - mean[2:]) if subtracted else (mean[2:], mean[:2])
        centred = not subtracted or count * (length - 1) % 2 == 0
        if (
            centred
            and abs(stop).max() <= most_stop
            and 0.95 <= passing.min() <= passing.max() <= 1.02
        ):
            fits.add(length)
    assert fits
    assert set(MeanResponses(mask, 200).fitting(count, 1)) == fits


def test_a_limit_on_delay_takes_shorter_sums():
    free, limited = (
        part_for(BASELINE | limit, 500, code=ONE_AT_A_TIME)
        for limit in ({}, {"max_delay_ms": 1110})
    )
    assert (structure(limited), limited.problems) == ("running-sums", ())
    assert limited.stages[0].settling <= 1110 < free.stages[0].settling


def test_a_given_coefficient_width_holds_for_running_sums_too():
    stage = band("highpass", 20, 2, attenuation_db=25)
    for bits in (8, 16):
        part = part_for(stage, fixed_point={"coefficient_bits": bits})
        assert max(each.coefficient_bits for each in part.stages) <= bits
    assert structure(part) == "running-sums"
