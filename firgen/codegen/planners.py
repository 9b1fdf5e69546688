"""Which functions plan the C for each kind of integer stage."""

from collections.abc import Callable
from typing import Any, NamedTuple

from firgen.codegen.biquad.cmsis import cmsis_biquads
from firgen.codegen.biquad.plan import biquad_work, plan_biquads
from firgen.codegen.fir.cmsis import cmsis_fir
from firgen.codegen.fir.plan import fir_work, plan_fir
from firgen.codegen.model import CmsisPlan, StagePlan, Work
from firgen.codegen.wavelet import cmsis_wavelet, plan_wavelet, wavelet_work
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.fir import FixedFir
from firgen.fixed.model import FixedStage
from firgen.fixed.wavelet import FixedWavelet
from firgen.spec.tables import CodeOptions


class _Planners(NamedTuple):
    kernels: Callable[[Any, CodeOptions], StagePlan]
    work: Callable[[Any, CodeOptions], Work]
    cmsis: Callable[[Any], CmsisPlan]


_PLANNERS: dict[type, _Planners] = {
    FixedFir: _Planners(plan_fir, fir_work, cmsis_fir),
    FixedBiquads: _Planners(plan_biquads, biquad_work, cmsis_biquads),
    FixedWavelet: _Planners(plan_wavelet, wavelet_work, cmsis_wavelet),
}


def plan_stage(stage: FixedStage, options: CodeOptions) -> StagePlan:
    return _PLANNERS[type(stage)].kernels(stage, options)


def work_of(stage: FixedStage, options: CodeOptions) -> Work:
    return _PLANNERS[type(stage)].work(stage, options)


def plan_cmsis(stage: FixedStage) -> CmsisPlan:
    return _PLANNERS[type(stage)].cmsis(stage)
