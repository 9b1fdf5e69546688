"""Which cascades the assembly kernels take, and where each section's state lies."""

from dataclasses import dataclass
from itertools import accumulate

from firgen.codegen.biquad.terms import Sum, sum_of
from firgen.codegen.thumb.ops import Op, noted
from firgen.fixed.biquad.model import FixedBiquads


class UnsuitedError(Exception):
    """The cascade needs more than this kernel has, so it is left to the C."""


@dataclass(frozen=True)
class Placed:
    """A section, with the offsets of its state in bytes."""

    sum: Sum
    history: int
    """Of x1, x2, y1 and y2."""
    remainder: int
    note: str


def placed(stage: FixedBiquads) -> list[Placed]:
    if max(stage.state_bits, stage.coefficient_bits) > 32 or stage.shift > 30 or stage.error_shift:
        raise UnsuitedError
    if stage.samples.bits + stage.output_shift < 1 or stage.output_shift < -15:
        raise UnsuitedError
    sums = [sum_of(stage, k) for k in range(len(stage.sections))]
    words = accumulate((total.remainders for total in sums), initial=2 * len(sums) + 2)
    return [
        Placed(total, 8 * k, 4 * word, f"Section {k + 1}")
        for k, (total, word) in enumerate(zip(sums, words, strict=False))
    ]


def headed(note: str, ops: list[Op]) -> list[Op]:
    """The ops under a note that goes before the first one's own."""
    return noted(f"{note}. {ops[0].note}" if ops[0].note else note, ops)
