"""Puts a search's FIRs together as a part of the filter."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firgen.design.fir import FloatFir
from firgen.design.mask import Mask
from firgen.design.model import Design
from firgen.design.response import spread
from firgen.fixed.model import Part
from firgen.fixed.quantize import quantize
from firgen.search.trial import Trial
from firgen.spec import Spec

_SHAPED = (
    "Plain rounding would miss the requirements, so the taps are rounded one by one, each making "
    "up for those before it."
)


def fir_part(outline: Design, trials: Sequence[Trial], words: str, **details: Any) -> Part:
    """The trials in series. `words` name the structure in the summary."""
    stages = tuple(FloatFir(trial.taps) for trial in trials)
    design = replace(outline, stages=stages, summary=f"{outline.summary}, {words}", details=details)
    notes = (_SHAPED,) if any(trial.shaped for trial in trials) else ()
    return Part(design, tuple(trial.fir for trial in trials), notes)


def strided(trial: Trial, stride: int) -> Trial:
    integers = spread(np.array(trial.fir.taps), stride).astype(np.int64)
    fir = replace(trial.fir, taps=tuple(integers.tolist()))
    return replace(trial, taps=spread(trial.taps, stride), fir=fir)


def with_notes(part: Part, *notes: str, **details: Any) -> Part:
    design = part.design
    design = replace(design, notes=(*design.notes, *notes), details={**design.details, **details})
    return replace(part, design=design)


def as_the_spec_quantizes(part: Part, mask: Mask, spec: Spec) -> Part:
    """The optimal quantizer is too slow for every trial, so it gets only the chosen one."""
    options = spec.fixed_point
    if options.quantizer != "optimal" or not isinstance(part.design.stages[0], FloatFir):
        return part
    searched = quantize(part.design, spec)

    def faults(each: Part) -> tuple[bool, float]:
        return not mask.holds_dc(each.stages), max(1, mask.excess(each.stages))

    return min(searched, part, key=faults)
