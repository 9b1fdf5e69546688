"""Orders an FIR's products so that each constant and each sample is fetched few times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from firgen.codegen.fir.terms import TableEntry, entries_at
from firgen.fixed.fir import FixedFir

# Unrolled code takes 15 to 25 bytes a tap and a table 2, for about a quarter more cycles.
_MOST_UNROLLED = 384
_MOST_UNROLLED_IF_SPARSE = 1024
_TAPS_IN_LOOP = 32


class Read(NamedTuple):
    """sign * (a step's tap number `slot`) * (the sample at `position`)."""

    position: int
    slot: int = 0
    sign: int = 1
    mirrored: bool = False


class TapProduct(NamedTuple):
    """What one multiply adds to one output."""

    output: int
    reads: tuple[Read, ...]


class Step(NamedTuple):
    """All the products that use one constant, made of one tap or two neighbours."""

    indices: tuple[int, ...]
    products: tuple[TapProduct, ...]


@dataclass(frozen=True)
class TapLayout:
    """The taps in the order of the delay line: output r is sum(taps[k] * x[k + r])."""

    fir: FixedFir
    fold: int
    """1 or -1 to pair each tap with its mirror image, which has that sign; otherwise 0."""
    paired: bool
    """Whether a multiply takes the two samples of one word."""
    twinned: bool = False
    """Whether each sample has a word of its own, above the one that is `stride` older."""
    spacing: int = 1
    """How far apart the taps are in the stage's own filter, of which `fir` is one lane."""
    only: frozenset[int] | None = None
    """The indices that count, if not all. Their mirror images go with them where those fold."""

    @property
    def taps(self) -> tuple[int, ...]:
        return self.fir.shape.taps

    @property
    def line_bits(self) -> int:
        """The width of a sample in the delay line."""
        return 16 if self.paired else self.fir.samples.bits

    @cached_property
    def stride(self) -> int:
        return self.fir.shape.grid(self.fold).step

    @cached_property
    def looped(self) -> range:
        """The indices that a loop over a table deals with. The others are unrolled."""
        sparse = 2 * self.fir.shape.nonzero * self.stride < len(self.taps)
        if self.fir.shape.nonzero <= (_MOST_UNROLLED_IF_SPARSE if sparse else _MOST_UNROLLED):
            return range(0)
        # The taps at either end have other neighbours than those between, and stay outside.
        inner = self.fir.shape.grid(self.fold)[1:-1]
        return inner[: len(inner) - len(inner) % _TAPS_IN_LOOP]

    @property
    def folding(self) -> str:
        return "mirrored taps " + ("share a constant" if self.paired else "folded")

    @property
    def pitch(self) -> int:
        """Bytes from one sample to the next in the delay line."""
        return 4 if self.twinned else self.line_bits // 8

    @property
    def places(self) -> tuple[int, ...]:
        """Where a new sample is stored, in bytes from the start of its own place."""
        return (2, 4 * self.stride) if self.twinned else (0,)

    @property
    def has_phases(self) -> bool:
        """Whether the code depends on which half of a word the new sample is in."""
        return self.paired and not self.twinned

    @property
    def turns(self) -> int:
        return len(self.looped) // _TAPS_IN_LOOP

    @property
    def turn(self) -> range:
        """The indices of the loop's first turn."""
        return self.looped[:_TAPS_IN_LOOP]

    @property
    def unrolled(self) -> list[int]:
        count = (len(self.taps) + 1) // 2 if self.fold else len(self.taps)
        return [k for k in range(count) if k not in self.looped and self._counts(k)]

    @property
    def table_bits(self) -> int:
        return 32 if self.paired and self.stride == 1 else 16

    @property
    def table(self) -> list[TableEntry]:
        """The taps of each step of the loop."""
        places = range(self.table_bits // 16)
        return entries_at(self.fir, (k + place for k in self.looped for place in places))

    def steps(self, indices: Sequence[int], outputs: int, phase: int) -> list[Step]:
        """The steps of these taps. `phase` is 1 if x[0] is the upper half of a word."""
        if self.twinned:
            steps = self._twinned_steps(indices, outputs)
        elif self.paired:
            steps = (step for k in indices for step in self._paired_steps(k, outputs, phase))
        else:
            steps = (self._folded_step(k, outputs) for k in indices)
        return [step for step in steps if step.products]

    def _folded_step(self, index: int, outputs: int) -> Step:
        reads = self._alone(index)
        return Step((index,), tuple(_product(r, reads) for r in range(outputs)))

    def _paired_steps(self, index: int, outputs: int, phase: int) -> Iterator[Step]:
        """A word holds the samples of this tap and the next for every other output."""
        yield Step(
            (index,),
            tuple(
                _product(r, [read])
                for read in self._alone(index)
                for r in range(outputs)
                if not self._counts(read.position + (-1 if (read.position + r + phase) % 2 else 1))
            ),
        )
        yield Step(
            (index, index + 1),
            tuple(
                _product(r, reads)
                for reads in self._together(index, index + 1)
                for r in range(outputs)
                if (reads[0].position + r + phase) % 2 == 0
            ),
        )

    def _twinned_steps(self, indices: Sequence[int], outputs: int) -> Iterator[Step]:
        done: set[int] = set()
        for index in (index for index in indices if index not in done):
            taken: tuple[int, ...] = (index, index + self.stride)
            groups = self._together(*taken)
            if len(groups) == 2 and groups[0][1].position == groups[1][0].position:
                groups = []  # Both ends would take the centre.
            if not groups:
                taken, groups = (index,), [[read] for read in self._alone(index)]
            done.update(taken)
            yield Step(taken, tuple(_product(r, g) for g in groups for r in range(outputs)))

    def _alone(self, index: int) -> list[Read]:
        """The reads of a tap, and of its mirror image if that is folded."""
        mirror = len(self.taps) - 1 - index
        mirrored = [Read(mirror, 0, self.fold, True)] if self.fold and mirror > index else []
        return [Read(index), *mirrored]

    def _together(self, low: int, high: int) -> list[list[Read]]:
        """The reads of two taps that share a word, and those of their mirror images."""
        last = len(self.taps) - 1
        if not self._counts(high) or (self.fold and low + high > last):
            return []
        groups = [[Read(low, 0), Read(high, 1)]]
        if self.fold and low + high < last:
            groups.append([Read(last - high, 1, 1, True), Read(last - low, 0, 1, True)])
        return groups

    def _counts(self, index: int) -> bool:
        """Whether a tap gets a multiply. Every turn of a loop is alike, so zeros there do."""
        if not 0 <= index < len(self.taps):
            return False
        near = min(index, len(self.taps) - 1 - index) if self.fold else index
        if self.only is not None and near not in self.only:
            return False
        return bool(self.taps[index] or (self.looped and near % self.stride == 0))


def _product(output: int, reads: Sequence[Read]) -> TapProduct:
    return TapProduct(output, tuple(Read(read.position + output, *read[1:]) for read in reads))
