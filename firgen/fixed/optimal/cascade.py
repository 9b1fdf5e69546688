"""The optimal quantizer: searches each FIR of a design in turn, and never loses to rounding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firgen.arrays import gain_db
from firgen.design.bounds import meets
from firgen.design.fir import FloatFir
from firgen.design.model import Design
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import to_integers
from firgen.fixed.optimal.aims import aims_for
from firgen.fixed.optimal.taps import Found, TapSearch
from firgen.fixed.round_fir import word_for
from firgen.spec import Spec

MOST_TAPS = 2049


def optimal_firs(
    design: Design, ideals: Sequence[FloatFir], rounded: Sequence[FixedFir], spec: Spec
) -> tuple[tuple[FixedFir, ...], list[str]]:
    """Taps at least as good as the rounded ones, and notes on what the search did."""
    if max(len(fir.taps) for fir in rounded) > MOST_TAPS:
        return tuple(rounded), [f"The taps are rounded: the search takes at most {MOST_TAPS:,}."]
    rate = design.sample_rate
    aims = aims_for(design, rounded, rate)
    bits, most_shift = word_for(spec.fixed_point)
    firs, notes = list(rounded), []
    for index, ideal in enumerate(ideals):
        ideal_others = [other for other in ideals if other is not ideal]
        search = TapSearch(ideal, bits, aims, rate, ideal_others, firs[:index] + firs[index + 1 :])
        before = Found(firs[index], search.score(firs[index]), proven=False)
        dc_gain = _exact_dc_gain(ideal, before.fir, spec.fixed_point.exact_dc)
        starts = _starts(ideal, before.fir, bits, most_shift)
        after = min((search.best(fir, dc_gain) for fir in starts), key=lambda each: each.score)
        if after.score > before.score and not (spec.fixed_point.exact_dc and dc_gain is not None):
            free = [] if dc_gain is None else [search.best(before.fir, None)]
            after, dc_gain = min([*free, before], key=lambda each: each.score), None
        firs[index] = after.fir
        notes.append(_note(before, after, dc_gain))
    if meets(rounded, design.bands, rate) and not (
        spec.fixed_point.exact_dc or meets(firs, design.bands, rate)
    ):
        return tuple(rounded), ["The search found no better taps than the rounded ones."]
    if len(firs) > 1:
        notes = [f"Part {number}: {note}" for number, note in enumerate(notes, 1)]
    return tuple(firs), notes


def _starts(ideal: FloatFir, rounded: FixedFir, bits: int, most_shift: int) -> list[FixedFir]:
    """The rounded taps and, if the largest only just overflows there, those at one more shift."""
    shift = rounded.shift + 1
    if shift > most_shift or np.ldexp(np.abs(ideal.taps).max(), shift) > 2 ** (bits - 1) + 2:
        return [rounded]
    top = 2 ** (bits - 1) - 1
    taps = np.clip(to_integers(ideal.taps, bits=bits, shift=shift), -top, top)
    return [rounded, replace(rounded, taps=tuple(taps.tolist()), shift=shift)]


def _exact_dc_gain(ideal: FloatFir, rounded: FixedFir, wanted: bool | None) -> float | None:
    """The DC gain to hold. By default 1 if it is so designed, or 0 if rounding is what leaks."""
    gain = float(ideal.taps.sum())
    noise = np.sqrt(np.count_nonzero(ideal.taps) / 6) / 2**rounded.shift
    if wanted is None:
        return 0.0 if abs(gain) <= noise else 1.0 if abs(gain - 1) < 1e-9 else None
    return float(round(gain)) if wanted else None


def _note(before: Found, after: Found, dc_gain: float | None) -> str:
    gained = gain_db(before.score[1]) - gain_db(after.score[1])
    if before.score[0] > after.score[0]:
        words = "The searched taps keep to limits that the rounded ones pass."
        if after.score[0]:
            words = "The searched taps pass the limits by less than the rounded ones."
    elif after.fir == before.fir:
        words = "The search found no better taps than the rounded ones."
    else:
        change = f"{abs(gained):.2f} dB {'below' if gained >= 0 else 'above'}"
        words = f"The searched taps' peak error is {change} that of the rounded ones."
    if dc_gain is not None and sum(after.fir.taps) == dc_gain * 2**after.fir.shift:
        words += f" The DC gain is exactly {dc_gain:g}."
    if after.proven:
        words += " They are proven best for their width and shift, on the search's grid."
    return words
