"""What the assembly kernels share: where a section's state lies."""

from dataclasses import dataclass
from itertools import accumulate

from firgen.codegen.biquad.terms import Sum, sum_of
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
    clamp_bits: int | None
    note: str


def placed(stage: FixedBiquads) -> list[Placed]:
    if max(stage.state_bits, stage.coefficient_bits) > 32 or stage.shift > 30 or stage.error_shift:
        raise UnsuitedError
    if stage.samples.bits + stage.output_shift < 1 or stage.output_shift < -15:
        raise UnsuitedError
    sums = [sum_of(stage, k) for k in range(len(stage.sections))]
    words = accumulate((total.remainders for total in sums), initial=2 * len(sums) + 2)
    return [
        Placed(
            total,
            8 * k,
            4 * word,
            stage.clamp_bits if stage.bounds.clamps[k] else None,
            f"Section {k + 1}: b = {_listed(each.b)}; a = 2^{stage.shift}, {_listed(each.a)}",
        )
        for k, (each, total, word) in enumerate(zip(stage.sections, sums, words, strict=False))
    ]


def _listed(values: tuple[int, ...]) -> str:
    return ", ".join(map(str, values))
