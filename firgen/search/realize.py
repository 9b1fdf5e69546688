"""Turns one stage of the spec into its integer stages."""

from dataclasses import replace

from firgen.design.mask import Mask
from firgen.design.methods import design
from firgen.design.model import Context
from firgen.design.requirements import RequirementStage, mask_for, outline_of
from firgen.design.response import exact_dc_gain
from firgen.fixed.formats import SampleFormat
from firgen.fixed.model import Part
from firgen.fixed.quantize import quantize
from firgen.search.advice import advice_for, cheaper_by
from firgen.search.auto import auto_part
from firgen.search.cache import remembered
from firgen.search.decimation.cheapest import decimator_part
from firgen.search.limits import limit_problems
from firgen.search.named_methods import band_part, series_part
from firgen.search.parts import as_the_spec_quantizes
from firgen.search.structures import Structures
from firgen.search.trial import Rounder
from firgen.spec import Spec, Stage
from firgen.spec.decimate import DecimateStage
from firgen.spec.requirements import NotchRequirements

_MOST_MARGIN = 0.05


def realize(stage: Stage, context: Context) -> Part:
    if isinstance(stage, RequirementStage):
        part = remembered(stage, context, lambda: _search(stage, context))
    elif isinstance(stage, DecimateStage):
        part = remembered(stage, context, lambda: decimator_part(stage, context))
    else:
        part = quantize(design(stage, context), context.spec)
    return _with_dc_note(part) if context.spec.fixed_point.exact_dc else part


def _search(stage: RequirementStage, context: Context) -> Part:
    """Requirements are judged on the integers, so design and quantization go hand in hand."""
    spec, options = context.spec, context.spec.fixed_point
    mask = replace(mask_for(stage, context.sample_rate), exact_dc=bool(options.exact_dc))
    outline = outline_of(stage, mask)
    free_length = not getattr(stage, "taps", None)
    # Error feedback finds lengths that plain rounding cannot use. That will not do where the taps
    # are quantized afresh afterwards, to fewer bits or to an exact DC gain.
    final = options.coefficient_bits != "auto" and not options.exact_dc
    searched = stage.method == "auto" or options.quantizer == "optimal"
    rounder = Rounder(options, may_shape=free_length and final and searched)
    if stage.method == "auto" and free_length:
        rounder = replace(rounder, holds_dc=True)
        part = auto_part(stage, mask, Structures(_with_margin(mask, spec), outline, rounder, spec))
        part = as_the_spec_quantizes(part, mask, spec)
    else:
        # A named method keeps the taps of plain rounding wherever their DC gain comes out exact.
        for each in (rounder, replace(rounder, holds_dc=True)):
            if isinstance(stage, NotchRequirements):
                part = series_part(stage, mask, outline, each)
            else:
                part = band_part(stage, mask, outline, each)
            part = as_the_spec_quantizes(part, mask, spec)
            if mask.holds_dc(part.stages):
                break
    problems = limit_problems(part, stage, spec, cheaper_by(stage))
    advice = advice_for(part, stage, mask, options) if mask.excess(part.stages) > 1 else ""
    return replace(
        part, design=replace(part.design, advice=advice), problems=(*part.problems, *problems)
    )


def _with_margin(mask: Mask, spec: Spec) -> Mask:
    """Leaves a step of the output to spare, so that a test with real tones passes too."""
    assert mask.stop_gain
    step = 2.0 ** -SampleFormat.named(spec.fixed_point.samples).shift
    return mask.tightened(min(step, _MOST_MARGIN * min(mask.ripple, mask.stop_gain)))


def _with_dc_note(part: Part) -> Part:
    """Says so where `exact_dc` was asked for, and is not met."""
    if not all(stage.linear for stage in part.stages):
        return part
    if (gain := exact_dc_gain(part.stages)).denominator == 1:
        return part
    way_out = "give passband, stopband and attenuation_db, with DC inside a band"
    if all(stage.as_fir for stage in part.stages):
        way_out = f'set quantizer = "optimal", or {way_out}'
    note = (
        f"exact_dc is not met: the gain at DC is {round(gain)} {float(gain - round(gain)):+.3g}. "
        f"To make it exact, {way_out}."
    )
    return replace(part, notes=(*part.notes, note))
