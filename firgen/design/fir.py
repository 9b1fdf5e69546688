"""The floating-point FIR stage."""

from dataclasses import dataclass

import numpy as np
from scipy import signal as scipy_signal

from firgen.arrays import Floats
from firgen.design.model import Context, Design, Factor
from firgen.spec.fir import FirStage


@dataclass(frozen=True, eq=False)
class FloatFir:
    taps: Floats
    """In time order."""

    def factors(self) -> tuple[Factor, ...]:
        return ((self.taps, np.ones(1)),)

    def run(self, signal: Floats) -> Floats:
        return np.asarray(scipy_signal.convolve(signal, self.taps))[: len(signal)]


def design_given(stage: FirStage, context: Context) -> Design:
    """The user's own coefficients, as they are."""
    taps = np.array(stage.coefficients)
    return Design((FloatFir(taps),), f"FIR with {len(taps)} given taps", context.sample_rate)
