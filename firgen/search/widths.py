"""`coefficient_bits = "auto"`: the fewest bits with which the build still passes."""

from collections.abc import Callable
from dataclasses import replace

from firgen import progress
from firgen.errors import FirgenError
from firgen.fixed.model import Filter, Part
from firgen.fixed.quantize import quantize
from firgen.recordings.model import Signal
from firgen.verify.requirements import requirement_failures
from firgen.verify.verdict import model_passes

_WIDTHS = range(2, 33)


def with_fewest_bits(filter_: Filter, signal: Signal) -> Filter:
    """The filter with the least width for its biquads, and then the least for its FIRs."""

    def passes(candidate: Filter) -> bool:
        return _meets_requirements(candidate) and model_passes(candidate, signal)

    goals: dict[str, Callable[[Filter], bool]] = {
        "meet the requirements and pass the checks": passes
    }
    if any(band.required for part in filter_.parts for band in part.design.bands):
        # Checks that no width can pass should not keep the coefficients wide.
        goals["meet the requirements"] = _meets_requirements
    for kind in sorted({stage.narrowable for stage in filter_.stages} - {""}):
        found = (_narrowest(filter_, kind, accepts, goal) for goal, accepts in goals.items())
        filter_ = next(filter(None, found), filter_)
    return replace(filter_, calibrated=True)


def _narrowest(
    filter_: Filter, kind: str, accepts: Callable[[Filter], bool], goal: str
) -> Filter | None:
    def accepted(bits: int, quantizer: str) -> Filter | None:
        candidate = _at_width(filter_, kind, bits, quantizer)
        return candidate if candidate and accepts(candidate) else None

    if not (accepts(filter_) or accepted(_WIDTHS[-1], "round")):
        return None
    # One more bit can round worse, so every width is tried in turn.
    with progress.task("Finding the fewest coefficient bits", len(_WIDTHS)) as advance:
        for bits in _WIDTHS:
            advance(1)
            if best := accepted(bits, "round"):
                break
        else:
            return None
    if filter_.spec.fixed_point.quantizer == "optimal":
        for fewer in range(bits, _WIDTHS[0] - 1, -1):
            if searched := accepted(fewer, "optimal"):
                best, bits = searched, fewer
            elif fewer < bits:
                break
    note = f"The {kind} have {bits} bits, the fewest that {goal}."
    parts = [replace(p, notes=(note, *p.notes)) if _is(p, kind) else p for p in best.parts]
    return replace(best, parts=tuple(parts))


def _at_width(filter_: Filter, kind: str, bits: int, quantizer: str) -> Filter | None:
    """None if the coefficients cannot have that width."""
    spec = filter_.spec
    options = spec.fixed_point.model_copy(update={"coefficient_bits": bits, "quantizer": quantizer})
    narrow = spec.model_copy(update={"fixed_point": options})
    try:
        parts = [quantize(p.design, narrow) if _is(p, kind) else p for p in filter_.parts]
    except FirgenError:
        return None
    return replace(filter_, parts=tuple(parts))


def _meets_requirements(filter_: Filter) -> bool:
    return not requirement_failures(filter_)


def _is(part: Part, kind: str) -> bool:
    return part.stages[0].narrowable == kind
