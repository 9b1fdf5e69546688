"""The kinds of arithmetic that a cascade can have, and its integers in each."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from firgen.fixed.biquad.arrange import Arrangement, Scaled
from firgen.fixed.biquad.coefficients import Rows, round_rows, round_rows_holding_dc
from firgen.fixed.biquad.ideal_response import IdealResponse
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.biquad.search import descents
from firgen.fixed.formats import SampleFormat
from firgen.spec.tables import Rounding

# Three bits short of a word, so that x0 - 2 x1 + x2 fits one and can share a multiply.
_ROOMY_BITS = 29
_WIDE_BITS = 56


@dataclass(frozen=True)
class Form:
    """How wide the signals between sections are, and what may be done about their rounding."""

    label: str
    state_bits: int
    may_feed_back: bool = True
    accumulator_bits: int | None = None
    """Its limit, if keeping within one is the point of the form."""
    clamped: bool = False
    """Sections saturate at the samples' own width, as CMSIS-DSP's Q15 ones do, instead of having
    headroom."""
    exact_feedback: bool = False
    """Remainders go back through a1 and a2 themselves, which is CMSIS-DSP's 64-bit state."""


def cmsis_form(name: str, samples: SampleFormat) -> Form:
    bits = 16 if name == "cmsis-q15" else 32
    return Form(
        f"{bits}-bit state without error feedback",
        bits,
        may_feed_back=False,
        clamped=bits == samples.bits,
        exact_feedback=name == "cmsis-32x64",
    )


def forms_for(bits: int, samples: SampleFormat) -> list[Form]:
    """The forms that suit coefficients of this width, the cheapest first."""
    forms = []
    if samples.bits == 32 or bits <= 16:
        forms.append(cmsis_form("cmsis-q31" if samples.bits == 32 else "cmsis-q15", samples))
    # The shift is usually two short of the coefficients' width, and at most one short.
    for state_bits in dict.fromkeys(min(room - bits, _ROOMY_BITS) for room in (34, 33)):
        if state_bits >= samples.bits:
            forms.append(Form("32-bit sums", state_bits, accumulator_bits=32))
    return [
        *forms,
        Form("32-bit state with error feedback", max(samples.bits, _ROOMY_BITS)),
        Form("64-bit state", _WIDE_BITS),
    ]


@dataclass(frozen=True)
class Quantizer:
    """Makes the integer cascade for a width and a form."""

    arrangement: Arrangement
    target: IdealResponse
    samples: SampleFormat
    rounding: Rounding
    _searched: dict[bytes, list[Rows]] = field(default_factory=dict)
    """Forms often scale alike, and then share a search."""

    def rounded(self, bits: int, form: Form) -> FixedBiquads:
        scaled = self._scaled(form, by_dc=False)
        stage = self._stage(round_rows(scaled.sos, bits), scaled, form)
        # An electrode offset can be a thousand times the signal, and so is this error's weight.
        dc_error = abs(self.target.gains(stage)[0] - 1)
        if (
            self.target.has_unit_dc_gain
            and bits >= 32
            and dc_error > 2.0 ** -min(self.samples.bits, 22)
        ):
            scaled = self._scaled(form, by_dc=True)
            if rows := round_rows_holding_dc(scaled.sos, bits, symmetric=True):
                return self._stage(rows, scaled, form)
        return stage

    def optimal(self, bits: int, form: Form, *, exact_dc: bool | None) -> FixedBiquads:
        """The best cascade found that is in no way worse than the rounded one.

        One with a gain of exactly 1 at DC is preferred; with `exact_dc`, even if it is worse.
        """
        target, rounded = self.target, self.rounded(bits, form)
        holds_dc = target.has_unit_dc_gain and exact_dc is not False
        scaled = self._scaled(form, by_dc=False)
        starts = [(round_rows(scaled.sos, bits), scaled)]
        if holds_dc:
            scaled = self._scaled(form, by_dc=True)
            held = (round_rows_holding_dc(scaled.sos, bits, symmetric=s) for s in (True, False))
            starts += [(rows, scaled) for rows in held if rows]
        found = [
            self._stage(rows, scaled, form)
            for start, scaled in starts
            for rows in self._descents(start, scaled, bits)
        ]
        exact = [stage for stage in found if exact_dc and has_unit_dc_gain(stage)]
        return min(
            exact or [rounded, *_no_worse(found, rounded, target)],
            key=lambda stage: (
                not target.is_met(stage),
                holds_dc and not has_unit_dc_gain(stage),
                target.error(stage),
            ),
        )

    def _descents(self, start: Rows, scaled: Scaled, bits: int) -> list[Rows]:
        scale = 2.0 ** (scaled.input_shift - scaled.output_shift)
        key = start.rows.tobytes() + repr((start.rules, scale, bits)).encode()
        if key not in self._searched:
            self._searched[key] = descents(start, scale, bits, self.target)
        return self._searched[key]

    def _scaled(self, form: Form, *, by_dc: bool) -> Scaled:
        spare_bits = form.state_bits - self.samples.bits
        return self.arrangement.scaled(spare_bits, clamped=form.clamped, by_dc=by_dc)

    def _stage(self, rows: Rows, scaled: Scaled, form: Form) -> FixedBiquads:
        sections = list(rows.sections)
        if form.exact_feedback:
            sections = [replace(each, error_feedback=(-each.a[0], -each.a[1])) for each in sections]
        return FixedBiquads(
            tuple(sections),
            rows.shift,
            self.samples,
            scaled.input_shift,
            scaled.output_shift,
            clamp_bits=form.state_bits if form.clamped else None,
            error_shift=rows.shift if form.exact_feedback else 0,
            rounding=self.rounding,
        )


def has_unit_dc_gain(stage: FixedBiquads) -> bool:
    """Exactly, in integers."""
    top = math.prod(sum(section.b) for section in stage.sections)
    bottom = math.prod((1 << stage.shift) + sum(section.a) for section in stage.sections)
    return top << (stage.input_shift - stage.output_shift) == bottom


def _no_worse(
    stages: list[FixedBiquads], rounded: FixedBiquads, target: IdealResponse
) -> list[FixedBiquads]:
    """In the response, or if rounding misses the requirements, in how far they are missed."""

    def excess(stage: FixedBiquads) -> float:
        return float(target.excess(np.abs(target.gains(stage))).max())

    measures: list[Callable[[FixedBiquads], float]] = (
        [target.error, target.magnitude_error] if target.is_met(rounded) else [excess]
    )
    return [each for each in stages if all(of(each) <= of(rounded) for of in measures)]
