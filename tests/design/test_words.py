import numpy as np
import pytest
from scipy import signal

from firgen.design.biquad import FloatBiquads
from firgen.design.fir import FloatFir
from firgen.design.words import in_words
from tests.support.requirements import part_for


@pytest.mark.parametrize(
    ("kind", "edges", "words"),
    [
        ("highpass", 0.5, "high-pass, −3 dB at 0.5 Hz"),
        ("lowpass", 40, "low-pass, −3 dB at 40 Hz"),
        ("bandpass", [0.05, 150], "band-pass, −3 dB at 0.05 and 150 Hz"),
        ("bandstop", [49.99, 50.01], "band-stop, −3 dB at 49.99 and 50.01 Hz"),
    ],
)
def test_a_butterworth_is_named_by_its_corners(kind, edges, words):
    assert in_words(FloatBiquads(signal.butter(3, edges, kind, fs=500, output="sos")), 500) == words


@pytest.mark.parametrize(
    ("taps", "words"),
    [
        # The gain is 2 cos(pi f / rate), or 2 cos(4 pi f / rate).
        ([1, 1], "low-pass, −3 dB at 1200 Hz, with a gain of 2"),
        ([0.5, 0, 0, 0, 0.5], "3 pass bands, −3 dB at 300, 900, 1500 and 2100 Hz"),
        ([0, -1], "flat within 3 dB"),
        ([0, 0], "silent"),
    ],
)
def test_taps_are_named_with_their_gain(taps, words):
    assert in_words(FloatFir(np.array(taps, dtype=float)), 4800) == words


def test_a_low_pass_that_peaks_at_its_corner_is_no_band_pass():
    b, a = signal.bilinear([1], [1, 0.5, 1], fs=2)
    assert in_words(FloatBiquads(np.array([[*b, *a]])), 500).startswith("low-pass")


def test_the_summary_of_given_taps_says_what_they_do():
    summary = part_for({"type": "fir", "coefficients": [0.5, -0.5]}).design.summary
    assert summary == "FIR with 2 given taps: high-pass, −3 dB at 250 Hz"
