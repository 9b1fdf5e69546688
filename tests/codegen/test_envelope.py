from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firgen.codegen.render import render_code
from firgen.errors import FirgenError
from firgen.fixed.envelope import FixedEnvelope
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.spec import load_spec
from firgen.targets.host import HostRunner
from tests.support.emulation import assert_exact_on_core
from tests.support.filters import code_of, designed, filter_of, tables
from tests.support.firs import stress
from tests.support.tools import assert_clean

envelopes = st.builds(
    FixedEnvelope,
    st.sampled_from([1, 2, 7, 64, 200]),
    st.sampled_from([Q7, Q15, Q31]),
    st.sampled_from(["floor", "nearest"]),
)


def test_the_mean_of_sizes_by_hand():
    x = np.array([3, -4, 4, 0, -1, 0, 0])
    assert FixedEnvelope(3, Q7).run(x).tolist() == [1, 2, 3, 2, 1, 0, 0]
    assert FixedEnvelope(3, Q7, "nearest").run(x).tolist() == [1, 2, 4, 3, 2, 0, 0]


def test_the_lower_rail_saturates():
    assert FixedEnvelope(2, Q7).run(np.full(3, -128)).tolist() == [64, 127, 127]


def test_a_sine_gives_two_over_pi_of_its_amplitude_after_half_a_window_of_delay():
    filter_ = designed(tables({"type": "envelope", "window_ms": 100}, sample_rate=2000))
    sine = 0.5 * np.sin(2 * np.pi * 70 * np.arange(600) / 2000)
    assert filter_.delay.samples == 99.5
    assert filter_.run_float(sine)[199:] == pytest.approx(1 / np.pi, rel=1e-3)
    assert filter_.run(Q15.quantize(sine))[199:] == pytest.approx(2**15 / np.pi, rel=1e-3)


@settings(max_examples=5)
@given(envelopes, st.sampled_from([1, 3]))
def test_each_channel_equals_the_model_however_the_input_is_cut(stage, channels):
    single = filter_of(stage)
    x, calls = stress(single)
    x = np.column_stack([np.roll(x, 50 * k) for k in range(channels)]).squeeze()
    whole = replace(single, spec=single.spec.model_copy(update={"channels": channels}))
    with HostRunner(render_code(whole), optimization="-O0") as runner:
        np.testing.assert_array_equal(runner.run(x, calls), single.run(x))
        np.testing.assert_array_equal(runner.run(x, calls, x[-1]), single.run(x, x[-1]))


@pytest.mark.parametrize("samples", [Q15, Q31])
def test_the_longest_window_wraps_no_sum(samples):
    filter_ = filter_of(FixedEnvelope(65_535, samples, "nearest"))
    x = np.repeat([samples.min, 0, samples.max], [65_540, 50, 50])
    with HostRunner(render_code(filter_), optimization="-O0") as runner:
        output = runner.run(x)
    assert output[65_534] == samples.max
    np.testing.assert_array_equal(output, filter_.run(x))


def test_it_is_exact_on_a_core_that_cannot_divide():
    assert_exact_on_core(filter_of(FixedEnvelope(25, Q31), target="cortex-m0"))


def test_the_c_builds_where_an_int_has_16_bits():
    assert_clean(code_of(FixedEnvelope(200, Q15)), "avr-gcc", ["-mmcu=atmega328p", "-Os"])


@pytest.mark.parametrize("window_ms", [0.1, 1e5, 1e308])
def test_a_window_out_of_range_is_refused_with_the_range(window_ms):
    with pytest.raises(FirgenError, match="from 1 to 65535 milliseconds"):
        load_spec(tables({"type": "envelope", "window_ms": window_ms}))
