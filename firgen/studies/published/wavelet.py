"""Study 4: a Butterworth band-pass against a stationary wavelet denoiser."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from firgen import metrics
from firgen.arrays import Floats
from firgen.recordings.model import Signal
from firgen.recordings.noise import make_trial
from firgen.recordings.select import select_signal
from firgen.spec import load_spec
from firgen.studies.published.model import Heading, Reproduction, ResultTable, computed, printed
from firgen.studies.published.paths import Pair, built, outputs, preset
from firgen.studies.published.plots import psd_panel, time_panel
from firgen.verify.align import delayed

# Not stated in the paper, but its MSE and PSNR give this.
_PEAK = 256
# Cut from both ends: the first holds the transients, and the last has no output once aligned.
_EDGE_SECONDS = 3
# Noise this far down leaves the calibration to the recording's own.
_NO_ADDED_NOISE = {"input_snr_db": 60}


def study() -> Reproduction:
    paper, spec = printed("wavelet"), load_spec("eeg-wavelet")
    signal, rate = select_signal(spec), spec.sample_rate
    trial = make_trial(signal.stretches(), rate, spec.check, ())
    raw = signal.recording.values
    clean, noisy = (signal.scaling.values(each[0]) for each in (trial.clean, trial.noisy))
    of_raw, of_noisy = _filtered(raw, signal, _NO_ADDED_NOISE), _filtered(noisy, signal, {})
    raw, clean, noisy = (_trimmed(each, rate) for each in (raw, clean, noisy))
    shown = {name: pair[1] for name, pair in of_noisy.items()}
    plots = {
        "signals": [
            time_panel(name, {"signal": x[:1000], "clean": clean[:1000]}, rate, "µV")
            for name, x in {"With white noise": noisy, **shown}.items()
        ],
        "psd": [
            psd_panel(title, signals, rate, rate / 2, (-60, 15))
            for title, signals in {
                "The recording as it is": {"raw": raw, **{k: v[1] for k, v in of_raw.items()}},
                "With white noise": {"noisy": noisy, **shown, "clean": clean},
            }.items()
        ],
    }
    tables = [
        _against_raw(raw, of_raw, paper),
        _against_clean(clean, noisy, of_noisy, spec.check.input_snr_db),
        _bands(raw, of_raw, rate),
    ]
    return Reproduction(paper["source"], f"the {signal.recording.source} at 500 Hz", tables, plots)


def _trimmed(values: Floats, rate: float) -> Floats:
    edge = round(_EDGE_SECONDS * rate)
    return values[edge:-edge]


def _filtered(values: Floats, signal: Signal, check: Mapping[str, Any]) -> dict[str, Pair]:
    """Both filters' outputs, lined up with their input."""
    filters = {
        "Butterworth": built(preset("eeg-bandpass")),
        "wavelet": built({**preset("eeg-wavelet", artifact_threshold="auto"), "check": check}),
    }
    results = {}
    for name, each in filters.items():
        # The band-pass has no phase shift mid-band. Taking out its group delay would add one,
        # and turn the alpha rhythm nearly upside down.
        delay = each.filter.delay.samples if each.filter.delay.at_hz is None else 0
        ideal, fixed = (
            _trimmed(delayed(output, -delay), signal.recording.sample_rate)
            for output in next(outputs([each], values, signal.scaling))
        )
        results[name] = ideal, fixed
    return results


def _against_raw(raw: Floats, results: Mapping[str, Pair], paper: Mapping[str, Any]) -> ResultTable:
    measures = {
        ("MSE", "mse"): partial(metrics.mse, raw),
        ("PSNR (dB)", "psnr_db"): partial(metrics.psnr_db, raw, peak=_PEAK),
    }
    channels = [
        Heading(f"published_{name.lower()}", f"{name}\npublished", 2)
        for name in ("Fp1", "Fz", "Pz")
    ]
    ours = computed("value", "Built-in", 3)
    return ResultTable(
        "raw",
        f"The output against the raw input, with a peak of {_PEAK} (Tables I and II)",
        [Heading("figure", "Figure"), Heading("filter", "Filter"), *channels, *ours],
        [
            (label, name, *paper[key][name], *map(measure, pair))
            for (label, key), measure in measures.items()
            for name, pair in results.items()
        ],
        "This measures how little a filter changes, so one that does nothing would win. The "
        "paper's recording is private: compare the order of the filters, not the figures.",
    )


def _against_clean(
    clean: Floats, noisy: Floats, results: Mapping[str, Pair], input_snr_db: float
) -> ResultTable:
    measures = (partial(metrics.mse, clean), partial(metrics.snr_improvement_db, clean, noisy))
    rows: list[list[object]] = [
        ["none", metrics.mse(clean, noisy), None, measures[1](noisy), None],
        *(
            [name, *(measure(output) for measure in measures for output in pair)]
            for name, pair in results.items()
        ),
    ]
    return ResultTable(
        "clean",
        f"The output against a known clean signal, under white noise at {input_snr_db:g} dB",
        [
            Heading("filter", "Filter"),
            *computed("mse", "MSE (µV²)", 3),
            *computed("improvement_db", "Improved (dB)"),
        ],
        rows,
        "What the band-pass removes of the EEG itself, and the phase that it adds, count as error.",
    )


def _bands(raw: Floats, results: Mapping[str, Pair], rate: float) -> ResultTable:
    signals = [raw, *(output for pair in results.values() for output in pair)]
    powers = [metrics.band_powers(signal, rate) for signal in signals]
    columns = [column for name in results for column in computed(name.lower(), name, 3)]
    return ResultTable(
        "bands",
        "Power in the EEG bands, in µV²",
        [Heading("band", "Band"), Heading("raw", "Raw", 3), *columns],
        [(band, *(power[band] for power in powers)) for band in powers[0]],
    )
