"""How a biquad stage's state is laid out, and what priming puts in it."""

from dataclasses import dataclass

from firgen.codegen.biquad.terms import sum_of, word_for
from firgen.codegen.model import Kernel, Member, StagePlan
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.biquad.steady import dc_gains, dithers, fraction_bits


def stored_bits(bits: int) -> int:
    return 16 if bits <= 16 else word_for(bits)


@dataclass(frozen=True)
class SteadySection:
    """A section's gain at DC, whole + part / divisor, and what it does with the result."""

    whole: int
    part: int
    divisor: int
    right: int
    left: int
    """The fraction becomes a remainder by these two shifts."""
    passes_fraction: bool
    clamp_bits: int | None


@dataclass(frozen=True)
class BiquadState:
    """Each signal's last two values, shared by the sections on either side, and the remainders."""

    stage: FixedBiquads
    counts: tuple[int, ...]
    """How many remainders each section keeps."""
    least_bits: int = 16
    whole_remainders: bool = False
    """Remainders keep the zero bits that all of a section's sums end in."""
    channels: int = 1
    """With several, `history` holds one channel after another, each with its remainders last."""
    scale: int = 0
    """The kernel holds signals shifted left by this."""
    raw_input: bool = False
    """The kernel holds its input as samples, not shifted at all."""
    output_done: int = 0
    """How much of the output's shift to the right the kernel has done before ID_output."""

    @property
    def history(self) -> int:
        return 2 * len(self.stage.sections) + 2

    @property
    def remainders(self) -> int:
        return sum(self.counts)

    @property
    def words(self) -> int:
        return self.history + self.remainders

    def first_remainder(self, section: int) -> int:
        return sum(self.counts[:section])

    @property
    def history_bits(self) -> int:
        return stored_bits(max(self.least_bits, self.stage.state_bits))

    @property
    def remainder_bits(self) -> int:
        return stored_bits(max(self.least_bits, self.stage.shift + 1))

    @property
    def signal_bits(self) -> int:
        """The width of the variables that hold signals."""
        return word_for(self.stage.state_bits)

    @property
    def error_bits(self) -> int:
        """The width of the variables that hold remainders."""
        return word_for(self.stage.shift + 1)

    @property
    def fraction_bits(self) -> int:
        return fraction_bits(self.stage)

    @property
    def steady(self) -> list[SteadySection]:
        """The sections that a constant input reaches and passes."""
        stage, found = self.stage, []
        for k, gain in enumerate(dc_gains(stage)):
            idle = stage.idle_bits(stage.sections[k])
            up = stage.shift - idle - self.fraction_bits
            shifts = max(-up, 0), max(up, 0) + idle * self.whole_remainders
            clamp_bits = stage.clamp_bits if stage.bounds.clamps[k] else None
            passes = dithers(stage, k) and not clamp_bits
            ratio = *divmod(gain.numerator, gain.denominator), gain.denominator
            found.append(SteadySection(*ratio, *shifts, passes, clamp_bits))
        return found

    def members(self) -> tuple[Member, ...]:
        history, dropped = "the last two values of each signal", "what the shifts dropped"
        if self.channels > 1:
            comment = f"for each channel, {history}" + f", and {dropped}" * any(self.counts)
            return (Member("int32_t", "history", comment, self.channels * self.words),)
        members = [
            (self.history_bits, "history", history, self.history),
            (self.remainder_bits, "remainder", dropped, self.remainders),
        ]
        return tuple(
            Member(f"int{bits}_t", name, comment, length)
            for bits, name, comment, length in sorted(members, key=lambda each: -each[0])
            if length
        )

    def plan(self, *kernels: Kernel) -> StagePlan:
        return StagePlan(self.members(), kernels, "c/biquad/legend.c.j2")


def state_of(stage: FixedBiquads, least_bits: int = 16, channels: int = 1) -> BiquadState:
    counts = tuple(sum_of(stage, k).remainders for k in range(len(stage.sections)))
    return BiquadState(stage, counts, least_bits, channels=channels)
