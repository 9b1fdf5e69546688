"""A step of a decimator as a table for `arm_fir_decimate_q15` or `arm_fir_decimate_q31`."""

from dataclasses import dataclass, replace

from firgen.codegen.fir.cmsis import FirTable, cmsis_fir
from firgen.codegen.model import CmsisPlan
from firgen.fixed.decimator import FixedDecimator
from firgen.fixed.formats import Q7, Q15

_MOST_FACTOR = 255
# With the DSP extension, the Q15 function multiplies taps that are left over from runs of this
# many as if they were pairs, and so adds 1 for each negative tap that meets a negative sample.
_Q15_RUN = 4


@dataclass(frozen=True)
class DecimatorTable:
    format: str
    factor: int
    taps: list[int]
    """Time-reversed, as CMSIS-DSP reads them."""


def cmsis_decimator(stage: FixedDecimator) -> CmsisPlan:
    if stage.samples == Q7:
        return CmsisPlan(differences=("It has no decimator for Q7.",))
    if stage.decimation > _MOST_FACTOR:
        return CmsisPlan(differences=(f"It decimates by at most {_MOST_FACTOR} in one step.",))
    plan = cmsis_fir(stage.as_fir, stem="arm_fir_decimate")
    if not isinstance(plan.plan, FirTable):
        return plan
    taps, differences = plan.plan.taps, plan.differences
    if stage.samples == Q15:
        # Zeros at the front add no delay.
        taps = [0] * (-len(taps) % _Q15_RUN) + taps
        if min(taps) < 0:
            differences += (
                f"On a core with the DSP extension, {plan.function} can be 1 LSB higher unless "
                "it is built with ARM_MATH_LOOPUNROLL.",
            )
    table = DecimatorTable(stage.samples.name, stage.decimation, taps)
    return replace(plan, template="c/decimator/cmsis.h.j2", plan=table, differences=differences)
