"""Designs from requirements: how good they are, what they cost and how long they take.

Each time is that of a whole build with an empty cache. Name sections to run only those:
swarm, series, equiripple, cycles, notches, sums, large. `cycles`, `sums` and `large` need a
compiler for Cortex-M, and `cycles` needs CMSIS-DSP too.
"""

import os
import sys
import tempfile
import time
from itertools import product

import numpy as np
from scipy import signal

import firgen
from firgen.codegen.render import render_code
from firgen.pipeline import make_filter
from firgen.recordings.select import select_signal
from firgen.spec import load_spec
from firgen.targets.cmsis_dsp import SOURCES_VARIABLE, find_sources, measure_peers
from firgen.targets.cost import measure
from firgen.targets.host import HostRunner

NARROW_NOTCH = {
    "type": "bandstop",
    "method": "equiripple",
    "passband": [45, 55],
    "stopband": [49.5, 50.5],
    "ripple_db": 0.1,
}


def spec_of(stage, rate=1000, **tables):
    return {"name": "bench", "sample_rate": rate, "stage": [stage], **tables}


def stage_of(preset, **keys):
    return {**load_spec(preset).tables()["stage"][0], **keys}


def timed_build(spec):
    start = time.perf_counter()
    report = firgen.build(spec).report
    return report, time.perf_counter() - start


def filter_for(source):
    spec = load_spec(source)
    return make_filter(spec, select_signal(spec))


def taps_db(report, low_hz, high_hz):
    (stage,) = report["stages"]
    taps = np.array(stage["taps"]) / 2 ** stage["shift"]
    gain = signal.freqz(taps, 1, np.linspace(low_hz, high_hz, 8000), fs=report["sample_rate"])[1]
    return 20 * np.log10(np.abs(gain) + 1e-15)


def tone_figures(spec):
    """The least depth and the most ripple of the compiled C in dB, by tones across each band."""
    filter_ = filter_for(spec)
    samples, start = filter_.samples, filter_.settling
    gains = {"pass": [], "stop": []}
    with HostRunner(render_code(filter_)) as runner:
        for band in (each for each in filter_.parts[0].design.bands if each.role != "free"):
            for hz in np.linspace(band.low_hz, band.high_hz, 23):
                phase = 2 * np.pi * hz / filter_.spec.sample_rate * np.arange(start + 4000)
                output = samples.fractions(runner.run(samples.quantize(0.7 * np.cos(phase))))
                waves = np.column_stack([np.cos(phase), np.sin(phase)])[start:]
                fit = np.linalg.lstsq(waves, output[start:], rcond=1e-6)[0]
                gains[band.role].append(20 * np.log10(np.hypot(*fit) / 0.7 + 1e-15))
    return -max(gains["stop"]), max(np.abs(gains["pass"]))


def swarm():
    print("The paper's benchmark (goal: 31.8 dB in 5 s)\nSeed  Depth dB  Ripple  Seconds")
    for seed in range(10):
        report, seconds = timed_build(spec_of(stage_of("mpso-lowpass", seed=seed)))
        depth = -taps_db(report, 275, 500).max()
        ripple = np.abs(10 ** (taps_db(report, 0, 225) / 20) - 1).max()
        print(f"{seed:4}  {depth:8.2f}  {ripple:.4f}  {seconds:7.1f}", flush=True)
        yield report["passed"] and depth >= 31.8 and ripple <= 0.118 and seconds < 5


def series():
    report, seconds = timed_build("mpso-notch")
    depth, ripple = tone_figures("mpso-notch")
    print(f"{report['designs'][0]['summary']}: {depth:.1f} dB, ±{ripple:.2f} dB, {seconds:.1f} s")
    yield report["passed"] and depth >= 40 and ripple <= 0.5 and seconds < 30


def equiripple():
    print("The narrow notch, as deep as ±0.1 dB allows\nTaps  Depth dB  Peak dB  Seconds")
    for taps in range(301, 542, 20):
        report, seconds = timed_build(spec_of({**NARROW_NOTCH, "taps": taps}))
        depth, peak = -taps_db(report, 49.5, 50.5).max(), taps_db(report, 0, 500).max()
        print(f"{taps:4}  {depth:8.1f}  {peak:7.3f}  {seconds:7.1f}", flush=True)
        yield report["passed"]


