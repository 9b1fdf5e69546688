"""Finds the running sums that keep to a mask with the least work."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

from firgen.design.bounds import gain_range
from firgen.design.fir import FloatFir
from firgen.design.mask import Mask
from firgen.design.model import Band, Design
from firgen.design.running_sums import FloatRunningSums, MeanResponses, SumShape
from firgen.design.sparse import strided_masks
from firgen.fixed.model import Part
from firgen.fixed.running_sums import GOOD_GAIN, FixedRunningSums, quantize_sums
from firgen.search.trial import Trial
from firgen.spec.base import MAX_TAPS
from firgen.spec.tables import FixedPoint

Chain = tuple[FixedRunningSums, ...]
"""One stage, once or several times in series."""

# How many sums a stage has, and how often it is repeated. The rest of a stage costs about two sums.
_FORMS = sorted(product(range(1, 7), range(1, 4)), key=lambda form: (form[0] + 2) * form[1])
_FORMS_KEPT = 2
_LENGTHS_TRIED = 160
# Each repeat adds delay and memory. In all, they may span this many times an ordinary FIR.
_MOST_REPEATED_SPAN = 4


def sum_chains(mask: Mask, options: FixedPoint) -> list[Chain]:
    """The cheapest chain of each of the simplest forms that fit, and then the shortest of all."""
    responses = {
        stride: MeanResponses(prototype, MAX_TAPS // stride)
        for stride, prototype in {1: mask, **strided_masks(mask)}.items()
    }
    longest = _MOST_REPEATED_SPAN * mask.usual_length()
    forms = (
        [
            chain
            for chain in _chains(responses, count, repeats, options)
            if repeats == 1 or _span(chain) <= longest
        ]
        for count, repeats in _FORMS
    )
    found = list(islice(filter(None, forms), _FORMS_KEPT))
    # A gain that is visibly under 1 is a last resort, however cheap.
    good = ([chain for chain in chains if chain[0].gain >= GOOD_GAIN] for chains in found)
    if not (found := list(filter(None, good)) or found):
        return []
    shortest = min((chain for chains in found for chain in chains), key=_span)
    return list(dict.fromkeys([*(min(chains, key=_work) for chains in found), shortest]))


def low_edge(mask: Mask) -> Mask | None:
    """For a band-pass, the mask of a high-pass that leaves room for a low-pass after it."""
    if [band.role for band in mask.bands if band.role != "free"] != ["stop", "pass", "stop"]:
        return None
    assert mask.pass_gains and mask.stop_gain
    least, most = mask.pass_gains
    # Running sums sag more than they peak. The low-pass can make up for the one, but not the other.
    return replace(
        mask,
        passes=((mask.passes[0][0], mask.nyquist),),
        stops=mask.stops[:1],
        pass_gains=(least**0.9, most**0.5),
        stop_gain=mask.stop_gain / most,
    )


def high_edge(mask: Mask, chain: Chain) -> Mask:
    """The mask of the low-pass that makes a band-pass of a chain for its `low_edge`."""
    assert mask.pass_gains and mask.stop_gain
    (least, most), ((low, high),) = mask.pass_gains, mask.passes
    sag = gain_range(chain, Band("pass", low, high), mask.sample_rate)[0]
    peak = gain_range(chain, Band("free", 0, mask.nyquist), mask.sample_rate)[1]
    gains = least / min(sag, 1), most / max(peak, 1)
    return Mask(mask.sample_rate, ((0.0, high),), mask.stops[1:], gains, mask.stop_gain / peak)


def sums_part(outline: Design, chain: Chain, *, then: Trial | None = None) -> Part:
    """The chain, and `then` an ordinary FIR."""
    summary = f"{outline.summary}, {_words(chain)}"
    stages = tuple(FloatRunningSums(stage.shape, stage.gain) for stage in chain)
    if not then:
        return Part(replace(outline, stages=stages, summary=summary), chain)
    summary += f", then an FIR of {len(then.taps)} taps"
    design = replace(outline, stages=(*stages, FloatFir(then.taps)), summary=summary)
    return Part(design, (*chain, then.fir))


def _chains(
    responses: dict[int, MeanResponses], count: int, repeats: int, options: FixedPoint
) -> Iterator[Chain]:
    for stride, means in responses.items():
        for rank, (length, least_gain) in enumerate(means.fitting(count, repeats).items()):
            # A power of two needs no multiply, and so is worth some more memory.
            tried = rank < _LENGTHS_TRIED or length.bit_count() == 1
            if not tried or count * length * stride >= MAX_TAPS:
                continue
            stage = quantize_sums(SumShape(length, count, stride, means.subtracted), options)
            exact = options.exact_dc and not means.subtracted
            if stage and stage.gain**repeats >= (1 if exact else least_gain):
                yield (stage,) * repeats


def _work(chain: Chain) -> tuple[float, ...]:
    stage = chain[0]
    return stage.width_rank, stage.long_additions, stage.gain < 1, _span(chain)


def _span(chain: Chain) -> int:
    return sum(stage.shape.span for stage in chain)


def _words(chain: Chain) -> str:
    shape = chain[0].shape
    words = "a running mean" if shape.count == 1 else f"{shape.count} running means"
    words += f" of {shape.length} samples"
    if shape.stride > 1:
        words += f" that lie {shape.stride} apart"
    if shape.subtracted:
        words = f"the input less {words}"
    return words + {1: "", 2: ", twice"}.get(len(chain), f", {len(chain)} times")
