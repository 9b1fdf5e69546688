from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import firgen
from firgen import pipeline
from firgen.cores import CORES
from firgen.verify.align import delayed
from tests.support.filters import tables
from tests.support.tools import need

LOWPASS = {"type": "lowpass", "cutoff": 100, "taps": 101}


def with_c_edited(monkeypatch, old, new):
    render_code = pipeline.render_code

    def edited(*arguments, **keywords):
        code = render_code(*arguments, **keywords)
        source = code.files["probe.c"]
        assert old in source
        return replace(code, files={**code.files, "probe.c": source.replace(old, new)})

    monkeypatch.setattr(pipeline, "render_code", edited)


@pytest.fixture
def recording(tmp_path):
    def save(values):
        np.savetxt(tmp_path / "signal.txt", values)
        return {"input": tmp_path / "signal.txt", "rate": 1000}

    return save


def tone(hz, amplitude=0.5, count=20_000):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(count) / 1000)


def test_a_wrong_kernel_fails_and_its_first_wrong_sample_is_named(monkeypatch, recording):
    with_c_edited(monkeypatch, "6000", "6002")
    spec = tables(
        {"type": "fir", "coefficients": [2000 / 32768, 4000 / 32768, 6000 / 32768]},
        input={"full_scale": 1, "offset": 0},
    )
    result = firgen.build(spec, **recording(np.append(np.zeros(40), 0.5 + tone(7, 0.1))))
    assert not result.passed
    assert result.report["checks"]["bit_exact"] is False
    assert result.report["checks"]["mismatches"] > 0
    assert "sample 42 of the recording, in block 1" in result.report["failures"][0]
    assert result.files["probe.h"].startswith("/* FAILED: The C is not bit-exact")


@pytest.mark.parametrize(
    ("old", "new", "vector"),
    [
        ("> INT16_MAX ? INT16_MAX", "> INT16_MAX ? INT16_MIN", "both rails"),
        ("return probe_stage1_step(&s->stage1, sample)", "return (void)s, sample", "ragged blocks"),
    ],
)
def test_stress_vectors_catch_what_the_recording_cannot(monkeypatch, old, new, vector):
    with_c_edited(monkeypatch, old, new)
    assert firgen.build(tables(LOWPASS)).report["checks"]["first_mismatch"]["vector"] == vector


def test_a_targets_own_kernel_is_run_and_a_wrong_one_fails_the_build(monkeypatch):
    need("arm-none-eabi-gcc")
    spec = tables(LOWPASS, code={"target": "cortex-m4"})
    assert firgen.build(spec).report["checks"]["tuned"] == {
        "target": "cortex-m4",
        "bit_exact": True,
    }
    with_c_edited(monkeypatch, "asr #15", "asr #14")
    result = firgen.build(spec)
    assert (result.passed, result.report["checks"]["bit_exact"]) == (False, False)
    assert result.report["checks"]["mismatches"] == 0
    assert result.files["probe.h"].startswith("/* FAILED: On an emulated cortex-m4")


def test_without_the_cross_compiler_a_note_says_that_the_kernel_was_not_run(monkeypatch):
    monkeypatch.setitem(
        CORES, "cortex-m4", replace(CORES["cortex-m4"], gcc="no-such-gcc", zig=None)
    )
    report = firgen.build(tables(LOWPASS, code={"target": "cortex-m4"})).report
    assert report["passed"]
    assert report["checks"]["tuned"]["bit_exact"] is None
    assert "not those for cortex-m4. no-such-gcc is not on the PATH" in " ".join(report["notes"])


def test_taps_quantized_to_nothing_fail():
    report = firgen.build(tables({"type": "fir", "coefficients": [1e-6] * 3})).report
    assert not report["passed"]
    assert report["checks"]["bit_exact"]
    assert "quantized to zero" in report["failures"][0]
    assert "SQNR" in report["failures"][1]


def test_sqnr_of_a_sine_follows_the_textbook_formula(recording):
    wire = tables({"type": "fir", "coefficients": [1]}, input={"full_scale": 1, "offset": 0})
    checks = firgen.build(wire, **recording(tone(7.1234))).report["checks"]
    assert checks["sqnr_db"] == pytest.approx(6.02 * 15 + 1.76, abs=0.2)


