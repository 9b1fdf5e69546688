"""The accuracy and host speed of eeg-bandpass, and what the optimal quantizer gains on biquads."""

import sys
import timeit

import numpy as np
from scipy import signal

from firgen.codegen.render import render_code
from firgen.design.model import Context
from firgen.design.response import response
from firgen.fixed.biquad.forms import has_unit_dc_gain
from firgen.fixed.model import Filter
from firgen.search.realize import realize
from firgen.spec import load_spec
from firgen.targets.host import HostRunner

SAMPLES = 650_000
MOST_ERROR_LSB = 2
RATE = 500
BUTTERWORTHS = [
    ("lowpass", 40, 4),
    ("lowpass", 20, 6),
    ("lowpass", 100, 3),
    ("highpass", 10, 4),
    ("bandpass", [4, 40], 4),
    ("bandstop", [45, 55], 2),
]
WIDTHS = (8, 10, 12, 14, 16)


def filter_for(source):
    spec = load_spec(source)
    return Filter(spec, (realize(spec.stage[0], Context(spec, spec.sample_rate, list)),))


def preset():
    filter_ = filter_for("eeg-bandpass")
    noise = np.random.default_rng(0).integers(-(2**14), 2**14, SAMPLES).astype(np.int16)
    sos, floats = signal.butter(4, [4, 40], "bandpass", fs=RATE, output="sos"), noise.astype(float)
    with HostRunner(render_code(filter_)) as runner:
        error = np.sqrt(np.mean((runner.run(noise) - signal.sosfilt(sos, floats)) ** 2))
        jobs = {
            "sosfilt": lambda: signal.sosfilt(sos, floats),
            "the C": lambda: runner.process(noise),
            "the model": lambda: filter_.run(noise),
        }
        seconds = {name: min(timeit.repeat(job, number=1, repeat=3)) for name, job in jobs.items()}
    print(f"eeg-bandpass is {error:.2f} LSB rms from sosfilt (goal: {MOST_ERROR_LSB})")
    for name, taken in seconds.items():
        ratio = seconds["sosfilt"] / taken
        print(
            f"{name}: {SAMPLES / taken / 1e6:.3g} million samples a second, {ratio:.2g} x sosfilt"
        )
    return error


def search():
    hz, gains_db, held = np.linspace(0, RATE / 2, 10_001), [], []
    for band_type, cutoff, order in BUTTERWORTHS:
        stage = {"type": band_type, "cutoff": cutoff, "order": order}
        for bits in WIDTHS:
            errors = []
            for quantizer in ("round", "optimal"):
                options = {"coefficient_bits": bits, "quantizer": quantizer}
                tables = {"sample_rate": RATE, "stage": [stage], "fixed_point": options}
                filter_ = filter_for({"name": "probe", **tables})
                ideal = response(filter_.float_stages, hz, RATE)
                errors.append(np.abs(response(filter_.stages, hz, RATE) - ideal).max())
            gains_db.append(20 * np.log10(errors[0] / errors[1]))
            if band_type in ("lowpass", "bandstop"):
                held.append(has_unit_dc_gain(filter_.stages[0]))
    print(
        f"optimal lowers the peak error by {np.mean(gains_db):.1f} dB on average over "
        f"{len(gains_db)} cases ({min(gains_db):.1f} to {max(gains_db):.1f}), and the gain at DC "
        f"is exactly 1 in {sum(held)} of {len(held)}"
    )


if __name__ == "__main__":
    error_lsb = preset()
    search()
    sys.exit(bool(error_lsb > MOST_ERROR_LSB))
