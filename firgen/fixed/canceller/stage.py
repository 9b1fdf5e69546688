"""The integer canceller as a stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from firgen.arrays import Floats, Integers
from firgen.design.canceller.layout import CancellerLayout
from firgen.design.canceller.reference import FloatCanceller
from firgen.design.model import Design, Factor
from firgen.fixed.canceller.constants import row_of
from firgen.fixed.canceller.model import CancellerModel
from firgen.fixed.formats import SampleFormat
from firgen.fixed.model import FixedStage, Part
from firgen.spec import Spec

SETTLING_SECONDS = 3.0
_METHOD_VERSION = 1
"""Part of the digest. Raise it with any change to the tuning or the arithmetic."""


@dataclass(frozen=True)
class FixedCanceller(FixedStage):
    """The input less a synthesized hum. The hum is rounded to nearest, so that the mean is kept."""

    reference: FloatCanceller
    samples: SampleFormat
    rounding = "nearest"
    linear = False

    @property
    def layout(self) -> CancellerLayout:
        return self.reference.layout

    @property
    def coefficient_bits(self) -> int:
        return 16

    @property
    def settling(self) -> int:
        return round(SETTLING_SECONDS * self.layout.sample_rate)

    def factors(self) -> tuple[Factor, ...]:
        return self.reference.factors()

    def lines_hz(self, mains_hz: float | None, sample_rate: float) -> tuple[float, ...]:
        """The lines that it removes from a recording with that mains."""
        choices = self.layout.choices
        return self.layout.lines_hz(
            int(mains_hz) if mains_hz and mains_hz in choices else choices[0]
        )

    def run(self, samples: Integers) -> Integers:
        return self.run_primed(samples, 0)

    def run_primed(self, samples: Integers, sample: int) -> Integers:
        model = CancellerModel(self.layout, self.reference.quiet, self.samples, int(sample))
        outputs = [model.frame(frame) for frame in self._frames(samples)]
        return np.array(outputs, dtype=np.int64).ravel()[: len(samples)]

    def held(self, sample: int) -> int:
        return sample

    def track(self, samples: Integers) -> tuple[Floats, Floats]:
        """For each frame: the fundamental in Hz, or NaN without a lock, and its amplitude."""
        model = CancellerModel(self.layout, self.reference.quiet, self.samples, 0)
        turns, amplitudes = [], []
        for frame in self._frames(samples):
            model.frame(frame)
            turns.append(model.turns_a_sample if model.locked else np.nan)
            amplitudes.append(model.amplitude)
        return np.array(turns) * self.layout.sample_rate, np.array(amplitudes)

    def _frames(self, samples: Integers) -> Iterator[Integers]:
        size = self.layout.frame
        return iter(np.pad(samples, (0, -len(samples) % size)).astype(np.int64).reshape(-1, size))

    def worst_input(self) -> Integers:
        """Square waves from rail to rail, just off each mains in turn, the first one last.

        They fill the sums, drive the amplitudes and the frequency to their limits, and make it
        switch.
        """
        time = np.arange(self.settling * 2 // 3) / self.layout.sample_rate
        offsets = zip(self.layout.choices[::-1], (2.3, -2.0), strict=False)
        waves = [np.sin(2 * np.pi * (mains_hz + off_hz) * time) for mains_hz, off_hz in offsets]
        return np.where(np.concatenate(waves) >= 0, self.samples.max, self.samples.min)

    def describe(self) -> dict[str, Any]:
        layout = self.layout
        return {
            "kind": "adaptive",
            "mains": "auto" if layout.scouts else layout.choices[0],
            "harmonics": layout.harmonics,
            "frame_samples": layout.frame,
            "tracks": {
                str(mains_hz): [list(row_of(track)) for track in layout.tracks(mains_hz)]
                for mains_hz in layout.choices
            },
            "version": _METHOD_VERSION,
            "rounding": self.rounding,
            "coefficient_bits": self.coefficient_bits,
            "accumulator_bits": 32,
        }

    def proof(self) -> str:
        layout = self.layout
        return (
            f"No input overflows 32 bits. Each line's cosine and sine parts saturate at full "
            f"scale, which is 2^27 in the sum, so the input less the hum is within (1 + 1.43 x "
            f"{layout.harmonics}) x 2^27. The output saturates and each high-pass at most doubles "
            f"it, so a frame's correlation is within {layout.frame} x 2^{layout.error_bits}. That "
            f"saturates at 2^25 and is scaled by at most 8, so a residual is within 1.42 x 2^28, "
            f"and the scout's within twice that. Less than half of a residual is learnt, and the "
            f"slope saturates at 2^30. Only phases wrap, as angles do."
        )


def quantize_canceller(design: Design, spec: Spec) -> Part:
    samples = SampleFormat.named(spec.fixed_point.samples)
    stages = [stage for stage in design.stages if isinstance(stage, FloatCanceller)]
    return Part(design, tuple(FixedCanceller(stage, samples) for stage in stages))
