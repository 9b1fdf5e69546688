"""Builds and measures the same filter on stock CMSIS-DSP, from sources that the user has."""

import functools
import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path

from firgen.codegen.biquad.cmsis import BiquadTable
from firgen.codegen.model import CmsisPlan, Code
from firgen.codegen.planners import plan_cmsis
from firgen.codegen.render import render_code
from firgen.cores import core_named
from firgen.errors import FirgenError
from firgen.files import cache_folder, write_files
from firgen.fixed.model import Filter
from firgen.targets.cost import Measurement, measure_image
from firgen.targets.cross import Image, Toolchain, link_image, require_libraries
from firgen.targets.runner import Call
from firgen.templating import render

SOURCES_VARIABLE = "FIRGEN_CMSIS_DSP"
PACKAGE, VERSION = "cmsisdsp", "1.10.3"
MOST_TAPS = 8192
_UNROLL = "-DARM_MATH_LOOPUNROLL"
FAST_BUILDS = (("-O2",), ("-O3",), ("-O2", _UNROLL), ("-O3", _UNROLL))
ALL_BUILDS = (("-Os",), *FAST_BUILDS)
_FILTERS = Path("Source", "FilteringFunctions")


@dataclass(frozen=True)
class _Function:
    """How one stage is run: a function, and the C types that it takes."""

    name: str
    instance: str
    state: str
    data: str
    converts: bool = False

    @property
    def files(self) -> tuple[str, str]:
        stem, _, q = self.name.replace("_cas_", "_cascade_").rpartition("_")
        return f"{stem}_{q}.c", f"{stem.removesuffix('_fast')}_init_{q}.c"


def _function(plan: CmsisPlan, fast: bool) -> _Function:
    name = "arm_fir_fast_q15" if fast and plan.function == "arm_fir_q15" else str(plan.function)
    q = name.rpartition("_")[2]
    if isinstance(table := plan.plan, BiquadTable):
        cascade = table.cascade
        return _Function(name, cascade.instance, cascade.state_type, f"{q}_t", table.converts)
    return _Function(name, f"arm_fir_instance_{q}", f"{q}_t", f"{q}_t")


@dataclass(frozen=True)
class Peer:
    """One build of CMSIS-DSP running the filter."""

    functions: tuple[str, ...]
    flags: tuple[str, ...]
    measurement: Measurement


def downloaded_sources() -> Path:
    """Where the benchmark unpacks the source package."""
    return cache_folder("sources") / f"{PACKAGE}-{VERSION}"


def find_sources(folder: str | os.PathLike[str] | None = None) -> Path | None:
    """The folder given, or the one in FIRGEN_CMSIS_DSP, or the benchmark's download if any."""
    named = folder or os.environ.get(SOURCES_VARIABLE)
    path = Path(named).expanduser() if named else downloaded_sources()
    if os.path.isfile(path / _FILTERS / "arm_fir_q15.c"):  # noqa: PTH113 (this never raises)
        return path.resolve()
    if named:
        raise FirgenError(
            f"{named}{'' if folder else f', named by {SOURCES_VARIABLE},'} does not hold "
            "CMSIS-DSP's sources. Name the folder that has Include and Source in it."
        )
    return None


def missing_function(filter_: Filter) -> str | None:
    """Why CMSIS-DSP cannot be measured on this filter, if it cannot."""
    for number, plan in enumerate(map(plan_cmsis, filter_.stages), 1):
        if not plan.function:
            return f"CMSIS-DSP cannot run stage {number}. {' '.join(plan.differences)}"
    if sum(len(stage.as_fir.taps) for stage in filter_.stages if stage.as_fir) > MOST_TAPS:
        return f"CMSIS-DSP is not measured past {MOST_TAPS} taps, as emulating it takes too long."
    return None


def measure_peers(
    filter_: Filter,
    sources: Path,
    core: str | None = None,
    *,
    compiler: str = "gcc",
    builds: tuple[tuple[str, ...], ...] = FAST_BUILDS,
    fast: bool = False,
) -> list[Peer]:
    """CMSIS-DSP with each set of flags, fastest first, at the spec's block size.

    `fast` takes arm_fir_fast_q15, whose accumulator can wrap, in place of arm_fir_q15.
    """
    if reason := missing_function(filter_):
        raise FirgenError(reason)
    require_libraries()
    options = filter_.spec.code
    functions = [_function(plan_cmsis(stage), fast) for stage in filter_.stages]
    names = tuple(dict.fromkeys(function.name for function in functions))
    code = _glue(filter_, functions)
    peers = []
    for flags in builds:
        toolchain = Toolchain(core_named(core or options.target), compiler, flags)
        image = _build(code, functions, sources, toolchain)
        measurement = measure_image(image, filter_, Call(options.block_size), periodic=False)
        peers.append(Peer(names, flags, measurement))
    return sorted(peers, key=lambda peer: peer.measurement.cycles or peer.measurement.instructions)


def _glue(filter_: Filter, functions: list[_Function]) -> Code:
    """NAME.h and NAME.c that call CMSIS-DSP as the generated NAME_cmsis.h says."""
    code = render_code(filter_)
    context = {"name": code.name, "sample": code.samples.c_type, "stages": functions}
    header = render("cmsis_dsp/filter.h.j2", **context, tables=code.files[f"{code.name}_cmsis.h"])
    files = {f"{code.name}.h": header, f"{code.name}.c": render("cmsis_dsp/filter.c.j2", **context)}
    return replace(code, files=files)


def _build(code: Code, functions: list[_Function], sources: Path, toolchain: Toolchain) -> Image:
    folders = (sources / "Include", sources / "PrivateInclude", _core_header())
    includes = tuple(f"-I{folder}" for folder in folders)
    library = replace(toolchain, flags=(*toolchain.flags, *includes))
    objects = [
        library.compile(str(sources / _FILTERS / file), {}, context=_fingerprint(sources))
        for file in dict.fromkeys(file for function in functions for file in function.files)
    ]
    glue = replace(toolchain, flags=("-O2", *includes))
    objects.append(glue.compile(f"{code.name}.c", code.files, context=_fingerprint(sources)))
    return link_image(code, glue, objects)


def _core_header() -> Path:
    """A folder with cmsis_compiler.h, named for its content so that it keys the cache."""
    text = render("cmsis_dsp/cmsis_compiler.h.j2")
    folder = cache_folder("sources") / hashlib.sha256(text.encode()).hexdigest()[:16]
    write_files(folder, {"cmsis_compiler.h": text})
    return folder


@functools.cache
def _fingerprint(sources: Path) -> str:
    """Changes when the sources in a folder do."""
    paths = [*sources.glob("*Include/**/*.h"), *(sources / _FILTERS).glob("*.c")]
    return repr(sorted((path.name, path.stat().st_mtime_ns) for path in paths))
