import numpy as np
import pytest
import pywt
from scipy.signal import welch

import firgen
from firgen import load_spec
from firgen.design.model import Context
from firgen.design.response import gain_at, linear_phase_delay
from firgen.design.wavelet import FloatWavelet, design_wavelet
from firgen.recordings.select import select_signal
from tests.support.filters import designed, tables

NOISE = np.random.default_rng(0).standard_normal(2**16)


def calibrated(*stretches, **keys):
    spec = load_spec(tables({"type": "wavelet", **keys}))
    return design_wavelet(spec.stage[0], Context(spec, spec.sample_rate, lambda: stretches))


@pytest.mark.parametrize("artifacts", [None, 0, 0.05])
@pytest.mark.parametrize(
    ("wavelet", "levels"), [("db3", 5), ("haar", 1), ("haar", 7), ("sym8", 3), ("coif2", 4)]
)
def test_the_reference_equals_pywavelets_away_from_the_edges(wavelet, levels, artifacts):
    signal, thresholds = 0.3 * NOISE[:2048], tuple(0.2 / level for level in range(1, levels + 1))
    slow, *details = pywt.swt(signal, wavelet, levels, trim_approx=True, norm=True)
    details = [pywt.threshold(d, t, "soft") for d, t in zip(details, thresholds[::-1], strict=True)]
    slow = slow if artifacts is None else np.clip(slow, -artifacts, artifacts)
    expected = pywt.iswt([slow, *details], wavelet, norm=True)
    stage = FloatWavelet(wavelet, thresholds, artifacts)
    delay = (pywt.Wavelet(wavelet).dec_len - 1) * (2**levels - 1)
    assert linear_phase_delay([stage]) == delay
    np.testing.assert_allclose(stage.run(signal)[2 * delay :], expected[delay:-delay], atol=1e-10)


@pytest.mark.parametrize("length", [0, 1, 7, 1001])
def test_any_length_comes_out_as_long_as_it_went_in(length):
    assert len(FloatWavelet("db3", (0.1,) * 4).run(NOISE[:length])) == length


def test_removing_the_approximation_is_a_high_pass_with_the_stated_response():
    stage = FloatWavelet("db3", (0, 0, 0), 0)
    np.testing.assert_allclose(stage.run(np.eye(71)[0]), stage.factors()[0][0], atol=1e-12)
    assert gain_at([stage], 0, 1000) < 1e-12
    assert gain_at([stage], 250, 1000) == pytest.approx(1)


def test_thresholds_follow_bayes_shrink():
    # Haar's level 2 passes a sine at an eighth of the rate with a gain of cos(π/8) sin(π/4).
    sine = 0.1 * np.sin(np.pi / 4 * np.arange(len(NOISE)))
    noisy = sine + 0.2 * NOISE
    sigma = np.median(np.abs(np.diff(noisy) / 2)) / 0.6745
    power = (0.1 * np.cos(np.pi / 8) * np.sin(np.pi / 4)) ** 2 / 2 + 0.2**2 / 4
    expected = sigma**2 / 2 / np.sqrt(power - sigma**2 / 2)
    thresholds = calibrated(noisy, wavelet="haar", levels=2).details["thresholds"]
    assert thresholds[1] == pytest.approx(expected, rel=0.05)


def test_a_level_that_holds_only_noise_is_emptied():
    stage = calibrated(0.1 * NOISE, levels=3).stages[0]
    # An eighth of white noise's power is in the approximation, and less comes back out of it.
    assert np.var(stage.run(0.1 * NOISE)) < 0.01 / 8


def test_an_offset_and_gaps_do_not_move_the_thresholds():
    signal = np.cumsum(NOISE) * 1e-3 + 0.02 * NOISE[::-1]
    whole = calibrated(signal).details["thresholds"][2:]
    pieces = calibrated(*np.split(signal + 0.5, [3, 30_000])).details["thresholds"][2:]
    assert pieces == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize("signal", [np.zeros(999), NOISE[:1] / 9, NOISE[:20] / 9])
def test_a_flat_or_short_recording_gives_usable_thresholds(signal):
    details = calibrated(signal, artifact_threshold="auto").details
    assert all(0 <= each <= 1 for each in (*details["thresholds"], details["artifact_threshold"]))


def test_calibration_takes_out_blinks_and_keeps_the_rest():
    clean, blinks = 0.02 * NOISE, np.zeros(len(NOISE))
    for start in range(1000, 60_000, 3000):
        blinks[start : start + 300] = 0.5 * np.hanning(300)
    stage = calibrated(clean + blinks, thresholds=[0] * 5, artifact_threshold="auto").stages[0]
    assert np.abs(stage.run(clean + blinks)[155:] - clean[:-155]).max() < 0.05
    assert np.std(stage.run(clean)[155:] - clean[:-155]) < 0.01 * clean.std()


def test_an_offset_that_defeats_the_artifact_threshold_is_noted():
    notes = calibrated(0.5 + 0.02 * NOISE, artifact_threshold="auto").notes
    assert "high-pass first" in notes[-1]


def test_behind_a_notch_the_thresholds_fit_the_recordings_own_noise():
    notch = {"type": "bandstop", "cutoff": [40, 60], "taps": 401, "window": "nuttall"}
    cascade = tables(notch, {"type": "wavelet"})
    own = designed(cascade).float_stages[1].thresholds
    added = designed({**cascade, "check": {"noise": "white"}}).float_stages[1].thresholds
    assert all(0 < small < large / 10 for small, large in zip(own, added, strict=True))


def test_the_digest_covers_calibrated_thresholds_and_they_can_be_copied():
    spec = tables({"type": "wavelet"}, sample_rate=360)
    usual, quiet = designed(spec), designed({**spec, "check": {"input_snr_db": 20}})
    assert usual.digest != quiet.digest
    for thresholds in (usual.stages[0].describe(), usual.parts[0].design.details):
        given = {"type": "wavelet", "thresholds": thresholds["thresholds"]}
        assert designed(tables(given)).stages == usual.stages


def alpha_kept_db(filter_, given):
    output = filter_.samples.fractions(filter_.run(filter_.samples.quantize(given)))
    hz, (before, after) = welch(
        np.array([given[1000:-155], output[1155:]]), 250, nperseg=500, detrend="linear"
    )
    alpha = (hz >= 8) & (hz <= 13)
    return 10 * np.log10(after[alpha].sum() / before[alpha].sum())


@pytest.mark.parametrize("channel", [1, 7])
def test_drift_does_not_make_the_thresholds_swallow_the_alpha_band(recordings, channel):
    recording = {"file": str(recordings / "text" / "openbci-v6.txt"), "channel": channel}
    spec = load_spec(tables({"type": "wavelet"}, sample_rate=250, input=recording))
    assert alpha_kept_db(designed(spec), max(select_signal(spec).stretches(), key=len)) > -3


@pytest.mark.parametrize(("thresholds", "noted"), [([0.5] * 3, True), ([0.5, 0.5, 0.001], False)])
def test_thresholds_that_empty_every_level_get_a_note(thresholds, noted):
    stage = {"type": "wavelet", "levels": 3, "thresholds": thresholds}
    notes = firgen.build(tables(stage, sample_rate=500)).report["notes"]
    assert any("empty every level" in note for note in notes) == noted
