import json

import numpy as np
import pytest
from scipy import signal

from firgen.codegen.render import render_code
from firgen.design.biquad import FloatBiquads
from firgen.design.model import Band, Design
from firgen.errors import FirgenError
from firgen.fixed.quantize import quantize
from firgen.spec import load_spec
from firgen.targets.host import HostRunner
from tests.support.biquads import butterworth, cascade_of, part_of, sections
from tests.support.filters import designed, tables

HIGH_PASS = butterworth("highpass", 0.5, 2)
BAND_PASS = butterworth("bandpass", [4, 40], 4)
FORMATS = ["q7", "q15", "q31"]


def gains(stage, hz, rate=500):
    """From the report's integers alone."""
    entry = stage.describe()
    rows = np.array([section["b"] + section["a"] for section in entry["sections"]], dtype=float)
    shifts = 2.0 ** (entry["input_shift"] - entry["output_shift"])
    return shifts * signal.freqz_sos(rows / rows[:, 3:4], np.asarray(hz, float), fs=rate)[1]


def write_spec(folder, stage, extra=""):
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in stage.items())
    (folder / "f.toml").write_text(f'name = "f"\nsample_rate = 500\n[[stage]]\n{keys}\n{extra}')
    return "f.toml"


def test_compiled_eeg_bandpass_follows_sosfilt_within_2_lsb_rms():
    noise = np.random.default_rng(0).integers(-16384, 16384, 100_000)
    expected = signal.sosfilt(signal.butter(4, [4, 40], "bandpass", fs=500, output="sos"), noise)
    with HostRunner(render_code(designed("eeg-bandpass"))) as runner:
        assert np.sqrt(np.mean((runner.run(noise) - expected) ** 2)) < 1


def test_a_high_pass_near_dc_gets_wider_coefficients_and_says_why():
    part = part_of(HIGH_PASS)
    assert part.stages[0].coefficient_bits == 32
    assert np.abs(gains(part.stages[0], [0, 0.5, 10])) == pytest.approx([0, 0.5**0.5, 1], abs=1e-4)
    assert "16-bit coefficients put the response off" in part.notes[1]
    assert not part.problems


def test_forcing_16_bits_on_it_fails_the_build_and_says_so(cli, tmp_path):
    spec = write_spec(tmp_path, HIGH_PASS, "[fixed_point]\ncoefficient_bits = 16")
    assert cli("build", spec, "--out", "out").status == 1
    header = (tmp_path / "out/f.h").read_text()
    assert header.startswith("/* FAILED: Stage 1: with 16-bit coefficients this is another filter")


@pytest.mark.parametrize("samples", FORMATS)
@pytest.mark.parametrize("stage", [HIGH_PASS, BAND_PASS], ids=["high-pass", "band-pass"])
def test_an_impulse_or_a_constant_settles_within_4_lsb_of_zero(stage, samples):
    cascade = cascade_of(stage, samples=samples)
    for fraction in (1, -1, 0.5, -0.25, 0.01):
        level = int(fraction * cascade.samples.max)
        for probe in (np.full(8000, level), np.pad([level], (0, 7999))):
            assert np.abs(cascade.run(probe)[6000:]).max() <= 4


def test_a_larger_residue_fails_the_build_unless_it_is_allowed(cli, tmp_path):
    stage, form = butterworth("lowpass", 30, 2), '[fixed_point]\nbiquad_form = "cmsis-q15"\n'
    outcome = cli("build", write_spec(tmp_path, stage, form), "--out", "out")
    assert outcome.status == 1
    assert "above max_residue_lsb = 4" in " ".join(outcome.out.split() + outcome.err.split())
    allowed = write_spec(tmp_path, stage, f"{form}[check]\nmax_residue_lsb = 10")
    assert cli("build", allowed, "--out", "out").status == 0


