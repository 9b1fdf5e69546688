"""The state that a cascade is primed with: each signal's exact value under a constant input."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firgen.fixed.biquad.model import FixedBiquads

# A steady value and its fraction are worked out together, in a signed word of 64 bits.
_MOST_BITS = 61


def dc_gains(stage: "FixedBiquads") -> list[Fraction]:
    """Each section's gain at DC, up to the first that blocks it."""
    gains = [Fraction(sum(each.b), (1 << stage.shift) + sum(each.a)) for each in stage.sections]
    return gains[: gains.index(Fraction(0))] if 0 in gains else gains


def fraction_bits(stage: "FixedBiquads") -> int:
    """How many bits of a steady value lie below its LSB. They become the section's remainders."""
    gains = dc_gains(stage)
    if not stage.feeds_back or all(gain.denominator == 1 for gain in gains):
        return 0
    peaks = zip(gains, stage.bounds.peaks, strict=False)
    largest = max(math.ceil(abs(gain) + 1) * peak for gain, peak in peaks)
    return max(0, min(stage.shift, _MOST_BITS - largest.bit_length()))


def dithers(stage: "FixedBiquads", k: int) -> bool:
    """Whether a section's output wavers about its exact value, fraction and all, on a constant."""
    return not stage.error_shift and sum(stage.sections[k].error_feedback) == 1


def priming_errors(stage: "FixedBiquads") -> list[float]:
    """How far each section's primed sum can be from any that rounding gives, in its output's LSB.

    A primed section acts as if its sum had always been off by a constant of at most this size.
    """
    errors, given_fraction = [0.0] * len(stage.sections), False
    for k, gain in enumerate(dc_gains(stage)):
        section, has_fraction = stage.sections[k], given_fraction or gain.denominator > 1
        # Flooring leaves up to the denominator's sum. Rounding itself covers part of that.
        left = 1 + math.ldexp(sum(section.a), -stage.shift)
        if any(section.error_feedback):
            own = max(left, abs(float(stage.error_shape(section).sum())))
        else:
            own = max(0, left - (0.5 if stage.bias(section) else 1))
        errors[k] = own * has_fraction + abs(gain) * left * given_fraction
        given_fraction = has_fraction and dithers(stage, k)
    return errors
