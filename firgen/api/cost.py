"""`firgen.cost`."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from firgen import progress
from firgen.codegen.planners import plan_cmsis
from firgen.codegen.render import render_code
from firgen.cores import PORTABLE, core_named
from firgen.errors import FirgenError
from firgen.fixed.model import Filter
from firgen.pipeline import make_filter
from firgen.recordings.model import Signal
from firgen.recordings.select import select_signal
from firgen.report.cost import FORMAT, figures
from firgen.spec import Spec, SpecSource, load_spec
from firgen.targets.cmsis_dsp import SOURCES_VARIABLE, find_sources, measure_peers, missing_function
from firgen.targets.cost import measure_image
from firgen.targets.cross import Toolchain, build_image
from firgen.targets.emulated import EmulationError
from firgen.targets.firmware import optimization_for
from firgen.targets.runner import Call
from firgen.verify.on_core import first_difference

_USUAL_TARGETS = ("cortex-m0", "cortex-m3", "cortex-m4")
_UNITS_HZ = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_LARGEST_BLOCK = 65_535


@dataclass(frozen=True)
class Cost:
    """The outcome of `cost`."""

    passed: bool
    """Whether every build of firgen's C that was run gave the model's bits."""
    report: dict[str, Any]
    """What `firgen cost --json` prints."""

    def __repr__(self) -> str:
        cycles = {entry["target"]: entry["cycles"] for entry in self.report["targets"]}
        outcome = "" if self.passed else ", failed"
        return f"<Cost {self.report['name']}: estimated cycles a sample {cycles}{outcome}>"


def cost(
    spec: SpecSource | None = None,
    *,
    target: str | Sequence[str] | None = None,
    clock: float | str | None = None,
    block: int | None = None,
    compiler: str = "gcc",
    cmsis: str | os.PathLike[str] | None = None,
    input: str | os.PathLike[str] | None = None,
    channel: str | int | None = None,
    rate: float | None = None,
    resample: bool = False,
) -> Cost:
    """Cross-compile the filter, run it under an emulator, and count what it costs.

    `target` and `block` take the place of the spec's `code.target` and `code.block_size`. `clock`
    is in Hz, or text such as "48MHz". `cmsis` is the folder of CMSIS-DSP's sources.
    """
    spec = load_spec(spec)
    spec = _with_code(
        spec, block_size=_block_size(spec.code.block_size if block is None else block)
    )
    clock_hz = _clock_hz("48MHz" if clock is None else clock)
    flags = (optimization_for(spec.code.optimize),)
    toolchains = [Toolchain(core_named(name), compiler, flags) for name in _targets(spec, target)]
    for toolchain in toolchains:
        toolchain.check()
    study = _Study(spec.sample_rate / clock_hz, find_sources(cmsis))
    signal = select_signal(spec, input, channel=channel, rate=rate, resample=resample)
    first = make_filter(spec, signal)
    portable = first if spec.code.core is PORTABLE else None
    entries = []
    with progress.task("Counting cycles", len(toolchains)) as advance:
        for toolchain in toolchains:
            filter_ = retuned(first, signal, target=toolchain.core.name)
            entries.append(study.entry(filter_, portable, toolchain))
            advance(1)
    report = {
        "format": FORMAT,
        "name": spec.name,
        "sample_rate": spec.sample_rate,
        "block_size": spec.code.block_size,
        "clock_hz": clock_hz,
        "passed": not study.failures,
        "targets": entries,
        "failures": study.failures,
        "notes": list(dict.fromkeys([*study.notes, *_notes(entries)])),
    }
    return Cost(not study.failures, report)


def retuned(filter_: Filter, signal: Signal, **code: object) -> Filter:
    """The filter that the spec gives with these keys of [code] changed."""
    spec = _with_code(filter_.spec, **code)
    # Only an automatic design depends on them: it takes the structure that is cheapest there.
    if any(getattr(stage, "method", None) == "auto" for stage in spec.stage):
        return make_filter(spec, signal)
    return replace(filter_, spec=spec)


@dataclass
class _Study:
    """Measures builds, and collects what there is to say about them."""

    samples_per_cycle: float
    sources: Path | None
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def entry(
        self, filter_: Filter, portable: Filter | None, toolchain: Toolchain
    ) -> dict[str, Any]:
        own = self._own(filter_, toolchain)
        if portable and _source(portable) == _source(filter_):
            portable = None
        return {
            "target": toolchain.core.name,
            "compiler": toolchain.version,
            "flags": list(toolchain.flags),
            **own,
            "portable": self._own(portable, toolchain) if portable else None,
            "cmsis_dsp": self._peer(filter_, toolchain, own) if own["instructions"] else None,
        }

    def _own(self, filter_: Filter, toolchain: Toolchain) -> dict[str, Any]:
        image, core = build_image(render_code(filter_), toolchain), toolchain.core.name
        if not toolchain.core.unicorn:
            return figures(image, self.samples_per_cycle)
        try:
            measurement = measure_image(image, filter_, Call(filter_.spec.code.block_size))
            difference = first_difference(filter_, image, measurement.instructions)
            if not (difference or measurement.bit_exact):
                difference = "the noise that it was measured on"
        except EmulationError as error:
            self.failures.append(str(error))
            return {**figures(image, self.samples_per_cycle), "bit_exact": False}
        if difference:
            self.failures.append(f"On {core}, the C differs from the model at {difference}.")
        return {**figures(measurement, self.samples_per_cycle), "bit_exact": not difference}

    def _peer(
        self, filter_: Filter, toolchain: Toolchain, own: dict[str, Any]
    ) -> dict[str, Any] | None:
        if reason := missing_function(filter_):
            self.notes.append(reason)
            return None
        if not self.sources:
            self.notes.append(
                "To see CMSIS-DSP beside firgen, name the folder of its sources with --cmsis or "
                f"{SOURCES_VARIABLE}."
            )
            return None
        peer = measure_peers(filter_, self.sources, compiler=toolchain.compiler)[0]
        theirs = figures(peer.measurement, self.samples_per_cycle)
        if not theirs["bit_exact"]:
            self.notes += [
                text for stage in filter_.stages for text in plan_cmsis(stage).differences
            ]
        unit = "cycles" if own["cycles"] else "instructions"
        ratio = round(theirs[unit] / own[unit], 2)
        return {
            "functions": list(peer.functions),
            "flags": list(peer.flags),
            **theirs,
            "ratio": ratio,
        }


def _notes(entries: list[dict[str, Any]]) -> Iterator[str]:
    for entry in entries:
        name = entry["target"]
        if not core_named(name).unicorn:
            yield (
                f"{name} has no cycle model and Unicorn does not run it here, so only its sizes "
                f"are known. `firgen hil --target {name}` checks its bits."
            )
        elif not core_named(name).timing:
            yield f"{name} has no cycle model, so only its instructions are counted."
        if (entry["load_percent"] or 0) > 100:
            yield f"{name} cannot keep up with the samples at this clock."
        if entry["portable"]:
            yield (
                "The spec names no target, so `firgen build` writes the portable C. For the C of "
                "a firgen row, set its target under [code]."
            )


def _source(filter_: Filter) -> str:
    return render_code(filter_).files[f"{filter_.spec.name}.c"]


def _with_code(spec: Spec, **keys: object) -> Spec:
    return spec.model_copy(update={"code": spec.code.model_copy(update=keys)})


def _targets(spec: Spec, asked: str | Sequence[str] | None) -> list[str]:
    words = [asked] if isinstance(asked, str) else asked or [spec.code.target]
    names = [name.strip().lower() for word in words for name in str(word).split(",")]
    each = [
        core for name in names for core in (_USUAL_TARGETS if name == PORTABLE.name else [name])
    ]
    return list(dict.fromkeys(each))


def _block_size(block: int) -> int:
    if isinstance(block, bool) or block not in range(1, _LARGEST_BLOCK + 1):
        raise FirgenError(f"A block is 1 to {_LARGEST_BLOCK} samples, not {block!r}.")
    return int(block)


def _clock_hz(clock: float | str) -> float:
    parts = re.fullmatch(r"\s*([\d.]+(?:e\+?\d+)?)\s*([kmg]?)(hz)?\s*", str(clock).lower())
    try:
        hz = float(parts[1]) * _UNITS_HZ[parts[2]] if parts else math.nan
    except ValueError:
        hz = math.nan
    # No processor runs under 1 kHz, so a bare number that small is in MHz.
    if parts and not (parts[2] or parts[3]) and hz < 1000:
        hz *= 1e6
    if not 1e3 <= hz <= 1e10:
        raise FirgenError(f"A clock is 1 kHz to 10 GHz, not {clock!r}. Try 48MHz or 48e6.")
    return hz
