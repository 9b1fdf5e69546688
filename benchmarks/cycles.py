"""Estimated cycles, flash and RAM of firgen's C beside CMSIS-DSP's best build by the same compiler.

Prints the tables of docs/cost.md, and exits with 1 if a ratio misses its goal. Needs
arm-none-eabi-gcc, clang and the extra `targets`. CMSIS-DSP's sources come from FIRGEN_CMSIS_DSP, or
are downloaded once with pip. Builds are cached, and no figure depends on this machine's speed.
"""

import argparse
import functools
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from firgen import FirgenError
from firgen.api.cost import retuned
from firgen.codegen.estimate import estimate
from firgen.cores import core_named
from firgen.files import write_files
from firgen.pipeline import make_filter
from firgen.recordings.select import select_signal
from firgen.spec import load_spec
from firgen.spec.load import preset_names
from firgen.targets import cmsis_dsp
from firgen.targets.cost import Measurement, measure
from firgen.targets.cross import COMPILERS, Toolchain

PAGE = Path(__file__).parents[1] / "docs" / "cost.md"
FILTERS = {
    "A": {"type": "bandstop", "window": "blackman-nuttall", "cutoff": [45, 55], "taps": 201},
    "B": {"type": "lowpass", "window": "blackman", "cutoff": 200, "taps": 63},
}
CORES, BLOCKS, FORMATS = ("m0", "m3", "m4"), (1, 32), ("q7", "q15", "q31")
GOALS = {("m0", 1): 4.0, ("m0", 32): 3.3, ("m4", 1): 4.5, ("m4", 32): 1.7}
MEAN_GOAL = 2.0


@dataclass(frozen=True)
class Pair:
    own: Measurement
    peers: list[cmsis_dsp.Peer]

    @property
    def fastest(self):
        return self.peers[0].measurement

    @property
    def ratio(self):
        return self.fastest.cycles / self.own.cycles

    def cells(self):
        return [f"{self.own.cycles:.0f}", f"{self.fastest.cycles:.0f}", f"**{self.ratio:.2f}**"]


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
def designed(name, samples):
    if name in FILTERS:
        stage = {**FILTERS[name], "method": "window"}
        tables = {"name": "bench", "sample_rate": 1000, "stage": [stage]}
    else:
        tables = load_spec(name).tables()
    tables["fixed_point"] = {**tables.get("fixed_point", {}), "samples": samples}
    spec = load_spec(tables)
    signal = select_signal(spec)
    return make_filter(spec, signal), signal


