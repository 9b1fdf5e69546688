"""Cycles, flash and RAM of firgen's C beside the strongest build of CMSIS-DSP.

Prints the tables of docs/cost.md and docs/preset-costs.md, and exits with 1 if a goal is missed.
Needs arm-none-eabi-gcc, clang, avr-gcc, simavr and the extra `targets`. CMSIS-DSP's sources come
from FIRGEN_CMSIS_DSP, or are downloaded once with pip. No figure depends on this machine's speed.
"""

import argparse
import functools
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

from firgen import FirgenError
from firgen.api.cost import retuned
from firgen.codegen.estimate import estimate
from firgen.codegen.render import render_code
from firgen.cores import core_named
from firgen.files import write_files
from firgen.pipeline import make_filter
from firgen.recordings.select import select_signal
from firgen.spec import load_spec
from firgen.spec.load import preset_names
from firgen.targets import cmsis_dsp
from firgen.targets.cost import NO_WAITS, measure_image, usual_flags
from firgen.targets.cross import Toolchain, build_image
from firgen.targets.cycles import Flash
from firgen.targets.runner import Call

DOCS = Path(__file__).parents[1] / "docs"
FILTERS = {
    "A": (
        1000,
        {"type": "bandstop", "window": "blackman-nuttall", "cutoff": [45, 55], "taps": 201},
    ),
    "B": (1000, {"type": "lowpass", "window": "blackman", "cutoff": 200, "taps": 63}),
    "Uno": (
        250,
        {"type": "bandpass", "cutoff": [0.5, 40], "order": 2},
        {"type": "notch", "mains": 50, "phase": "any"},
    ),
}
CORES, BLOCKS, COMPILERS = ("m0", "m3", "m4"), (1, 32), ("gcc", "clang")
# A short FIR, a long one, and biquads. These are also measured in the other sample formats.
IN_EVERY_FORMAT = ("mpso-lowpass", "mpso-notch", "eeg-bandpass")
RELEASED_CYCLES = {("A", "m0"): 422, ("A", "m4"): 146, ("B", "m0"): 175, ("B", "m4"): 65}


class Case(NamedTuple):
    name: str
    core: str
    block: int
    samples: str | None = None
    """Default: the spec's."""
    channels: int | None = None
    optimize: str = "speed"
    portable: bool = False

    @property
    def target(self):
        return self.core if self.core == "avr" else f"cortex-{self.core}"

    @property
    def cells(self):
        return [self.name, self.core.upper(), self.block]


def download_sources():
    """Unpack the C of the source package into the cache, where `firgen cost` finds it too."""
    with tempfile.TemporaryDirectory() as scratch:
        wanted = f"{cmsis_dsp.PACKAGE}=={cmsis_dsp.VERSION}"
        pip = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--no-deps",
            "--no-binary",
            cmsis_dsp.PACKAGE,
        ]
        if subprocess.run([*pip, "--dest", scratch, wanted], stdout=sys.stderr).returncode:
            raise FirgenError(
                f"pip cannot download {wanted}. Set {cmsis_dsp.SOURCES_VARIABLE} instead."
            )
        needed = r"[^/]+/((Include|PrivateInclude|Source/FilteringFunctions)(/\w+)+\.[ch]|LICENSE)"
        with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
            files = {
                match[1]: archive.extractfile(member).read()
                for member in archive
                if member.isfile() and (match := re.fullmatch(needed, member.name))
            }
    write_files(cmsis_dsp.downloaded_sources(), files)
    return cmsis_dsp.downloaded_sources()


@functools.cache
def designed(name, samples, channels):
    if name in FILTERS:
        rate, *stages = FILTERS[name]
        tables = {"name": "bench", "sample_rate": rate, "stage": stages}
    else:
        tables = load_spec(name).tables()
    if samples:
        tables["fixed_point"] = {**tables.get("fixed_point", {}), "samples": samples}
    spec = load_spec(tables | ({"channels": channels} if channels else {}))
    signal = select_signal(spec)
    return make_filter(spec, signal), signal


@functools.cache
def built(case):
    """The filter and its C."""
    print(*case, file=sys.stderr)
    target = "portable" if case.portable else case.target
    code = {"target": target, "block_size": case.block, "optimize": case.optimize}
    filter_ = retuned(*designed(case.name, case.samples, case.channels), **code)
    return filter_, render_code(filter_)


@functools.cache
def measured(case, compiler, flags, flash):
    filter_, code = built(case)
    toolchain = Toolchain(core_named(case.target), compiler, flags or usual_flags(filter_))
    result = measure_image(build_image(code, toolchain), filter_, Call(case.block), flash=flash)
    if not result.bit_exact:
        raise FirgenError(f"{case} gives wrong bits with {compiler}.")
    return result


