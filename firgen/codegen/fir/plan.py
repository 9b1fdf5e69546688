"""Chooses the kernels for an FIR stage."""

from firgen.codegen.fir import compact, helium, narrow, wide
from firgen.codegen.fir.line import plan_line
from firgen.codegen.fir.portable import portable_kernel
from firgen.codegen.model import StagePlan
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

# Tried in turn. Each gives None for a stage that it cannot tune.
_FAMILIES = (compact.plan, narrow.plan, wide.plan)


def plan_fir(fir: FixedFir, options: CodeOptions) -> StagePlan:
    plan = _scalar_plan(fir, options)
    if options.target == "cortex-m55" and options.optimize == "speed":
        return helium.with_helium(plan, fir, options)
    return plan


def _scalar_plan(fir: FixedFir, options: CodeOptions) -> StagePlan:
    for family in _FAMILIES:
        if plan := family(fir, options):
            return plan
    line = plan_line(fir, options)
    return StagePlan(line.members(fir.samples.c_type), (portable_kernel(fir, line, options),))
