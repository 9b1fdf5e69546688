"""Which cascades the assembly kernels take, and where each section's state lies."""

from dataclasses import dataclass
from itertools import accumulate

from firgen.codegen.biquad.terms import Sum, sum_of
from firgen.fixed.biquad.model import FixedBiquads, Section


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
        Placed(total, 8 * k, 4 * word, f"Section {k + 1}: {_listed(total.section, stage.shift)}")
        for k, (total, word) in enumerate(zip(sums, words, strict=False))
    ]


def _listed(section: Section, shift: int) -> str:
    return "b = {}, {}, {}; a = 2^{}, {}, {}".format(*section.b, shift, *section.a)
