"""Estimated Cortex-M4 cycles for 2000 Hz to 250 Hz, against the best build of arm_fir_decimate.

Needs arm-none-eabi-gcc, and CMSIS-DSP's sources in FIRGEN_CMSIS_DSP or from benchmarks/cycles.py.
"""

import sys
from dataclasses import replace

from firgen.design.mask import Mask
from firgen.design.model import Context
from firgen.fixed.model import Filter
from firgen.search.decimation.chain import ChainDesigner
from firgen.search.decimation.splits import SplitStep, Splitter
from firgen.search.realize import realize
from firgen.spec import load_spec
from firgen.targets.cmsis_dsp import SOURCES_VARIABLE, find_sources, measure_peers
from firgen.targets.cost import measure

RATE, CORE = 2000, "cortex-m4"
STAGE = {"type": "decimate", "factor": 8, "passband": 100, "attenuation_db": 80, "ripple_db": 0.1}
LEAST_RATIO = 2.5
# CMSIS-DSP multiplies zero taps too, so plain FIRs suit it better than half-bands.
PEER_SPLITS = ((8,), (4, 2), (2, 2, 2))
CASES = [
    (samples, block, target, "gcc")
    for samples, target in (("q31", CORE), ("q15", CORE), ("q31", "portable"))
    for block in (8, 32)
] + [("q31", block, CORE, "clang") for block in (8, 32)]


def decimator(samples, block, target):
    options = {"fixed_point": {"samples": samples}, "code": {"target": target, "block_size": block}}
    spec = load_spec({"name": "probe", "sample_rate": RATE, "stage": [STAGE], **options})
    return Filter(spec, (realize(spec.stage[0], Context(spec, RATE, list)),))


def split_by(filter_, factors):
    """The same requirements, met by the shortest plain FIRs with these factors."""
    (part,) = filter_.parts
    passed, _, stopped = part.design.bands
    spans = [((band.low_hz, band.high_hz),) for band in (passed, stopped)]
    mask = Mask(RATE, *spans, (passed.min_gain, passed.max_gain), stopped.max_gain)
    steps, stride = [], 1
    for factor in factors:
        steps.append(SplitStep("FIR", factor, stride))
        stride *= factor
    links = ChainDesigner(Splitter(mask, stride, filter_.spec)).design(tuple(steps))
    return replace(filter_, parts=(replace(part, stages=tuple(link.fixed for link in links)),))


def strongest_peer(filter_, sources, compiler):
    """The fewest cycles over all splits and flags, with arm_fir_decimate_fast_q15 allowed."""
    fast = filter_.samples.bits == 16
    found = []
    for factors in PEER_SPLITS:
        chain = split_by(filter_, factors)
        best = measure_peers(chain, sources, CORE, compiler=compiler, fast=fast)[0]
        taps = " + ".join(str(len(stage.taps)) for stage in chain.stages)
        found.append((best.measurement.cycles, f"{taps} taps, {' '.join(best.flags)}"))
    return min(found)


def main():
    if not (sources := find_sources()):
        sys.exit(f"Name CMSIS-DSP's sources in {SOURCES_VARIABLE}.")
    print("| Samples | Block | Target | Compiler | firgen | CMSIS-DSP | Ratio | Its best build |")
    met, peers = True, {}
    for samples, block, target, compiler in CASES:
        filter_ = decimator(samples, block, target)
        ours = measure(filter_, CORE, compiler=compiler)
        if (key := (samples, block, compiler)) not in peers:
            peers[key] = strongest_peer(filter_, sources, compiler)
        cycles, build = peers[key]
        ratio = cycles / ours.cycles
        print(
            f"| {samples.upper()} | {block} | {target} | {compiler} | {ours.cycles:.1f} | "
            f"{cycles:.1f} | {ratio:.2f} | {build} |",
            flush=True,
        )
        held = (samples, target, compiler) == ("q31", CORE, "gcc")
        met &= ours.bit_exact and (ratio >= LEAST_RATIO or not held)
    return met


if __name__ == "__main__":
    sys.exit(not main())
