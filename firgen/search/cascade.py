"""Deepens a stage where the others add gain in its stop bands."""

import math
from dataclasses import replace

from firgen.arrays import gain_db
from firgen.design.bounds import gain_range, meets
from firgen.design.model import Context
from firgen.fixed.model import Filter, Part
from firgen.search.realize import realize

_MOST_MADE_UP_DB = 40


def deep_enough(filter_: Filter, index: int, context: Context) -> Part:
    """A part whose stop bands hold for the whole cascade, where other stages add gain in them."""
    part, stage, rate = filter_.parts[index], filter_.spec.stage[index], context.sample_rate
    cascade, input_rate = filter_.cascade, filter_.spec.sample_rate
    stops = [band for band in part.design.bands if band.role == "stop" and band.required]
    asked_db = getattr(stage, "attenuation_db", None)
    if asked_db is None or meets(cascade, stops, input_rate) or not meets(part.stages, stops, rate):
        return part
    first = sum(len(other.stages) for other in filter_.parts[:index])
    others = [*cascade[:first], *cascade[first + len(part.stages) :]]
    added_db = gain_db(max(gain_range(others, band, input_rate)[1] for band in stops))
    added_db = math.ceil(100 * added_db + 0.01) / 100
    if added_db > _MOST_MADE_UP_DB:
        return part
    deeper = realize(stage.model_copy(update={"attenuation_db": asked_db + added_db}), context)
    if not meets(deeper.stages, part.design.bands, rate):
        return part
    note = f"It is {added_db:g} dB deeper than asked, as other stages add that in its stop bands."
    design = replace(deeper.design, bands=part.design.bands, notes=(*deeper.design.notes, note))
    return replace(deeper, design=design)
