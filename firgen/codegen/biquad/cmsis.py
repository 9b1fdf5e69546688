"""A biquad cascade as a table for one of CMSIS-DSP's three direct-form-I functions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from firgen.arrays import Floats
from firgen.codegen.model import CmsisPlan
from firgen.fixed.biquad.arrange import Arrangement
from firgen.fixed.biquad.coefficients import round_rows
from firgen.fixed.biquad.ideal_response import rows_of
from firgen.fixed.biquad.impulse import Responses
from firgen.fixed.biquad.model import FixedBiquads


@dataclass(frozen=True)
class CmsisCascade:
    """The names in CMSIS-DSP's interface."""

    form: str
    bits: int
    family: str
    instance: str
    state_type: str

    @property
    def function(self) -> str:
        return f"arm_biquad_{self.family}_q{self.bits - 1}"

    @property
    def init(self) -> str:
        return f"arm_biquad_{self.family}_init_q{self.bits - 1}"


Q15_CASCADE = CmsisCascade("cmsis-q15", 16, "cascade_df1", "arm_biquad_casd_df1_inst_q15", "q15_t")
Q31_CASCADE = CmsisCascade("cmsis-q31", 32, "cascade_df1", "arm_biquad_casd_df1_inst_q31", "q31_t")
WIDE_CASCADE = CmsisCascade(
    "cmsis-32x64", 32, "cas_df1_32x64", "arm_biquad_cas_df1_32x64_ins_q31", "q63_t"
)
_MOST_SECTIONS = 255


@dataclass(frozen=True)
class BiquadTable:
    cascade: CmsisCascade
    stock: FixedBiquads
    """What the function computes, with the shifts that the caller does before and after it."""
    rows: list[list[int]]
    """b0, b1, b2, -a1, -a2; for Q15 with a zero after b0."""
    post_shift: int

    @property
    def converts(self) -> bool:
        return self.stock.samples.bits < self.cascade.bits or self.stock.output_shift != 0


def cmsis_biquads(stage: FixedBiquads) -> CmsisPlan:
    cascade = _nearest_cascade(stage)
    if len(stage.sections) > _MOST_SECTIONS:
        reason = f"{cascade.function} takes at most {_MOST_SECTIONS} sections."
        return CmsisPlan(differences=(reason,))
    if not all(any(section.b) for section in stage.sections):
        return CmsisPlan(differences=("A numerator is all zeros, so it gives only silence.",))
    stock = _fitted(stage, cascade.bits)
    if not np.allclose(_margins(stock), _margins(stage), rtol=0.05, atol=0):
        # Such a table would be another filter, so there is none.
        reason = f"Its poles are too near the unit circle for {cascade.bits}-bit coefficients."
        return CmsisPlan(differences=(reason,))
    rows = [
        [each.b[0], *[0] * (cascade.bits == 16), *each.b[1:], -each.a[0], -each.a[1]]
        for each in stock.sections
    ]
    table = BiquadTable(cascade, stock, rows, cascade.bits - 1 - stock.shift)
    differences = (*_arithmetic_differences(stage, cascade), *_overflows(stock, cascade))
    return CmsisPlan(cascade.function, "c/biquad/cmsis.h.j2", table, differences)


def _feeds_back(stage: FixedBiquads) -> bool:
    """With whole numbers, which no function of CMSIS-DSP does."""
    return not stage.error_shift and stage.feeds_back


def _holds(stage: FixedBiquads, bits: int) -> bool:
    return max(stage.coefficient_bits, stage.shift + 1, stage.state_bits) <= bits


def _nearest_cascade(stage: FixedBiquads) -> CmsisCascade:
    """The function with the same bits, or else the one of the same precision."""
    if stage.error_shift:
        return WIDE_CASCADE
    if _holds(stage, 16):
        return Q15_CASCADE
    if _holds(stage, 32) and not _feeds_back(stage):
        return Q31_CASCADE
    if stage.accumulator_bits > 32 or stage.samples.bits == 32:
        return WIDE_CASCADE
    return Q15_CASCADE if max(stage.coefficient_bits, stage.shift + 1) <= 16 else Q31_CASCADE


def _fitted(stage: FixedBiquads, bits: int) -> FixedBiquads:
    """The stage if a table can hold it, or else its sections scaled and rounded for one."""
    if _holds(stage, bits) and not (_feeds_back(stage) and stage.output_shift < 0):
        return stage
    sos, spare_bits = rows_of(stage), bits - stage.samples.bits
    arrangement = Arrangement(sos, np.array(Responses(sos).signals))
    scaled = arrangement.scaled(spare_bits, clamped=not spare_bits, by_dc=False)
    rows = round_rows(scaled.sos, bits)
    return replace(
        stage,
        sections=rows.sections,
        shift=rows.shift,
        input_shift=scaled.input_shift,
        output_shift=scaled.output_shift,
        clamp_bits=bits,
    )


def _margins(stage: FixedBiquads) -> Floats:
    """How far each section is from the three sides of the triangle of stability."""
    return np.asarray(stage.sos[:, 3:] @ [[1, 1, 1], [1, -1, 0], [1, 1, -1]])


def _arithmetic_differences(stage: FixedBiquads, cascade: CmsisCascade) -> Iterator[str]:
    features = [
        f"{bits}-bit {what}"
        for what, bits in (("coefficients", stage.coefficient_bits), ("state", stage.state_bits))
        if bits > cascade.bits
    ]
    features += ["error feedback"] * _feeds_back(stage)
    if features or not _holds(stage, cascade.bits):
        yield (
            f"This filter has {' and '.join(features) or 'a longer shift'}, which "
            f"{cascade.function} lacks, so the table is only the nearest one. For the same "
            f'arithmetic, set biquad_form = "{cascade.form}".'
        )
    if any(map(stage.bias, stage.sections)):
        yield "CMSIS-DSP floors, and this filter rounds to nearest."


def _overflows(stock: FixedBiquads, cascade: CmsisCascade) -> Iterator[str]:
    if cascade.bits == 16 and stock.accumulator_bits - stock.shift > 32:
        yield f"{cascade.function} wraps where a sum passes 32 bits after its shift."
    if cascade.bits == 32 and any(stock.bounds.clamps):
        loudest = 2.0 ** (stock.samples.bits + stock.input_shift - 32)
        safe = min(0.99, 0.99 / (loudest * max(stock.responses.signals)))
        yield (
            f"{cascade.function} wraps on loud input, where firgen saturates. It cannot wrap "
            f"while the input stays under {safe:.3g} of full scale."
        )
