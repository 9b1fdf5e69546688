"""The facts at the top of NAME.h."""

import re

import numpy as np
import pytest
from scipy import signal

import firgen
from firgen.codegen.datasheet import datasheet
from tests.support.filters import designed, tables


def test_the_header_gives_half_the_length_of_linear_phase_firs_as_the_delay():
    stages = ({"type": "lowpass", "cutoff": 40, "taps": taps} for taps in (31, 10))
    header = firgen.build(tables(*stages, sample_rate=250)).files["probe.h"]
    assert re.search(r"Delay +19\.5 samples \(78 ms\)\n", header)


def test_the_header_gives_scipys_group_delay_for_a_biquad():
    filter_ = designed(tables({"type": "lowpass", "cutoff": 40, "order": 2}, sample_rate=500))
    words = dict(datasheet(filter_, None))["Delay"]
    samples, ms, hz = map(float, re.findall(r"\d+\.?\d*", words))
    due = signal.group_delay(signal.butter(2, 40, fs=500), [hz], fs=500)[1][0]
    np.testing.assert_allclose([samples, ms / 2], due, rtol=1e-3)
    assert hz == pytest.approx(10)
