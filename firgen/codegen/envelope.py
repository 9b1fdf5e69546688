"""The envelope in plain C: a ring of magnitudes and their running sum."""

from dataclasses import dataclass

from firgen.codegen.model import CmsisPlan, Kernel, Member, StagePlan, Work, struct_bytes
from firgen.fixed.envelope import FixedEnvelope
from firgen.spec.tables import CodeOptions

# By core: the cycles of a sample with the sum whole and with it carried, and those of a call.
_CYCLES = {"cortex-m4": (29, 40, 35), "cortex-m0": (144, 230, 55)}
_AVR_CYCLES = (685, 835, 180)
_FLASH_BYTES = 450


@dataclass(frozen=True)
class Envelope:
    stage: FixedEnvelope
    channels: int

    @property
    def carried(self) -> bool:
        """Whether the sum is held as a quotient and a remainder, since it passes 32 bits."""
        return self.stage.largest_sum >= 2**32

    @property
    def magnitude_type(self) -> str:
        return f"u{self.stage.samples.c_type}"

    @property
    def state(self) -> tuple[Member, ...]:
        totals = [Member("uint32_t", "sum", "of the window", self.channels)]
        if self.carried:
            totals = [
                Member("uint32_t", "mean", "the window's sum over its length", self.channels),
                Member("uint32_t", "rest", "what that division leaves", self.channels),
            ]
        return (
            Member("uint32_t", "oldest", "the place in the ring that the next input takes"),
            *totals,
            Member(self.magnitude_type, "ring", "|x|", self.stage.window * self.channels),
        )


def plan_envelope(stage: FixedEnvelope, options: CodeOptions, channels: int = 1) -> StagePlan:
    plan = Envelope(stage, channels)
    summary = "portable C: a running sum, and one 32-bit division by a constant"
    return StagePlan(plan.state, (Kernel("c/envelope.c.j2", plan, summary),))


def envelope_work(stage: FixedEnvelope, options: CodeOptions) -> Work:
    plan, core = Envelope(stage, 1), options.core
    rates = _AVR_CYCLES if core.word_bits == 8 else _CYCLES.get(core.rates, _CYCLES["cortex-m4"])
    cycles = rates[plan.carried] + rates[-1] / options.block_size
    return Work(struct_bytes(plan.state), cycles=cycles, flash_bytes=_FLASH_BYTES)


def cmsis_envelope(stage: FixedEnvelope) -> CmsisPlan:
    return CmsisPlan(differences=("It has no sliding mean of |x|.",))