def own(case, compiler="gcc", *flags, flash=NO_WAITS):
    return measured(case, compiler, flags, flash)


def peers(case, compiler="gcc", **options):
    return measured_peers(case, compiler, **options)


@functools.cache
def measured_peers(case, compiler, **options):
    found = cmsis_dsp.measure_peers(
        built(case)[0], cmsis_dsp.find_sources(), case.target, compiler=compiler, **options
    )
    return [peer.measurement for peer in found]


def best_ratio(case):
    """With each side's best compiler."""
    theirs = min(peers(case, compiler)[0].cycles for compiler in COMPILERS)
    return theirs / min(own(case, compiler).cycles for compiler in COMPILERS)


def ratio(value):
    """Cut off, so that it never rounds up past a goal."""
    return f"**{int(100 * value) / 100:.2f}**"


def table(headings, rows):
    rules = ["---"] * 2 + ["--:"] * (len(headings) - 2)
    lines = (headings, rules, *rows)
    texts = ([f"{x:.0f}" if isinstance(x, float) else str(x) for x in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in texts)


def cases(names, cores=CORES, **keys):
    return [Case(*key, **keys) for key in product(names, cores, BLOCKS)]


SPEED = ["gcc", "clang", "Worst call", "CMSIS, gcc", "CMSIS, clang", "Ratio", "Flash", "RAM"]


def speed_cells(case):
    ours = [own(case, compiler) for compiler in COMPILERS]
    cells = [*(each.cycles for each in ours), ours[0].worst_call]
    if cmsis_dsp.missing_function(built(case)[0]):
        return [*cells, "", "", "", ours[0].flash_bytes, ours[0].ram_bytes]
    theirs = [peers(case, compiler)[0] for compiler in COMPILERS]
    sizes = (
        f"{getattr(ours[0], size)} / {getattr(theirs[0], size)}"
        for size in ("flash_bytes", "ram_bytes")
    )
    return [*cells, *(each.cycles for each in theirs), ratio(best_ratio(case)), *sizes]


def fir():
    rows = [[*case.cells, *speed_cells(case)] for case in cases("AB")]
    return table(["Filter", "Core", "Block", *SPEED], rows)


def without_assembly(case):
    """By each compiler, the slower of a spec with no target and one built with FIRGEN_NO_ASM."""
    builds = (case._replace(portable=True), "-O2"), (case, "-O2", "-DFIRGEN_NO_ASM")
    return [max(own(c, compiler, *flags).cycles for c, *flags in builds) for compiler in COMPILERS]


def m4():
    rows, waits = [], Flash(wait_states=5)
    for case in cases(["A", "B", "eeg-bandpass"], ["m4"]) + cases("B", ["m4"], samples="q31"):
        plain = without_assembly(case)
        best = min(peers(case, compiler)[0].cycles for compiler in COMPILERS)
        pairs = [
            (min(plain), best),
            (own(case, flash=waits).cycles, peers(case, flash=waits)[0].cycles),
            (own(case).cycles, peers(case, floats=True)[0].cycles),
        ]
        cells = (f"{a:.0f} / {b:.0f}, {ratio(b / a)}" for a, b in pairs)
        rows.append([case.name + " in Q31" * bool(case.samples), case.block, *cells])
    return table(["Filter", "Block", "Without assembly", "5 wait states", "Against float32"], rows)


def size():
    rows = []
    for case in cases("A", optimize="size"):
        ours, theirs = own(case), peers(case, builds=cmsis_dsp.ALL_BUILDS)
        # CMSIS-DSP is let off the library's memset, which most firmware has anyway.
        flash = min(each.flash_bytes - each.image.library_bytes for each in theirs)
        sizes = f"{ours.flash_bytes} / {flash}", f"{ours.ram_bytes} / {theirs[0].ram_bytes}"
        cycles = f"{ours.cycles:.0f} / {theirs[0].cycles:.0f}"
        rows.append([*case.cells, *sizes, cycles, ratio(theirs[0].cycles / ours.cycles)])
    return table(["Filter", "Core", "Block", "Flash", "RAM", "Cycles", "Ratio"], rows)


def measured_goals():
    """Each goal, its figure, and the least or the most that meets it."""
    for case in cases("AB", ["m0", "m4"]):
        what, ours = f"{case.name} on {case.core.upper()}, block {case.block}", own(case)
        if case.block == 1:
            least = {"A": 5.5, "B": 4.5}[case.name]
            yield f"{what}: ratio to CMSIS-DSP", peers(case)[0].cycles / ours.cycles, least, None
            yield f"{what}: worst call over the mean", ours.worst_call / ours.mean_call, None, 1.1
        else:
            yield f"{what}: cycles", round(ours.cycles), None, RELEASED_CYCLES[case[:2]]
    for case in cases("AB", ["m4"]):
        what = (
            f"{case.name} on M4, block {case.block}, without assembly: ratio, by the worse compiler"
        )
        yield what, peers(case)[0].cycles / max(without_assembly(case)), 1.3, None
    yield (
        "`eeg-bandpass` on M4, block 1: cycles",
        own(Case("eeg-bandpass", "m4", 1)).cycles,
        None,
        75,
    )
    for name, most in (("ecg-lowpass", 82), ("eeg-bandpass", 68)):
        cycles = own(Case(name, "m4", 1, channels=8)).cycles / 8
        yield f"`{name}` on M4, 8 channels, block 1: cycles a channel", cycles, None, most
    load = 100 * own(Case("eeg-ads1299", "m4", 8)).cycles * 2000 / 64e6
    yield "`eeg-ads1299` on a 64 MHz M4, block 8: load in percent", load, None, 3
    for level in ("-Os", "-O2"):
        cycles = own(Case("Uno", "avr", 1), "gcc", level).cycles
        yield f"The Uno chain on AVR, block 1, `{level}`: true cycles", cycles, None, 1999


def goals():
    rows = []
    for what, value, least, most in measured_goals():
        met = value >= least if least else value <= most
        limit = f"at least {least}" if least else f"at most {most}"
        rows.append([what, limit, f"{round(value, 2):g}", "yes" if met else "MISSED"])
    return table(["With gcc", "Goal", "Measured", "Met"], rows)


def presets():
    every = cases(preset_names())
    every += [case for q in ("q7", "q31") for case in cases(IN_EVERY_FORMAT, samples=q)]
    rows, ratios, errors = [], {}, []
    for case in every:
        filter_ = built(case)[0]
        samples = filter_.samples.name.upper()
        rows.append([case.name, samples, *case.cells[1:], *speed_cells(case)])
        if not cmsis_dsp.missing_function(filter_):
            ratios[f"`{case.name}` in {samples} on {rows[-1][2]}, block {case.block}"] = best_ratio(
                case
            )
        if filter_.spec.channels == 1:
            guess, ours = estimate(filter_.stages, filter_.spec.code), own(case)
            errors.append(
                (guess.cycles / ours.cycles - 1, guess.flash_bytes / ours.flash_bytes - 1)
            )
    worst, best = min(ratios, key=ratios.get), max(ratios, key=ratios.get)
    lines = [
        f"- The {len(ratios)} ratios have a geometric mean of "
        f"{ratio(statistics.geometric_mean(ratios.values()))}.",
        f"- The worst is {ratio(ratios[worst])}, for {worst}.",
        f"- The best is {ratio(ratios[best])}, for {best}.",
        f"- firgen is the slower in {sum(value < 1 for value in ratios.values())} of them.",
    ]
    for what, each in zip(("cycles", "flash"), zip(*errors, strict=True), strict=True):
        sizes = list(map(abs, each))
        lines.append(
            f"- The quick estimate of {what} is off from gcc's one-channel rows by "
            f"{statistics.median(sizes):.0%} in the median and {max(sizes):.0%} at most."
        )
    return "\n".join([*lines, "", table(["Preset", "Samples", "Core", "Block", *SPEED], rows)])


def tools():
    arm, avr = core_named("cortex-m4"), core_named("avr")
    versions = " and ".join(Toolchain(arm, name).version for name in COMPILERS)
    return (
        f"Built by {versions}, and for AVR by {Toolchain(avr).version}, "
        f"against CMSIS-DSP from `{cmsis_dsp.find_sources().name}`."
    )


SECTIONS = {each.__name__: each for each in (tools, fir, m4, size, goals, presets)}


def write(name, text):
    """Put a section between its two marks in the manual."""
    page = "preset-costs.md" if name == "presets" else "cost.md"
    start, end = f"<!-- benchmarks/cycles.py {name} -->\n", "\n<!-- end -->"
    before, _, rest = (DOCS / page).read_text(encoding="utf-8").partition(start)
    write_files(DOCS, {page: before + start + text + end + rest.partition(end.strip())[2]})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    options = parser.parse_args()
    if not cmsis_dsp.find_sources():
        download_sources()
    missed = False
    for name in options.table:
        text = SECTIONS[name]()
        print(f"{text}\n", flush=True)
        missed |= "MISSED" in text
        if options.write:
            write(name, text)
    return missed


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FirgenError as error:
        sys.exit(str(error))
