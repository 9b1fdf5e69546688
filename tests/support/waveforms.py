"""Short recordings and builds for the tests of what a filter does to a waveform."""

import numpy as np

import firgen
from firgen.recordings.builtin import builtin_recording
from firgen.recordings.resample import resampled
from tests.support.filters import tables

FIRST_ORDER = {"type": "highpass", "cutoff": 0.05, "order": 1}
SECOND_ORDER = {"type": "highpass", "cutoff": 0.67, "order": 2}
WIRE = {"type": "fir", "coefficients": [1]}


def ecg_mv(rate=500, seconds=8):
    return resampled(builtin_recording("ecg"), rate).values[: seconds * rate]


def saved(folder, values, unit="mV"):
    path = folder / "signal.csv"
    np.savetxt(path, values, "%.9f", header=f"II ({unit})" if unit else "II", comments="")
    return path


def built(folder, values, *stages, unit="mV", sample_rate=500, **others):
    spec = tables(*stages, sample_rate=sample_rate, **others)
    return firgen.build(spec, input=saved(folder, values, unit), rate=sample_rate)


def notes_of(result):
    return " ".join(result.report["notes"])
