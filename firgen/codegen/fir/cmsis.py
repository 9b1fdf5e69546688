"""An FIR as a table for `arm_fir_q7`, `arm_fir_q15` or `arm_fir_q31`."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from firgen.codegen.model import CmsisPlan
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31, to_integers
from firgen.spec.base import MAX_TAPS


@dataclass(frozen=True)
class FirTable:
    format: str
    taps: list[int]
    """Time-reversed, as CMSIS-DSP reads them."""
    padded: list[int]
    """The taps and then zeros up to a whole vector, which Helium builds read."""


def cmsis_fir(fir: FixedFir, stem: str = "arm_fir") -> CmsisPlan:
    samples = fir.samples
    function = f"{stem}_{samples.name}"
    real = fir.factors()[0][0][::-1]
    taps = to_integers(real, bits=samples.bits, shift=samples.shift).tolist()
    exact = np.ldexp(real, samples.shift)
    differences = []
    if exact.max() >= -samples.min or exact.min() < samples.min:
        # A clipped table would be another filter, so there is none.
        reason = f"A tap of {np.abs(real).max():.6g} is outside the range of {function}'s table."
        return CmsisPlan(differences=(f"{reason} Scale the taps to below 1.",))
    if not np.array_equal(exact, taps):
        differences.append(
            f"The taps have {fir.shift} fraction bits; the table rounds them to {samples.shift}."
        )
    if fir.bias:
        differences.append("CMSIS-DSP floors, and this filter rounds to nearest.")
    if samples == Q15:
        # The count must be even and at least 4. Zeros at the front add no delay.
        taps = [0] * max(4 - len(taps), len(taps) % 2) + taps
        if len(taps) > MAX_TAPS:
            return CmsisPlan(differences=(f"{function} takes at most {MAX_TAPS - 1} taps.",))
        if (Q15.min, Q15.min) in pairwise(taps):
            differences.append(f"Some builds of {function} overflow on neighbouring taps of -1.")
    stock = FixedFir(tuple(taps), samples.shift, samples)
    if (samples == Q31 and stock.can_saturate) or (samples == Q7 and stock.accumulator_bits > 32):
        safe = 2**samples.shift / sum(map(abs, taps))
        differences.append(
            f"{function} wraps on loud input, where firgen saturates. The bits are the same "
            f"while the input stays under {safe:.3g} of full scale."
        )
    padded = taps + [0] * (-len(taps) % (128 // samples.bits))
    table = FirTable(samples.name, taps, padded)
    return CmsisPlan(function, "c/fir/cmsis.h.j2", table, tuple(differences))
