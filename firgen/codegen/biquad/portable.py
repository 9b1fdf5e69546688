"""Biquad kernels in plain C99: unrolled around their coefficients, or a loop over a table."""

from dataclasses import dataclass
from itertools import accumulate

from firgen.codegen.biquad.statements import Body, plan_body
from firgen.codegen.biquad.terms import sum_of, word_for
from firgen.codegen.model import Kernel, Member, StagePlan
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.formats import signed_bits
from firgen.spec.tables import CodeOptions

LEAST_CHUNK = 4
# A chunk lies on the stack.
MOST_CHUNK = 32


def _stored(bits: int) -> int:
    return 16 if bits <= 16 else word_for(bits)


@dataclass(frozen=True)
class BiquadState:
    """Each signal's last two values, shared by the sections on either side, and the remainders."""

    stage: FixedBiquads
    remainders: int
    least_bits: int = 16

    @property
    def history(self) -> int:
        return 2 * len(self.stage.sections) + 2

    @property
    def history_bits(self) -> int:
        return _stored(max(self.least_bits, self.stage.state_bits))

    @property
    def remainder_bits(self) -> int:
        return _stored(max(self.least_bits, self.stage.shift + 1))

    @property
    def signal_bits(self) -> int:
        """The width of the variables that hold signals."""
        return word_for(self.stage.state_bits)

    @property
    def error_bits(self) -> int:
        """The width of the variables that hold remainders."""
        return word_for(self.stage.shift + 1)

    def members(self) -> tuple[Member, ...]:
        members = [
            (self.history_bits, "history", "the last two values of each signal", self.history),
            (self.remainder_bits, "remainder", "what the shifts dropped", self.remainders),
        ]
        return tuple(
            Member(f"int{bits}_t", name, comment, length)
            for bits, name, comment, length in sorted(members, key=lambda each: -each[0])
            if length
        )


def state_of(stage: FixedBiquads, least_bits: int) -> BiquadState:
    remainders = sum(sum_of(stage, k).remainders for k in range(len(stage.sections)))
    return BiquadState(stage, remainders, least_bits)


@dataclass(frozen=True)
class UnrolledBiquads:
    state: BiquadState
    bodies: list[Body]
    first_remainders: list[int]
    """Where each section's remainders start."""
    chunk: int
    """How many samples go through one section before the next. If 1, `process` only steps."""


@dataclass(frozen=True)
class LoopedBiquads:
    state: BiquadState
    table: list[int]
    """A row for each section: b0, b1, b2, -a1, -a2, and then its feedback and its bias if any."""
    table_bits: int
    columns: int
    has_bias: bool
    acc_bits: int
    feedback_bits: int


def unrolled(stage: FixedBiquads, options: CodeOptions, *, least_bits: int = 16) -> StagePlan:
    """With state of at least `least_bits`, for a kernel that shares it and loads whole words."""
    long_multiply = options.core.long_multiply or options.optimize == "size"
    bodies = [plan_body(stage, k, long_multiply=long_multiply) for k in range(len(stage.sections))]
    firsts = list(accumulate((body.sum.remainders for body in bodies), initial=0))
    # A pass over many samples pays where registers can hold a section's state and constants.
    passes = options.optimize == "speed" and long_multiply and options.block_size >= LEAST_CHUNK
    chunk = min(options.block_size, MOST_CHUNK) if passes else 1
    plan = UnrolledBiquads(state_of(stage, least_bits), bodies, firsts, chunk)
    widest = max(body.acc.bits for body in bodies)
    summary = (
        f"portable C, unrolled: {sum(body.multiplies for body in bodies)} multiplies for "
        f"{count_sections(stage)}, {widest}-bit sums"
        f"{' of digits' if any(body.splits for body in bodies) else ''}"
    )
    kernel = Kernel("c/biquad/unrolled.c.j2", plan, summary, has_step=True)
    return StagePlan(plan.state.members(), (kernel,))


def looped(stage: FixedBiquads) -> StagePlan | None:
    """None unless one loop serves every section, and is the smaller for it."""
    narrow = max(stage.coefficient_bits, stage.state_bits) <= 32 and stage.accumulator_bits <= 64
    if not narrow or len(stage.sections) == 1 or stage.error_shift:
        return None
    feeds_back = any(any(section.error_feedback) for section in stage.sections)
    has_bias = any(map(stage.bias, stage.sections))
    rows = [
        [*each.b, *(-a for a in each.a)]
        + feeds_back * [*each.error_feedback]
        + has_bias * [stage.bias(each)]
        for each in stage.sections
    ]
    table = [value for row in rows for value in row]
    state = BiquadState(stage, 2 * len(rows) * feeds_back)
    table_bits = _stored(signed_bits(min(table), max(table)))
    acc_bits = word_for(stage.accumulator_bits)
    weights = (each.error_feedback for each in stage.sections)
    weight = max(max(abs(k1), abs(k2), abs(k1 + k2)) for k1, k2 in weights)
    feedback_bits = word_for((weight * ((1 << stage.shift) - 1)).bit_length() + 1)
    plan = LoopedBiquads(state, table, table_bits, len(rows[0]), has_bias, acc_bits, feedback_bits)
    summary = f"portable C, a loop over {count_sections(stage)}, {acc_bits}-bit sums"
    return StagePlan(state.members(), (Kernel("c/biquad/looped.c.j2", plan, summary),))


def count_sections(stage: FixedBiquads) -> str:
    return f"{len(stage.sections)} section{'s' if len(stage.sections) > 1 else ''}"
