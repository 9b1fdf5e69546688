import numpy as np
import pytest

from firgen.codegen.render import render_code
from tests.support.biquads import (
    butterworth,
    cascade_of,
    odd_cascades,
    random_cascade,
    short_stress,
)
from tests.support.filters import code_of, filter_of
from tests.support.tools import assert_clean, run_sanitized

# On the host, a Cortex-M0's file builds its portable kernel, which has only 32-bit sums.
LAYOUTS = [{"block_size": 1}, {"block_size": 13}, {"target": "cortex-m0"}, {"optimize": "size"}]
ODD = odd_cascades()


def assert_c_equals_model(filter_):
    samples, calls = short_stress(filter_)
    code = render_code(filter_)
    actual = run_sanitized(code, samples, calls)
    np.testing.assert_array_equal(actual, filter_.run(samples))
    for level in (filter_.samples.min, filter_.samples.max // 3):
        head = np.append(np.full(20, level), samples[:40])
        actual = run_sanitized(code, head, None, prime=level)
        np.testing.assert_array_equal(actual, filter_.run(head, level))


@pytest.mark.parametrize("seed", range(20))
def test_c_equals_the_model_under_sanitizers(seed):
    assert_c_equals_model(filter_of(random_cascade(seed), **LAYOUTS[seed % 4]))


@pytest.mark.parametrize(("number", "name"), list(enumerate(ODD)))
def test_odd_cascades_are_exact(number, name):
    assert_c_equals_model(filter_of(ODD[name](), **LAYOUTS[number % 4]))


def test_a_sum_past_64_bits_saturates_instead_of_wrapping():
    stage = cascade_of(butterworth("highpass", 5, 2), samples="q31", biquad_form="cmsis-q31")
    assert stage.accumulator_bits > 64
    samples = np.random.default_rng(0).choice([-(2**31), 2**31 - 1], 3000)
    np.testing.assert_array_equal(run_sanitized(code_of(stage), samples, None), stage.run(samples))


def test_zeros_at_dc_and_nyquist_cost_no_multiply():
    # Two for each denominator, and one for the gain of the whole cascade.
    assert "9 multiplies for 4 sections" in code_of(ODD["preset in q15"]()).files["probe.c"]


@pytest.mark.parametrize("name", ["preset in q15", "preset in q31"])
def test_cores_without_a_long_multiply_get_no_64_bit_sums(name):
    source = code_of(ODD[name](), target="avr").files["probe.c"]
    assert "int64_t" not in source.rpartition("Kernel:")[2].partition("_init(")[0]


@pytest.mark.parametrize(
    ("compiler", "language", "flags", "layout"),
    [
        ("gcc", "c", ["-O2"], {}),
        ("g++", "c++", [], {}),
        ("clang", "c", [], {"target": "avr"}),
        ("clang", "c++", [], {"optimize": "size"}),
        ("avr-gcc", "c", ["-mmcu=atmega328p"], {"target": "avr"}),
        ("avr-gcc", "c", ["-mmcu=atmega328p"], {"optimize": "size"}),
    ],
)
def test_the_c_draws_no_warning(compiler, language, flags, layout):
    for samples in ("q7", "q15", "q31"):
        stages = [random_cascade(seed, samples) for seed in range(3)]
        assert_clean(code_of(*stages, **layout), compiler, flags, language)