def test_an_offset_does_not_flatter_sqnr(recording):
    wire = tables({"type": "fir", "coefficients": [1]}, input={"full_scale": 1, "offset": 0})
    checks = firgen.build(wire, **recording(0.8 + tone(7.1234, 2**-6))).report["checks"]
    assert checks["sqnr_db"] == pytest.approx(6.02 * 10 + 1.76, abs=0.2)


@pytest.mark.parametrize(("taps", "delay"), [(101, 50), (100, 49.5)])
def test_the_delay_is_compensated_so_the_gain_is_the_noise_bandwidth(recording, taps, delay):
    report = firgen.build(tables(LOWPASS | {"taps": taps}), **recording(tone(37))).report
    expected = -10 * np.log10(np.sum(signal.firwin(taps, 100, fs=1000) ** 2))
    assert report["delay_samples"] == delay
    assert report["checks"]["input_snr_db"] == pytest.approx(5, abs=0.1)
    assert report["checks"]["snr_improvement_db"] == pytest.approx(expected, abs=0.3)


def test_snr_loss_is_what_rounding_noise_adds(recording):
    # Added noise of the power that rounding to Q7 has, one twelfth of a step squared: 3 dB.
    snr_db = 10 * np.log10(0.125 / (2.0**-14 / 12))
    spec = tables(
        {"type": "fir", "coefficients": [1]},
        fixed_point={"samples": "q7"},
        check={"input_snr_db": snr_db},
        input={"full_scale": 1, "offset": 0},
    )
    report = firgen.build(spec, **recording(tone(7.1234))).report
    assert report["checks"]["snr_loss_db"] == pytest.approx(3.01, abs=0.2)
    assert "SNR loss" in report["failures"][0]


def test_hum_falls_by_the_filters_attenuation_and_its_drift_band_is_reported(recording):
    stage = {"type": "bandstop", "window": "nuttall*welch", "cutoff": [45, 55], "taps": 401}
    noise = 0.01 * np.random.default_rng(0).standard_normal(20_000)
    report = firgen.build(tables(stage), **recording(tone(49.8) + noise)).report
    taps = np.array(report["stages"][0]["taps"]) / 32768
    worst = np.abs(signal.freqz(taps, 1, np.linspace(49.5, 50.5, 999), fs=1000)[1]).max()
    band = next(band for band in report["designs"][0]["bands"] if band["low_hz"] == 49.5)
    assert band["max_db"] == pytest.approx(20 * np.log10(worst), abs=0.001)
    assert report["response"]["notches"][0]["attenuation_db"] == pytest.approx(21.0, abs=0.1)
    line = next(line for line in report["checks"]["hum"] if line["frequency_hz"] == 50)
    assert line["before_db"] > 50
    assert 8 < line["before_db"] - line["after_db"] < 21


def test_a_weak_notch_is_called_so():
    stage = {"type": "bandstop", "window": "nuttall*welch", "cutoff": [45, 55], "taps": 201}
    assert "only 7.8 dB down at 50 Hz" in firgen.build(tables(stage)).report["notes"][0]


@pytest.mark.parametrize("stage", [{"type": "highpass", "cutoff": 5, "taps": 1001}, LOWPASS])
def test_the_dc_gain_of_the_integer_taps_is_reported(stage, recording):
    spec = tables(stage, code={"optimize": "size"})
    report = firgen.build(spec, **recording(tone(37, count=2000))).report
    assert report["response"]["dc_gain"] == pytest.approx(
        abs(sum(report["stages"][0]["taps"])) / 32768
    )
    assert report["response"]["dc_gain"] != pytest.approx(report["response"]["float_dc_gain"])


def test_a_flat_recording_proves_nothing_and_does_not_pass(recording):
    report = firgen.build(tables(LOWPASS), **recording(np.full(2000, 0.25))).report
    assert not report["passed"]
    assert "The recording is flat" in report["failures"][0]


def test_a_recording_too_short_to_measure_is_refused(recording):
    with pytest.raises(firgen.FirgenError, match="only 50 samples"):
        firgen.build(tables(LOWPASS), **recording(tone(37, count=50)))


def test_a_fractional_delay_moves_a_tone_exactly():
    time = np.arange(4000.0)
    moved = delayed(3 + np.sin(0.9 * time), 10.25)
    np.testing.assert_allclose(
        moved[100:-100], 3 + np.sin(0.9 * (time - 10.25))[100:-100], atol=0.005
    )
