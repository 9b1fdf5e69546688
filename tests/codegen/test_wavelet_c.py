import re

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st

import firgen
from firgen.codegen.render import render_code
from firgen.codegen.wavelet import plan_wavelet
from firgen.spec.tables import CodeOptions
from firgen.targets.host import HostRunner
from firgen.targets.qemu import emulated
from tests.support.boards import need_board
from tests.support.filters import code_of, filter_of, tables
from tests.support.firs import stress
from tests.support.tools import assert_clean, run_sanitized
from tests.support.wavelets import fixed_wavelet


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_c_equals_the_model_under_sanitizers(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    stage = fixed_wavelet(
        one_of("haar", "db2", "db3", "sym5", "coif2", "db12", "dmey"),
        tuple(one_of(0, 1e-3, 0.02, 0.3, 1) for _ in range(random.integers(1, 6))),
        one_of(None, None, 0, 0.1, 1),
        samples=one_of("q7", "q15", "q31"),
        coefficient_bits=one_of(None, None, None, 6, 16, 32),
    )
    filter_ = filter_of(stage, optimize=one_of("speed", "size"))
    samples, calls = stress(filter_)
    actual = run_sanitized(render_code(filter_), samples, calls)
    np.testing.assert_array_equal(actual, filter_.run(samples))
    level = int(random.integers(stage.samples.min, stage.samples.max, endpoint=True))
    samples = np.append(np.full(9, level), samples[: stage.settling + 9])
    actual = run_sanitized(render_code(filter_), samples, None, prime=level)
    np.testing.assert_array_equal(actual, filter_.run(samples, level))
    assert set(actual[:9]) == {stage.held(level)}


def test_zero_thresholds_return_the_input_delayed():
    samples = np.random.default_rng(0).integers(-32768, 32768, 2000)
    with HostRunner(code_of(fixed_wavelet(thresholds=(0,) * 5))) as runner:
        assert runner.run(samples).tolist() == [0] * 155 + samples[:-155].tolist()


def test_1001_samples_through_four_levels_give_1001_samples():
    stage = fixed_wavelet(thresholds=(0.1,) * 4)
    samples = np.random.default_rng(0).integers(-9000, 9000, 1001)
    with HostRunner(code_of(stage)) as runner:
        output = runner.run(samples)
    assert len(output) == 1001
    np.testing.assert_array_equal(output, stage.run(samples))


def test_the_built_in_ecg_gains_8_db_under_white_noise():
    result = firgen.build(tables({"type": "wavelet"}, sample_rate=360))
    checks = result.report["checks"]
    assert result.passed
    assert (checks["noise"], round(checks["input_snr_db"])) == ("white noise", 5)
    assert checks["snr_improvement_db"] >= 8
    assert result.report["delay_samples"] == 155
    assert result.report["stages"][0]["cmsis"]["function"] is None


@pytest.mark.parametrize("samples", ["q7", "q15", "q31"])
def test_the_preset_passes_in_every_format(samples):
    spec = firgen.load_spec("eeg-wavelet").tables()
    assert firgen.build({**spec, "fixed_point": {"samples": samples}}).passed


def test_it_can_follow_a_notch():
    notch = {"type": "bandstop", "cutoff": [35, 65], "taps": 151, "window": "hann"}
    report = firgen.build(tables(notch, {"type": "wavelet"}, sample_rate=500)).report
    assert report["passed"]
    assert report["delay_samples"] == 75 + 155


def test_a_level_with_no_threshold_costs_nothing():
    def cost(*thresholds):
        plan = plan_wavelet(fixed_wavelet(thresholds=thresholds), CodeOptions()).kernels[0].plan
        return plan.multiplies, plan.kept

    # Three levels of six taps: a delay of 35, and filters that span 5, 10 and 20 samples.
    assert cost(0.1, 0, 0) == (12, 35 + 6)
    assert cost(0, 0, 0.1) == (36, 35 + 6 + 2 * 11 + 2 * 21)


@pytest.mark.parametrize(
    ("compiler", "language", "flags"),
    [
        ("gcc", "c", ["-O2"]),
        ("clang", "c++", []),
        ("avr-gcc", "c", ["-mmcu=atmega328p", "-Os"]),
        ("arm-none-eabi-gcc", "c", ["-mcpu=cortex-m0", "-mthumb", "-Os"]),
    ],
)
@pytest.mark.parametrize(
    ("samples", "optimize"), [("q7", "speed"), ("q15", "size"), ("q31", "speed")]
)
def test_the_c_draws_no_warning(compiler, language, flags, samples, optimize):
    shapes = [((0.1, 0, 0.01), None), ((0, 0), None), ((0, 0), 0), ((1,), 0.1)]
    stages = [fixed_wavelet("db4", *shape, samples=samples) for shape in shapes]
    assert_clean(code_of(*stages, optimize=optimize), compiler, flags, language)


@pytest.mark.parametrize("samples", ["q7", "q15", "q31"])
def test_it_is_exact_where_int_has_16_bits(samples):
    need_board("avr")
    stage = fixed_wavelet("db2", (0.3, 0.02), 0.5, samples=samples)
    given = np.concatenate([stage.worst_input(), stage.worst_input() // 50])
    with emulated(code_of(stage), "avr") as runner:
        np.testing.assert_array_equal(runner.run(given), stage.run(given))


def test_each_labelled_constant_is_in_the_opening_table():
    source = code_of(fixed_wavelet("db2", (0.25, 0.5), 0.125)).files["probe.c"]
    rows = re.findall(r" \* +(\S+) += +(-?\d+) +(\S+)", source.partition("Kernel:")[0])
    table, real = ({name: float(row[k]) for name, *row in rows} for k in (0, 1))
    low = np.array(pywt.Wavelet("db2").dec_lo) / np.sqrt(2)
    assert [real[f"low[{k}]"] for k in range(4)] == pytest.approx(low, abs=1e-4)
    assert (real["threshold[2]"], real["artifact_threshold"]) == (0.5, 0.125)
    taps = re.findall(r"\)(-?\d+) \* x\[(.*?)\]; /\* (\w+\[(\d)\])", source)
    assert all(place == {"0": "0", "1": "step"}.get(k, f"{k} * step") for _, place, _, k in taps)
    limits = re.findall(r", (\d+)\)+; /\* (\S*threshold\S*)", source)
    assert (len(taps), len(limits)) == (8, 6)
    assert all(int(value) == table[label] for value, label in [t[::2] for t in taps] + limits)
