"""The floating-point FIR stage."""

from dataclasses import dataclass

import numpy as np
from scipy import signal as scipy_signal

from firgen.arrays import Floats
from firgen.design.model import Context, Design, Factor
from firgen.design.words import in_words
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
    fir, rate = FloatFir(np.array(stage.coefficients)), context.sample_rate
    return Design((fir,), f"FIR with {len(fir.taps)} given taps: {in_words(fir, rate)}", rate)
