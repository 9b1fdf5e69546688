"""The hum bench: what the adaptive notch leaves on clean ECG with known hum, beside fixed notches.

    python benchmarks/hum.py RECORDINGS

RECORDINGS holds mitdb/115, 118 and 124 and ptbdb/s0010_re from PhysioNet. It defaults to
$FIRGEN_RECORDINGS. The exit status is 1 if a goal is missed.
"""

import os
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import signal

from firgen.codegen.render import render_code
from firgen.pipeline import make_filter
from firgen.recordings.read import read_recording
from firgen.recordings.select import select_signal
from firgen.spec import load_spec
from firgen.targets.cost import measure
from firgen.targets.host import HostRunner

RATE = 500
SETTLED = 5 * RATE
RECORDS = [
    ("mitdb/115", 1, 50),
    ("mitdb/118", 1, 50),
    ("mitdb/124", 1, 50),
    ("ptbdb/s0010_re", "v2", 60),
    ("ptbdb/s0010_re", "v3", 60),
]


def _wander(time):
    return 0.2 * np.sin(2 * np.pi * time / 40)


# The amplitude in µV and the offset in Hz, by the time in seconds; and the goal in µV rms.
CASES = {
    "No hum": (lambda time: 0, lambda time: 0, 1.5),
    "Weak": (lambda time: 50, _wander, 2.5),
    "Strong": (lambda time: 500, _wander, 4),
    "Breathing": (lambda time: 500 + 100 * np.sin(2 * np.pi * 0.25 * time), lambda time: 0.05, 7),
    "Wrong clock": (lambda time: 500, lambda time: -1.2, 4),
}
# Full scale and the electrodes' offset, in µV.
SCALES = {"q15": (8_000, 0), "q31": (400_000, 250_000)}
WIDTHS_HZ = np.geomspace(0.25, 16, 19)
MOST_CYCLES = {"cortex-m4": 150, "cortex-m0": 400}
ADAPTIVE = {"type": "notch", "method": "adaptive", "mains": "auto", "harmonics": 3}


def clean_signals(folder):
    """The first minute of each record in µV at RATE, with the mains to add to it."""
    signals = []
    for name, channel, mains in RECORDS:
        recording = read_recording(Path(folder) / name, channel=channel)
        rate = round(recording.sample_rate)
        microvolts = 1000 * recording.values[: 60 * rate]
        signals.append((signal.resample_poly(microvolts, RATE, rate, padtype="line"), mains))
    return signals


def hum(case, mains, length, rate=RATE):
    amplitude, offset, _ = CASES[case]
    time = np.arange(length) / rate
    phase = 2 * np.pi * np.cumsum(np.full(length, mains) + offset(time)) / rate
    wave = np.sin(phase) + 0.1 * np.sin(2 * phase + 1) + 0.2 * np.sin(3 * phase + 2)
    return amplitude(time) * wave


def filter_for(stage, samples="q15", rate=RATE, **code):
    tables = {"sample_rate": rate, "stage": [stage], "fixed_point": {"samples": samples}}
    spec = load_spec({"name": "probe", "code": code, **tables})
    return make_filter(spec, select_signal(spec))


@contextmanager
def compiled(filter_):
    """The C as a function from µV to µV, at its format's scale and with its delay taken out."""
    samples, delay = filter_.samples, round(filter_.delay.samples)
    full_scale, offset = SCALES[samples.name]

    def run(microvolts):
        output = runner.run(samples.quantize((microvolts + offset) / full_scale))
        return (samples.fractions(output) * full_scale - offset)[delay:]

    with HostRunner(render_code(filter_)) as runner:
        yield run


def biquad_notches(width_hz, mains):
    """SciPy's notch at each of the three lines, in floating point."""
    rows = [
        np.concatenate(signal.iirnotch(k * mains, k * mains / width_hz, RATE)) for k in (1, 2, 3)
    ]
    return lambda microvolts: signal.sosfilt(rows, microvolts)


def errors(runs, case, signals):
    """The mean of the records' rms errors, and the largest single error. `runs` is by mains."""
    found = []
    for clean, mains in signals:
        output = runs[mains](clean + hum(case, mains, len(clean)))
        found.append((output - clean[: len(output)])[SETTLED:])
    return np.mean([np.sqrt(np.mean(x**2)) for x in found]), max(np.abs(x).max() for x in found)


def error_table(signals):
    notches = [{mains: biquad_notches(hz, mains) for mains in (50, 60)} for hz in WIDTHS_HZ]
    with (
        compiled(filter_for(ADAPTIVE, "q15")) as q15,
        compiled(filter_for(ADAPTIVE, "q31")) as q31,
        compiled(filter_for({"type": "notch", "mains": 50, "harmonics": 3})) as fixed50,
        compiled(filter_for({"type": "notch", "mains": 60, "harmonics": 3})) as fixed60,
    ):
        print("Error in µV: the mean rms of five records (and the largest single error)\n")
        print("| Case | Goal | Adaptive, Q15 | Adaptive, Q31 | Best fixed biquad | Default notch |")
        print("|---|--:|--:|--:|--:|--:|")
        met = True
        for case, (*_, goal) in CASES.items():
            ours = [errors({50: run, 60: run}, case, signals) for run in (q15, q31)]
            best = min(errors(runs, case, signals) for runs in notches)
            default = errors({50: fixed50, 60: fixed60}, case, signals)
            cells = [f"{rms:.1f} ({peak:.0f})" for rms, peak in (*ours, best, default)]
            print(f"| {case} | {goal:g} | {' | '.join(cells)} |")
            met &= all(rms <= goal for rms, _ in ours)
    return met


def cost_table():
    print("\nThree harmonics, one sample a call. Cycles are estimated, but for AVR's.\n")
    print("| Core | Samples | Cycles | Longest call | Flash | RAM |\n|---|---|--:|--:|--:|--:|")
    met = True
    for core in (*MOST_CYCLES, "avr"):
        for samples in SCALES:
            cost = measure(filter_for(ADAPTIVE, samples, target=core, block_size=1))
            figures = cost.cycles, cost.worst_call, cost.flash_bytes, cost.ram_bytes
            print(f"| {core} | {samples.upper()} | {' | '.join(f'{x:,.0f}' for x in figures)} |")
            met &= cost.bit_exact and (
                samples == "q31" or cost.cycles <= MOST_CYCLES.get(core, 1e9)
            )
    return met


if __name__ == "__main__":
    folder = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("FIRGEN_RECORDINGS")
    if not folder:
        sys.exit(__doc__)
    sys.exit(not all([error_table(clean_signals(folder)), cost_table()]))
