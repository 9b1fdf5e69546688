from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import firgen
from firgen.fixed.biquad.model import FixedBiquads
from firgen.verify.recovery import glitch_failures, with_glitch
from tests.support.biquads import butterworth, cascade_of, random_sos, sections
from tests.support.filters import designed, tables

LOOSE = {"max_residue_lsb": 64}
FORCED = {"samples": "q31", "biquad_form": "cmsis-32x64"}


def glitched(hz, level, rate, seconds):
    return with_glitch(level * np.sin(2 * np.pi * hz * np.arange(seconds * rate) / rate), 2 * rate)


def last_error(filter_, given):
    output = filter_.samples.fractions(filter_.run(filter_.samples.quantize(given)))
    return np.abs(output - filter_.run_float(given))[-500:].max()


def notch(**fixed_point):
    stage = butterworth("bandstop", [49, 51], 1)
    fixed_point = {"samples": "q31", **fixed_point}
    return designed(tables(stage, sample_rate=500, fixed_point=fixed_point, check=LOOSE))


def test_a_notch_recovers_from_a_glitch_that_locks_a_clamped_one():
    given = glitched(61, 0.9, 500, 10)
    assert last_error(notch(biquad_form="cmsis-q31"), given) > 1
    assert last_error(notch(), given) < 1e-6
    assert "could lock up" in " ".join(notch().parts[0].notes)


@pytest.mark.parametrize("seed", range(25))
def test_every_chosen_form_forgets_any_overload(seed):
    random = np.random.default_rng(seed)
    stage = cascade_of(
        sections(random_sos(random)), samples="q31", check={"max_residue_lsb": 10**6}
    )
    assert stage.hazard is None
    sos = [np.concatenate(factor) for factor in stage.factors()]
    tone = np.sin(random.uniform(0, np.pi) * np.arange(3 * stage.settling + 300))
    tone *= 0.95 / max(1, np.abs(signal.sosfilt(sos, tone)[stage.settling :]).max())
    tone[:100] = random.choice([-1, 1], 100)
    output = stage.run(stage.samples.quantize(tone)) / 2**31
    assert np.abs(output - signal.sosfilt(sos, tone))[-100:].max() < 0.01


def test_a_well_damped_section_keeps_its_clamp():
    # |a1| + |a2| is 1.8, but |a2| times the peak of the poles' response is 0.49 * 1.31.
    stage = cascade_of(butterworth("lowpass", 40, 2), samples="q31", check=LOOSE)
    assert stage.bounds.clamps == (True,)
    assert stage.hazard is None


def forced_build(tmp_path, given):
    np.savetxt(tmp_path / "tone.txt", given)
    recording = {"file": str(tmp_path / "tone.txt"), "rate": 250, "full_scale": 1, "offset": 0}
    stage = butterworth("highpass", 0.5, 2)
    spec = tables(stage, sample_rate=250, fixed_point=FORCED, input=recording)
    return firgen.build(spec, out=tmp_path / "out")


def test_a_forced_form_that_can_lock_up_says_so_with_its_safe_level(tmp_path):
    result = forced_build(tmp_path, 0.2 * np.sin(2 * np.pi * 13 * np.arange(7500) / 250))
    sos = signal.butter(2, 0.5, "highpass", fs=250, output="sos")
    safe = 1 / np.abs(signal.sosfilt(sos, signal.unit_impulse(9999))).sum()
    words = f"under {np.floor(safe * 1000) / 1000:g} of full scale"
    header = " ".join((tmp_path / "out" / "probe.h").read_text().replace("*", "").split())
    assert result.passed
    assert "lock up" in header
    assert words in header
    assert any(note.count("Warning: ") and words in note for note in result.report["notes"])


def test_a_recording_that_locks_a_forced_form_up_fails_the_build(tmp_path):
    failures = forced_build(tmp_path, glitched(13, 0.2, 250, 30)).report["failures"]
    assert any("Stage 1 does not recover" in failure for failure in failures)


def test_the_glitch_fails_a_filter_that_locks_up_unannounced():
    class Silent(FixedBiquads):
        hazard = None

    filter_ = designed(tables(butterworth("highpass", 0.5, 2), sample_rate=250, fixed_point=FORCED))
    (part,), (stage,) = filter_.parts, filter_.stages
    silent = Silent(**{name: getattr(stage, name) for name in stage.__dataclass_fields__})
    filter_ = replace(filter_, parts=(replace(part, stages=(silent,)),))
    (failure,) = glitch_failures(filter_, filter_.run)
    assert "does not recover" in failure
    assert glitch_failures(notch(), notch().run) == []
