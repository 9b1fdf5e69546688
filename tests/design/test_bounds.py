from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from firgen.design.bounds import gain_range, meets
from firgen.design.fir import FloatFir
from firgen.design.model import Band
from firgen.design.response import at_input_rate


def sections(sos):
    return SimpleNamespace(factors=lambda: tuple((row[:3], row[3:]) for row in np.asarray(sos)))


@given(st.integers(0, 2**32), st.integers(1, 200))
def test_bounds_hold_and_are_tight_on_any_cascade(seed, length):
    random = np.random.default_rng(seed)
    taps = random.standard_normal(length)
    sos = signal.cheby1(int(random.integers(1, 7)), 1, random.uniform(0.05, 0.9), output="sos")
    low, high = np.sort(random.uniform(0, 500, 2))
    grid = np.linspace(low, high, 30_000)
    gain = np.abs(signal.freqz(taps, 1, grid, fs=1000)[1] * signal.freqz_sos(sos, grid, fs=1000)[1])
    least, most = gain_range([FloatFir(taps), sections(sos)], Band("pass", low, high), 1000)
    assert gain.max() <= most <= gain.max() * 1.0001 + 1e-11
    assert gain.min() - 0.005 * gain.max() - 1e-11 <= least <= gain.min()


def test_a_peak_a_millionth_of_the_axis_wide_is_found():
    # Zeros and poles at one angle: the gain is near 1 except at the resonance, where it is 100.
    cosine = np.cos(1.2345)
    zero, pole = 1 - 1e-5, 1 - 1e-7
    peak = sections([[1, -2 * zero * cosine, zero**2, 1, -2 * pole * cosine, pole**2]])
    assert gain_range([peak], Band("pass", 0, 500), 1000)[1] == pytest.approx(100, rel=1e-3)
    assert not meets([peak], [Band("pass", 0, 500, max_gain=99)], 1000)
    assert meets([peak], [Band("pass", 0, 500, min_gain=0.99, max_gain=101)], 1000)


def test_a_corner_near_dc_is_bounded_tightly():
    highpass = sections(signal.butter(4, 0.05, "highpass", fs=1000, output="sos"))
    least, most = gain_range([highpass], Band("pass", 0.05, 500), 1000)
    assert (least, most) == pytest.approx((0.5**0.5, 1), abs=1e-4)


@pytest.mark.parametrize("mirrored", [False, True])
def test_poles_a_hair_from_dc_or_nyquist_are_bounded_to_the_tolerance(mirrored):
    sos = signal.butter(4, [0.05, 40], "bandpass", fs=16_000, output="sos")
    band = Band("pass", 0.05, 40)
    if mirrored:
        sos, band = sos * [1, -1, 1, 1, -1, 1], Band("pass", 8000 - 40, 8000 - 0.05)
    assert gain_range([sections(sos)], band, 16_000) == pytest.approx((0.5**0.5, 1), abs=1e-5)


def test_biquads_behind_a_decimator_have_their_own_response_at_every_alias():
    sos = signal.cheby1(5, 1, 40, fs=250, output="sos")
    decimator = SimpleNamespace(factors=lambda: ((np.ones(1), np.ones(1)),), decimation=8)
    cascade = at_input_rate([decimator, sections(sos)])
    for band in (Band("pass", 0, 40), Band("pass", 460, 540)):
        assert gain_range(cascade, band, 2000) == pytest.approx((10**-0.05, 1), abs=1e-5)


def test_a_band_of_one_frequency_gives_the_gain_there():
    average = FloatFir(np.array([0.5, 0.5]))
    assert gain_range([average], Band("stop", 250, 250), 1000) == pytest.approx((0.5**0.5,) * 2)


def test_a_pole_on_the_unit_circle_has_no_upper_bound():
    integrator = sections([[1.0, 0, 0, 1, -1, 0]])
    assert gain_range([integrator], Band("pass", 0, 500), 1000)[1] == np.inf
