"""Checks cross-compiled C against the model, on an emulated core."""

import re
from dataclasses import dataclass, replace
from itertools import dropwhile, product

from firgen.codegen.estimate import estimate
from firgen.codegen.model import Code, Kernel
from firgen.cores import CORES, PORTABLE, Core
from firgen.errors import FirgenError
from firgen.fixed.model import Filter
from firgen.targets.cost import usual_flags
from firgen.targets.cross import Image, Toolchain, build_image
from firgen.targets.emulated import EmulationError, ImageRunner
from firgen.targets.runner import Call
from firgen.targets.tools import compiled
from firgen.templating import render
from firgen.verify.exactness import compare_all
from firgen.verify.vectors import Vector, control_vectors, stress_vectors

# A vector is cut short past this much work, which takes the emulator about a fifth of a second.
_USUAL_INSTRUCTIONS = 10**6
# One that must fill the filter's memory to do its job may take this much.
_MOST_INSTRUCTIONS = 10**7
# The core that runs the DSP kernels of a filter which is not for such a core.
_STAND_IN = "cortex-m4"
_NO_ASM = "-DFIRGEN_NO_ASM"


@dataclass(frozen=True)
class Tuned:
    """How a target's own kernels fared. The host cannot run them."""

    target: str
    failure: str | None = None
    not_run: str | None = None
    """Why they were not run, and how to have them checked."""

    @property
    def bit_exact(self) -> bool | None:
        return None if self.not_run else not self.failure


def check_tuned(filter_: Filter, code: Code) -> Tuned | None:
    """Runs each kernel that only a microcontroller compiles. None if the host has run all."""
    core = filter_.spec.code.core
    left = {
        (stage, position): kernel
        for stage, kernels in enumerate(code.kernels)
        for position, kernel in enumerate(kernels)
        if kernel.guard
    }
    if core is PORTABLE:
        if not left:
            return None
        core = CORES[_STAND_IN]
    target = core.name
    not_run = f"Only the portable kernels were run, not those for {target}."
    if not core.gcc:
        words = "has no tuned kernel and no cycle model, so it gets portable C"
        return Tuned(target, not_run=f"{target} {words}. `firgen hil --port` checks it on a board.")
    if not core.emulated:
        advice = f"`firgen hil --target {target}` checks them."
        return Tuned(target, not_run=f"{not_run} {advice}") if left else None
    if not left:
        not_run = f"The C was run only on this machine, not on an emulated {target}."
    try:
        return _run_kernels(filter_, code, core, left)
    except EmulationError as error:
        return Tuned(target, str(error))
    except FirgenError as error:
        return Tuned(target, not_run=f"{not_run} {error}")


def _run_kernels(
    filter_: Filter, code: Code, core: Core, left: dict[tuple[int, int], Kernel]
) -> Tuned:
    """The usual build for the core, and each other one that selects a kernel which is `left`."""
    work = max(estimate(filter_.stages, filter_.spec.code, code.channels).cycles, 1)
    builds = dict.fromkeys(product((core, CORES[_STAND_IN]), ((), (_NO_ASM,))))
    for index, (on, flags) in enumerate(builds):
        if index and not left:
            break
        toolchain = Toolchain.at_hand(on, (*usual_flags(filter_), *flags))
        selected = [left.pop(place) for place in _selection(code, toolchain) if place in left]
        if index and not selected:
            continue
        image = build_image(code, toolchain, controls=True)
        # The first build is the one to ship, and the others are slower than the estimate.
        if difference := first_difference(filter_, image, work * (4 if index else 1)):
            where = " with ".join([on.name, *flags])
            words = f"On an emulated {where}, the C is not bit-exact: {difference}. Do not use it."
            return Tuned(core.name, words)
    named = "; ".join(f"stage {stage + 1}, {each.summary}" for (stage, _), each in left.items())
    return Tuned(core.name, not_run=f"These kernels were not run: {named}." if left else None)


def _selection(code: Code, toolchain: Toolchain) -> list[tuple[int, int]]:
    """Each stage, with the position of the kernel that the toolchain compiles."""
    source = {"which.c": render("c/selection.j2", code=code)}
    command = [*toolchain.command, *toolchain.flags, "-E", "-P", "which.c"]
    positions = re.findall(r"\d+", compiled(command, source, suffix=".i").read_text())
    return list(enumerate(map(int, positions)))


def first_difference(filter_: Filter, image: Image, instructions: float) -> str | None:
    """Where the bits first differ on the stress vectors. `instructions` is about a sample's."""
    usual, most = (int(n / instructions) + 1 for n in (_USUAL_INSTRUCTIONS, _MOST_INSTRUCTIONS))
    filled = min(filter_.settling + usual, most)
    vectors = stress_vectors(filter_)
    if any(stage.as_fir and stage.settling > usual for stage in filter_.stages):
        # Cut so short, an impulse or a step reaches no tap that the later vectors do not.
        vectors = list(dropwhile(lambda vector: not vector.fills, vectors))
    vectors = [_head(x, filled if x.fills else usual) for x in vectors]
    with ImageRunner(image) as runner:
        if runner.has_controls:
            vectors += [x if x.switches else _head(x, usual) for x in control_vectors(filter_)]
        comparisons = compare_all(filter_, runner, vectors)
    return next((each.first.words() for each in comparisons if each.first), None)


def _head(vector: Vector, most: int) -> Vector:
    calls, left = [], most
    for size, mode in vector.calls:
        calls.append(Call(min(size, left), mode))
        if not (left := left - calls[-1].size):
            break
    return replace(vector, samples=vector.samples[: most - left], calls=calls)