def cycles():
    if not (sources := find_sources()):
        sys.exit(f"Set {SOURCES_VARIABLE} to the folder of CMSIS-DSP's sources.")
    code = {"target": "cortex-m4", "block_size": 32}
    direct = filter_for(spec_of({**NARROW_NOTCH, "attenuation_db": 60}, code=code))
    peer = measure_peers(direct, sources, fast=True)[0].measurement.cycles
    print("mains-notch on Cortex-M4 in blocks of 32, emulated (goal: an eighth of the first)")
    print(f"{peer:6.1f} cycles  arm_fir_fast_q15: {direct.parts[0].design.summary}")
    most = peer / 8
    for phase in ("linear", "any"):
        spec = spec_of(stage_of("mains-notch", phase=phase), code=code)
        filter_, (depth, ripple) = filter_for(spec), tone_figures(spec)
        cost = measure(filter_).cycles
        print(
            f"{cost:6.1f} cycles  {filter_.parts[0].design.summary}: 1/{peer / cost:.1f}, "
            f"delay {filter_.delay.samples:g} samples, {depth:.1f} dB, ±{ripple:.3f} dB"
        )
        yield cost <= most and depth >= 60 and ripple <= 0.1
        most = cost


def notches():
    print("Default notches (goal: 40 dB, ±0.5 dB, 30 s)")
    print("Mains  Rate  Harmonics  Depth dB  Ripple dB  Seconds")
    for mains, rate, harmonics in product((50, 60), (250, 256, 360, 500, 1000), (1, 2, 3)):
        spec = spec_of({"type": "notch", "mains": mains, "harmonics": harmonics}, rate)
        (report, seconds), (depth, ripple) = timed_build(spec), tone_figures(spec)
        print(
            f"{mains:5}  {rate:4}  {harmonics:9}  {depth:8.2f}  {ripple:9.3f}  {seconds:7.1f}  "
            f"{report['designs'][0]['details']['candidates'][0]['summary']}",
            *report["failures"],
            flush=True,
        )
        yield report["passed"] and depth >= 40 and ripple <= 0.5 and seconds < 30


def sums():
    print("The baseline filter at 500 Hz, one sample a call, in estimated cycles")
    stage = {"type": "highpass", "passband": 0.67, "stopband": 0.1}
    stage |= {"attenuation_db": 25, "ripple_db": 0.9}
    goals = {"cortex-m0": 130, "cortex-m4": 75}
    for samples, (target, most) in product(("q15", "q31"), goals.items()):
        code = {"target": target, "block_size": 1}
        filter_ = filter_for(spec_of(stage, 500, fixed_point={"samples": samples}, code=code))
        cost = measure(filter_)
        print(
            f"{samples}  {target}  mean {cost.cycles:4.0f}  worst {cost.worst_call:4}  "
            f"{cost.ram_bytes} bytes  {filter_.parts[0].design.summary}",
            flush=True,
        )
        yield cost.bit_exact and (samples == "q31" or cost.worst_call <= most)


def processor_seconds(spec):
    """Of a build that passes, its compilers included."""
    before = sum(os.times()[:4])
    assert firgen.build(spec).passed
    return sum(os.times()[:4]) - before


def large():
    print("Designs that are large or sharp (goal: 10 s of processor time)")
    wide = {"type": "bandpass", "passband": [0.5, 40], "stopband": [0.1, 60], "attenuation_db": 40}
    low = {**wide, "passband": [0.1, 100], "stopband": [0.02, 120], "attenuation_db": 30}
    butterworth = {"type": "bandpass", "cutoff": [0.5, 40], "order": 4}
    window = {"type": "lowpass", "cutoff": 40, "taps": 4001}
    specs = {
        "0.5-40 Hz at 16 kHz, any phase": spec_of({**wide, "phase": "any"}, 16_000),
        "0.5-40 Hz at 16 kHz, Butterworth": spec_of(butterworth, 16_000),
        "0.1-100 Hz at 250 Hz, any phase": spec_of({**low, "phase": "any"}, 250),
        "0.1-100 Hz at 1000 Hz, linear phase": spec_of(low),
        "4,001 window taps": spec_of(window),
        "4,001 window taps, for a Cortex-M4": spec_of(window, code={"target": "cortex-m4"}),
    }
    for name, spec in specs.items():
        print(f"{(seconds := processor_seconds(spec)):5.1f} s  {name}", flush=True)
        yield seconds < 10
    rows = [np.concatenate(signal.iirnotch(60 + 20 * k, 30, fs=1000)).tolist() for k in range(20)]
    stages = [{"type": "biquad", "sections": row} for row in rows]
    few, many = (processor_seconds({**spec_of(None), "stage": stages[:n]}) for n in (2, 20))
    print(f"{many:5.1f} s  20 biquad stages, against {few:.1f} s for 2 (goal: in proportion)")
    yield many <= 10 * few


def main():
    every = (swarm, series, equiripple, cycles, notches, sums, large)
    sections = {each.__name__: each for each in every}
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"Unknown section {unknown.pop()}. Choose from {', '.join(sections)}.")
    if sources := find_sources():
        os.environ[SOURCES_VARIABLE] = str(sources)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["FIRGEN_CACHE"] = cache
        results = [met for name in sys.argv[1:] or sections for met in sections[name]()]
    print(f"{sum(results)} of {len(results)} goals met")
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
