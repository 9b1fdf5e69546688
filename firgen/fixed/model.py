"""The integer filter: what quantization returns, and what the C must equal."""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from firgen.arrays import Floats, Integers
from firgen.design.model import Design, Factor, FloatStage, Linear
from firgen.design.response import group_delay, linear_phase_delay, passband_frequency
from firgen.fixed.formats import SampleFormat
from firgen.spec import Spec
from firgen.spec.tables import Rounding

if TYPE_CHECKING:
    from firgen.fixed.fir import FixedFir


class FixedStage(ABC):
    """An integer stage. It takes and gives samples of one format, and says what it is."""

    samples: SampleFormat
    rounding: Rounding
    linear = True
    """Whether `factors` is all that it does, rounding and saturation aside."""
    narrowable = ""
    """Its word for the coefficients that `coefficient_bits = "auto"` may narrow, if any."""
    decimation = 1
    """The rate that it takes over the rate that it gives."""

    @property
    @abstractmethod
    def coefficient_bits(self) -> int: ...

    @property
    @abstractmethod
    def settling(self) -> int:
        """How many samples the start-up transient lasts."""

    @property
    def as_fir(self) -> "FixedFir | None":
        """Its exact taps, if it is an FIR, however it computes them."""
        return None

    @property
    def rounding_noise(self) -> tuple[float, float] | None:
        """The mean and variance of the white noise that it adds, in LSB. None without a model."""
        return None

    @abstractmethod
    def factors(self) -> tuple[Factor, ...]:
        """Transfer functions whose product is the stage's, or that of its linear part."""

    @abstractmethod
    def run(self, samples: Integers) -> Integers:
        """The exact output, from rest."""

    @abstractmethod
    def worst_input(self) -> Integers:
        """The input that drives the stage's sums furthest."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The stage's entry in report.json: its `kind`, and all that decides its bits."""

    @abstractmethod
    def proof(self) -> str:
        """A sentence on the largest value that any input can cause inside the stage."""


@dataclass(frozen=True)
class Part:
    """One stage of the spec: its float design and the integer stages that stand for it."""

    design: Design
    stages: tuple[FixedStage, ...]
    notes: tuple[str, ...] = ()
    """What quantization chose, and why."""
    problems: tuple[str, ...] = ()
    """Reasons why the integers are not the filter asked for. Any one fails the build."""


@dataclass(frozen=True)
class Delay:
    samples: float
    at_hz: float | None
    """Where the group delay was taken, or None if the phase is linear."""


def delay_of(stages: Sequence[Linear], sample_rate: float) -> Delay:
    if (constant := linear_phase_delay(stages)) is not None:
        return Delay(constant, None)
    at_hz = passband_frequency(stages, sample_rate)
    return Delay(round(group_delay(stages, at_hz, sample_rate), 4), at_hz)


@dataclass(frozen=True)
class Filter:
    """The whole cascade, in floating point and in integers."""

    spec: Spec
    parts: tuple[Part, ...]
    calibrated: bool = False
    """Whether another recording could have given other integers."""

    @property
    def samples(self) -> SampleFormat:
        return SampleFormat.named(self.spec.fixed_point.samples)

    @property
    def stages(self) -> tuple[FixedStage, ...]:
        return tuple(stage for part in self.parts for stage in part.stages)

    @property
    def float_stages(self) -> tuple[FloatStage, ...]:
        return tuple(stage for part in self.parts for stage in part.design.stages)

    @property
    def output_rate(self) -> float:
        return self.spec.sample_rate / math.prod(stage.decimation for stage in self.stages)

    @property
    def notches_hz(self) -> tuple[float, ...]:
        return tuple(sorted({hz for part in self.parts for hz in part.design.notches_hz}))

    @property
    def settling(self) -> int:
        return sum(stage.settling for stage in self.stages)

    @cached_property
    def delay(self) -> Delay:
        return delay_of(self.stages, self.spec.sample_rate)

    @cached_property
    def digest(self) -> str:
        """Names the filter: 16 hex digits over the resolved spec and the integers.

        Which recording it is checked on, and against what limits, is no part of a filter.
        """
        tables = self.spec.tables()
        del tables["check"]
        for key in ("file", "builtin", "channel", "rate"):
            tables["input"].pop(key, None)
        content = json.dumps([tables, [stage.describe() for stage in self.stages]], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def run(self, samples: Integers) -> Integers:
        """The integer model's output, from rest."""
        for stage in self.stages:
            samples = stage.run(samples)
        return samples

    def run_float(self, signal: Floats) -> Floats:
        """The float reference's output, from rest."""
        for stage in self.float_stages:
            signal = stage.run(signal)
        return signal