@pytest.mark.parametrize("samples", FORMATS)
@pytest.mark.parametrize(
    ("band_type", "cutoff", "order", "rate"),
    [
        ("lowpass", 1, 4, 1000),
        ("lowpass", 100, 3, 360),
        ("lowpass", 40, 20, 500),
        ("highpass", 0.05, 2, 2000),
        ("highpass", 249, 3, 500),
        ("bandpass", [0.5, 40], 4, 250),
        ("bandpass", [8, 13], 6, 1000),
        ("bandstop", [49, 51], 3, 1000),
    ],
)
def test_the_default_widths_keep_any_butterworth_true(band_type, cutoff, order, rate, samples):
    part = part_of(butterworth(band_type, cutoff, order), rate, samples=samples)
    stage, sos = part.stages[0], signal.butter(order, cutoff, band_type, fs=rate, output="sos")
    noise = np.random.default_rng(1).integers(stage.samples.min // 4, stage.samples.max // 4, 4000)
    error = np.sqrt(np.mean((stage.run(noise) - signal.sosfilt(sos, noise)) ** 2))
    assert error < max(1, stage.samples.max / 2**21)
    assert not part.problems


@pytest.mark.parametrize("samples", FORMATS)
def test_input_from_rail_to_rail_clips_the_output_and_leaves_the_state_true(samples):
    stage = cascade_of(butterworth("highpass", 2, 4), samples=samples)
    low, high = stage.samples.min, stage.samples.max
    square = np.tile(np.repeat([high, low], 300), 3)
    ideal = signal.sosfilt(signal.butter(4, 2, "highpass", fs=500, output="sos"), square)
    assert ideal.max() > 1.5 * high
    assert np.abs(stage.run(square) - np.clip(ideal, low, high)).max() < 3 + high * 1e-5


@pytest.mark.parametrize(
    "stage",
    [BAND_PASS, HIGH_PASS, butterworth("lowpass", 0.5, 4), butterworth("bandstop", [48, 52], 2)],
    ids=lambda stage: stage["type"],
)
def test_q31_passes_with_an_offset_a_thousand_times_the_signal(cli, tmp_path, stage):
    wander = signal.lfilter([1], [1, -0.98], np.random.default_rng(2).standard_normal(20_000))
    np.savetxt(tmp_path / "eeg.txt", 62_000 + 62 * wander / np.abs(wander).max())
    spec = write_spec(tmp_path, stage, '[fixed_point]\nsamples = "q31"')
    assert cli("build", spec, "--input", "eeg.txt", "--rate", 500, "--out", "out").status == 0
    assert json.loads((tmp_path / "out/report.json").read_text())["checks"]["sqnr_db"] > 60


@pytest.mark.parametrize("samples", ["q15", "q31"])
@pytest.mark.parametrize("stage", [BAND_PASS, HIGH_PASS, butterworth("lowpass", 30, 5)])
def test_coefficients_saved_and_loaded_again_are_the_same_integers(tmp_path, stage, samples):
    first = cascade_of(stage, samples=samples)
    np.savetxt(tmp_path / "sos.txt", [np.concatenate(factor) for factor in first.factors()])
    again = cascade_of({"type": "biquad", "file": str(tmp_path / "sos.txt")}, samples=samples)
    assert again.describe() == first.describe()


def test_the_order_and_the_gains_of_the_given_sections_do_not_matter():
    sos = signal.ellip(4, 0.5, 50, [4, 40], "bandpass", fs=500, output="sos")
    shuffled = sos[[2, 0, 3, 1]]
    shuffled[:, :3] *= [[2.0**20], [2.0**-30], [2.0**10], [1]]
    assert cascade_of(sections(shuffled)) == cascade_of(sections(sos))


def test_cheap_arithmetic_is_picked_where_it_is_true():
    exact = cascade_of(sections([[0.25, 0.25, 0, 1, 0.25, 0]]))
    assert (exact.coefficient_bits <= 16, exact.state_bits) == (True, 16)
    assert cascade_of(BAND_PASS, samples="q7").accumulator_bits <= 32
    assert not any(any(section.error_feedback) for section in cascade_of(BAND_PASS).sections)


def test_a_higher_limit_on_the_residue_allows_narrower_state():
    stage = butterworth("bandstop", [48, 52], 2)
    widths = []
    for limit in (4, 64):
        options = {"fixed_point": {"samples": "q31"}, "check": {"max_residue_lsb": limit}}
        widths.append(designed(tables(stage, **options)).stages[0].state_bits)
    assert widths[0] > 32 >= widths[1]


@pytest.mark.parametrize("quantizer", ["round", "optimal"])
@pytest.mark.parametrize("samples", FORMATS)
def test_required_bands_stay_met(samples, quantizer):
    sos = signal.ellip(3, 0.08, 62, [45.4, 55], "bandstop", fs=1000, output="sos")
    flat = {"min_gain": 10 ** (-0.1 / 20), "max_gain": 10 ** (0.1 / 20)}
    bands = (Band("pass", 0, 45, **flat), Band("stop", 49.5, 50.5, max_gain=1e-3))
    options = {"samples": samples, "quantizer": quantizer}
    spec = load_spec(tables(sections(sos), fixed_point=options))
    (stage,) = quantize(
        Design((FloatBiquads(sos[:1]), FloatBiquads(sos[1:])), "", spec.sample_rate, bands), spec
    ).stages
    assert np.abs(gains(stage, np.linspace(49.5, 50.5, 2000), 1000)).max() <= 1e-3
    assert np.abs(20 * np.log10(np.abs(gains(stage, np.linspace(0, 45, 4000), 1000)))).max() <= 0.1


def test_auto_gives_the_fewest_bits_with_which_the_build_passes(cli, tmp_path):
    def build(bits):
        spec = write_spec(tmp_path, BAND_PASS, f"[fixed_point]\ncoefficient_bits = {bits}")
        return cli("build", spec, "--out", "out").status

    assert build('"auto"') == 0
    bits = json.loads((tmp_path / "out/report.json").read_text())["stages"][0]["coefficient_bits"]
    assert build(bits - 1) == 1


@pytest.mark.parametrize("bits", [2, 3, 5, 8])
def test_too_few_bits_give_a_stable_filter_and_a_problem(bits):
    part = part_of(BAND_PASS, coefficient_bits=bits)
    assert part.stages[0].coefficient_bits <= bits
    assert all(np.abs(np.roots(a)).max(initial=0) < 1 for _, a in part.stages[0].factors())
    assert "another filter" in part.problems[0]


@pytest.mark.parametrize(
    ("stage", "options", "words"),
    [
        (butterworth("lowpass", 1e-4, 2), {}, "time constant of 1.13e.06 samples"),
        (sections([[1e12, 0, 0, 1e-12, 0, 0]] * 64), {}, "gain peaks at inf"),
        (sections([[1e-9, 0, 0, 1, 0, 0]]), {}, "gain peaks at 1e-09"),
        (BAND_PASS, {"samples": "q31", "biquad_form": "cmsis-q15"}, "too narrow for q31"),
        (BAND_PASS, {"coefficient_bits": 20, "biquad_form": "cmsis-q15"}, "coefficient_bits = 20"),
    ],
)
def test_what_cannot_be_built_is_refused(stage, options, words):
    with pytest.raises(FirgenError, match=words):
        part_of(stage, **options)


def test_sections_without_their_gain_draw_a_note():
    assert "The gain peaks at 400" in part_of(sections([[1, 2, 1, 1, -1.8, 0.81]])).notes[-1]