class Bench:
    def __init__(self, options):
        self.options = options
        self.sources = cmsis_dsp.find_sources() or download_sources()
        self.misses = []
        self.estimate_errors = []

    def check(self, held, what):
        if not held:
            self.misses.append(what)

    def pairs(self, name, samples, core, block, optimize="speed"):
        """For each compiler. Empty where CMSIS-DSP has no function for the filter."""
        where = f"{name} {samples} {core} block {block} {optimize}"
        print(where, file=sys.stderr)
        code = {"target": f"cortex-{core}", "block_size": block, "optimize": optimize}
        filter_ = retuned(*designed(name, samples), **code)
        if cmsis_dsp.missing_function(filter_):
            return {}
        builds = cmsis_dsp.ALL_BUILDS if optimize == "size" else cmsis_dsp.FAST_BUILDS
        pairs = {}
        for compiler in self.options.compiler:
            own = measure(filter_, compiler=compiler)
            self.check(own.bit_exact, f"{where}: wrong bits with {compiler}")
            peers = cmsis_dsp.measure_peers(filter_, self.sources, compiler=compiler, builds=builds)
            pairs[compiler] = Pair(own, peers)
        if "gcc" in pairs:
            guess, own = estimate(filter_.stages, filter_.spec.code), pairs["gcc"].own
            errors = guess.cycles / own.cycles - 1, guess.flash_bytes / own.flash_bytes - 1
            self.estimate_errors.append(tuple(map(abs, errors)))
        return pairs

    def speed_table(self, names, formats):
        """The table, and gcc's ratio for each row."""
        options, rows, ratios = self.options, [], {}
        for key in product(names, formats, options.core, options.block):
            pairs = self.pairs(*key)
            row = [key[0], key[1].upper(), key[2].upper(), key[3]]
            if not pairs:
                rows.append([*row, "no CMSIS-DSP function"])
                continue
            first = next(iter(pairs.values()))
            row += [cell for pair in pairs.values() for cell in pair.cells()]
            row.append(f"{first.own.flash_bytes} / {first.fastest.flash_bytes}")
            rows.append([*row, f"{first.own.ram_bytes} / {first.fastest.ram_bytes}"])
            for compiler, pair in pairs.items():
                ratios.setdefault(compiler, {})[key] = pair.ratio
        by_compiler = [text for c in options.compiler for text in (c, f"CMSIS, {c}", "Ratio")]
        headings = ["Filter", "Samples", "Core", "Block", *by_compiler, "Flash", "RAM"]
        return table(headings, rows), ratios

    def fir(self):
        text, ratios = self.speed_table(FILTERS, ["q15"])
        for (name, _, core, block), ratio in ratios.get("gcc", {}).items():
            goal = GOALS.get((core, block), 1)
            self.check(ratio >= goal, f"{name} {core} block {block}: {ratio:.2f}, not {goal}")
        return f"### Two Q15 FIRs\n\n{text}"

    def size(self):
        rows = []
        options = self.options
        for core, block in product(options.core, options.block):
            for compiler, pair in self.pairs("A", "q15", core, block, "size").items():
                own, theirs = pair.own, [each.measurement for each in pair.peers]
                # CMSIS-DSP is let off the library's memset, which most firmware has anyway.
                flash = min(each.flash_bytes - each.image.library_bytes for each in theirs)
                ram = pair.fastest.ram_bytes
                sizes = [f"{own.flash_bytes} / {flash}", f"{own.ram_bytes} / {ram}"]
                rows.append([core.upper(), block, compiler, *sizes, *pair.cells()])
                if compiler == "gcc":
                    where = f"A {core} block {block} size"
                    self.check(own.flash_bytes <= flash, f"{where}: flash {sizes[0]}")
                    self.check(own.ram_bytes <= ram, f"{where}: RAM {sizes[1]}")
                    self.check(pair.ratio >= 1, f"{where}: slower, {pair.ratio:.2f}")
        headings = ["Core", "Block", "Compiler", "Flash", "RAM", "Cycles", "CMSIS", "Ratio"]
        return f'### Filter A with `optimize = "size"`\n\n{table(headings, rows)}'

    def presets(self):
        text, ratios = self.speed_table(self.options.preset, self.options.samples)
        lines = []
        for compiler, cells in ratios.items():
            mean, least = statistics.geometric_mean(cells.values()), min(cells.values())
            lines.append(
                f"With {compiler}, the geometric mean of the {len(cells)} ratios is "
                f"**{mean:.2f}**, and the least is {least:.2f}."
            )
            if compiler == "gcc":
                self.check(mean >= MEAN_GOAL, f"geometric mean {mean:.2f}, not {MEAN_GOAL}")
                for key, ratio in cells.items():
                    self.check(ratio >= 1, f"{' '.join(map(str, key))}: slower, {ratio:.2f}")
        return "\n".join(["### Presets\n", *lines, "", text])

    def introduction(self):
        core = core_named("cortex-m4")
        versions = " and ".join(Toolchain(core, name).version for name in self.options.compiler)
        lines = [f"Built by {versions}, against CMSIS-DSP from `{self.sources.name}`."]
        columns = zip(*self.estimate_errors, strict=True)
        for what, errors in zip(("cycles", "flash"), columns, strict=False):
            lines.append(
                f"The quick estimate of {what} is off from gcc's rows by "
                f"{statistics.median(errors):.0%} in the median and {max(errors):.0%} at most."
            )
        return "\n".join(lines)


def table(headings, rows):
    rules = ["---"] * 3 + ["--:"] * (len(headings) - 3)
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headings, rules, *rows))


def parse_options():
    presets = [
        name
        for name in preset_names()
        if all(stage["type"] != "wavelet" for stage in load_spec(name).tables()["stage"])
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    choices = {
        "table": ("fir", "size", "presets"),
        "preset": presets,
        "samples": FORMATS,
        "core": CORES,
        "block": BLOCKS,
        "compiler": COMPILERS,
    }
    for name, every in choices.items():
        parser.add_argument(
            f"--{name}", nargs="+", type=type(every[0]), choices=every, default=every
        )
    parser.add_argument("--write", action="store_true", help=f"put the tables into {PAGE.name}")
    options = parser.parse_args()
    if options.write and any(getattr(options, name) != every for name, every in choices.items()):
        parser.error("--write needs the whole run")
    return options


def main():
    options = parse_options()
    bench = Bench(options)
    sections = [getattr(bench, name)() for name in options.table]
    text = "\n\n".join([bench.introduction(), *sections])
    print(text)
    if options.write:
        start, end = "<!-- benchmarks/cycles.py -->\n", "\n<!-- end -->"
        before, _, rest = PAGE.read_text().partition(start)
        write_files(PAGE.parent, {PAGE.name: before + start + text + end + rest.partition(end)[2]})
    for miss in bench.misses:
        print(f"MISSED {miss}", file=sys.stderr)
    return bool(bench.misses)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FirgenError as error:
        sys.exit(str(error))
