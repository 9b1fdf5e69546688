"""Checks cross-compiled C against the model, on an emulated core."""

from dataclasses import dataclass, replace

from firgen.codegen.estimate import estimate
from firgen.codegen.model import Code
from firgen.cores import PORTABLE
from firgen.errors import FirgenError
from firgen.fixed.model import Filter
from firgen.targets.cost import usual_flags
from firgen.targets.cross import Image, Toolchain, build_image
from firgen.targets.emulated import EmulationError, ImageRunner
from firgen.targets.runner import Call
from firgen.verify.exactness import compare_all
from firgen.verify.vectors import Vector, control_vectors, stress_vectors

# A vector is cut short past this much work, which takes the emulator a second or two.
_MOST_INSTRUCTIONS = 3 * 10**7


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
    """None if the host has run all that there is to run."""
    core, target = filter_.spec.code.core, filter_.spec.code.target
    tuned = any(len(kernels) > 1 for kernels in code.kernels)
    if core is PORTABLE or not (tuned or core.emulated or not core.gcc):
        return None
    not_run = f"Only the portable kernels were run, not those for {target}."
    if not core.gcc:
        words = "has no tuned kernel and no cycle model, so it gets portable C"
        return Tuned(target, not_run=f"{target} {words}. `firgen hil --port` checks it on a board.")
    if not core.emulated:
        return Tuned(target, not_run=f"{not_run} `firgen hil --target {target}` checks them.")
    if not tuned:
        not_run = f"The C was run only on this machine, not on an emulated {target}."
    try:
        image = build_image(code, Toolchain.at_hand(core, usual_flags(filter_)), controls=True)
        work = estimate(filter_.stages, filter_.spec.code).cycles
        if difference := first_difference(filter_, image, max(work, 1)):
            return Tuned(
                target,
                f"On an emulated {target}, the C is not bit-exact: {difference}. Do not use it.",
            )
    except EmulationError as error:
        return Tuned(target, str(error))
    except FirgenError as error:
        return Tuned(target, not_run=f"{not_run} {error}")
    return Tuned(target)


def first_difference(filter_: Filter, image: Image, instructions: float) -> str | None:
    """Where the bits first differ on the stress vectors. `instructions` is about a sample's."""
    most = int(_MOST_INSTRUCTIONS / instructions) + 1
    vectors = [_head(vector, most) for vector in stress_vectors(filter_)]
    with ImageRunner(image) as runner:
        if runner.has_controls:
            vectors += [x if x.switches else _head(x, most) for x in control_vectors(filter_)]
        comparisons = compare_all(filter_, runner, vectors)
    return next((each.first.words() for each in comparisons if each.first), None)


def _head(vector: Vector, most: int) -> Vector:
    calls, left = [], most
    for size, mode in vector.calls:
        calls.append(Call(min(size, left), mode))
        if not (left := left - calls[-1].size):
            break
    return replace(vector, samples=vector.samples[: most - left], calls=calls)
