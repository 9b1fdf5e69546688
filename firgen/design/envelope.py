"""The floating-point envelope stage."""

from dataclasses import dataclass

import numpy as np

from firgen.arrays import Floats
from firgen.design.fir import FloatFir
from firgen.design.model import Context, Design, Factor
from firgen.spec.envelope import EnvelopeStage


@dataclass(frozen=True)
class FloatEnvelope:
    window: int
    """In samples."""

    @property
    def _mean(self) -> FloatFir:
        return FloatFir(np.full(self.window, 1 / self.window))

    def factors(self) -> tuple[Factor, ...]:
        """Of the mean, which follows the rectifier."""
        return self._mean.factors()

    def run(self, signal: Floats) -> Floats:
        return self._mean.run(np.abs(signal))


def design_envelope(stage: EnvelopeStage, context: Context) -> Design:
    rate = context.sample_rate
    window = stage.window(rate)
    summary = f"envelope, the mean of |x| over {window} samples ({1000 * window / rate:.6g} ms)"
    return Design((FloatEnvelope(window),), summary, rate, details={"window": window})
