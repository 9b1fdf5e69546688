"""FIRs in z**stride, whose response repeats, so that few taps make a sharp filter."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from firgen.design.mask import Mask, Span, merged, without

_LONGEST_STRIDE = 256


def strided_masks(mask: Mask) -> dict[int, Mask]:
    """By stride, the mask of a prototype that does the whole job. The shortest comes first."""
    masks = {}
    for stride in _strides(mask):
        rate = mask.sample_rate / stride
        passes, stops = _folded(mask.passes, rate), _folded(mask.stops, rate)
        prototype = replace(mask, sample_rate=rate, passes=passes, stops=stops)
        if _apart(prototype):
            masks[stride] = prototype
    return dict(sorted(masks.items(), key=lambda item: item[1].usual_length()))


def interpolated_masks(mask: Mask) -> dict[int, tuple[Mask, Mask]]:
    """By stride, masks for a plain FIR and a strided one in series. The shortest comes first.

    The strided one makes the sharp edges. The plain one removes its copies of the pass bands.
    """
    share, gap = mask.shared(2), mask.transition_hz
    masks = {}
    for stride in _strides(mask):
        rate = mask.sample_rate / stride
        passes = _folded(mask.passes, rate)
        # A hair under the gap, so that rounding leaves no sliver of a stop band to the plain FIR.
        reach = gap * (1 - 1e-9)
        stops = without(_folded(mask.stops, rate), [(a - reach, b + reach) for a, b in passes])
        copies = without(mask.stops, _unfolded(stops, rate, stride))
        if stops and copies:
            sharp = replace(share, sample_rate=rate, passes=passes, stops=stops)
            masks[stride] = (replace(share, stops=copies), sharp)
    return dict(sorted(masks.items(), key=lambda item: sum(map(Mask.usual_length, item[1]))))


def _strides(mask: Mask) -> range:
    return range(2, min(int(mask.nyquist / mask.transition_hz), _LONGEST_STRIDE) + 1)


def _apart(mask: Mask) -> bool:
    spans = sorted([*mask.passes, *mask.stops])
    return all(above[0] - below[1] > 1e-9 * mask.sample_rate for below, above in pairwise(spans))


def _folded(spans: tuple[Span, ...], rate: float) -> tuple[Span, ...]:
    """Where the spans fall after aliasing at this rate."""
    half = rate / 2
    pieces = []
    for low, high in spans:
        first = int(low // half)
        # Any three zones in a row hold one whole, and that covers everything.
        for zone in range(first, min(int(high // half), first + 2) + 1):
            start, end = (min(max(hz - zone * half, 0.0), half) for hz in (low, high))
            pieces.append((half - end, half - start) if zone % 2 else (start, end))
    return merged(pieces)


def _unfolded(spans: tuple[Span, ...], rate: float, stride: int) -> list[Span]:
    """Every copy of the spans, a hair wider so that none leaves a sliver."""
    hair = 1e-12 * rate * stride
    return [
        (centre + start - hair, centre + end + hair)
        for centre in rate * np.arange(stride // 2 + 1)
        for low, high in spans
        for start, end in ((low, high), (-high, -low))
    ]
