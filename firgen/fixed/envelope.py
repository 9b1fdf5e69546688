"""The integer envelope stage: its range proof and its exact model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from firgen.arrays import Integers
from firgen.design.envelope import FloatEnvelope
from firgen.design.model import Design, Factor
from firgen.fixed.formats import SampleFormat
from firgen.fixed.model import FixedStage, Part
from firgen.spec import Spec
from firgen.spec.tables import Rounding


@dataclass(frozen=True)
class FixedEnvelope(FixedStage):
    """saturate((bias + the sum of |x| over the window) // window). The division is exact."""

    window: int
    samples: SampleFormat
    rounding: Rounding = "floor"
    linear = False
    rectifies = True

    @property
    def bias(self) -> int:
        return self.window // 2 if self.rounding == "nearest" else 0

    @property
    def largest_sum(self) -> int:
        return self.bias - self.window * self.samples.min

    @property
    def coefficient_bits(self) -> int:
        """It has no coefficients."""
        return 0

    @property
    def settling(self) -> int:
        return self.window - 1

    def factors(self) -> tuple[Factor, ...]:
        return FloatEnvelope(self.window).factors()

    def run(self, samples: Integers) -> Integers:
        # A total that wraps in a very long recording still has the right differences.
        totals = np.cumsum(np.pad(np.abs(np.asarray(samples, dtype=np.int64)), (self.window, 0)))
        sums = totals[self.window :] - totals[: -self.window]
        return np.asarray(np.minimum((sums + self.bias) // self.window, self.samples.max))

    def worst_input(self) -> Integers:
        return np.repeat([self.samples.min, 0], self.window + 1)

    def describe(self) -> dict[str, Any]:
        return {
            "kind": "envelope",
            "window": self.window,
            "rounding": self.rounding,
            "accumulator_bits": self.largest_sum.bit_length(),
        }

    def proof(self) -> str:
        return (
            f"|x| is at most {-self.samples.min}, so any input keeps the sum of {self.window} "
            f"within 0 to {self.largest_sum}: {self.largest_sum.bit_length()} bits, unsigned."
        )


def quantize_envelope(design: Design, spec: Spec) -> Part:
    options = spec.fixed_point
    samples = SampleFormat.named(options.samples)
    return Part(design, (FixedEnvelope(design.details["window"], samples, options.rounding),))
