"""Compares a board with the integer model, and keeps its filter's faults apart from its link's."""

from collections.abc import Sequence
from dataclasses import dataclass

from firgen import progress
from firgen.codegen.model import Code, Kernel
from firgen.fixed.model import Filter
from firgen.recordings.model import Signal
from firgen.targets.link import FilterFault, Link
from firgen.targets.protocol import LinkError
from firgen.targets.remote import RemoteRunner, StaleFirmware
from firgen.verify.exactness import Comparison, compare_all
from firgen.verify.vectors import Vector, control_vectors, recording_vectors, stress_vectors


@dataclass(frozen=True)
class BoardVerdict:
    comparisons: tuple[Comparison, ...] = ()
    """One for each vector that was finished, in order."""
    stale: str | None = None
    """Why the firmware is not the spec's. Then no vector is sent."""
    crash: str | None = None
    """How the filter crashed or hung, in the vector after those."""
    link_fault: str | None = None
    """How the link broke, after the filter had been found wrong."""
    kernels: tuple[Kernel, ...] = ()
    capacity: int | None = None
    cycles_per_sample: float | None = None
    """By the board's counter, on the longest vector that came in the spec's blocks."""
    version: str | None = None
    """That of the firgen which built the firmware."""

    @property
    def passed(self) -> bool:
        return not (self.stale or self.crash or any(each.first for each in self.comparisons))


def board_vectors(filter_: Filter, signal: Signal) -> list[Vector]:
    """The recording, the stress vectors, and last those that older firmware cannot take."""
    stretches = [filter_.samples.quantize(stretch) for stretch in signal.stretches()]
    return [
        *recording_vectors(filter_, stretches),
        *stress_vectors(filter_),
        *control_vectors(filter_),
    ]


def verify_board(
    filter_: Filter, code: Code, link: Link, vectors: Sequence[Vector]
) -> BoardVerdict:
    """Raises LinkError if the link breaks before anything is known to be wrong."""
    try:
        runner = RemoteRunner(code, link)
    except StaleFirmware as error:
        return BoardVerdict(stale=str(error))
    comparisons: list[Comparison] = []
    longest = cycles = 0
    crash = link_fault = None
    total = sum(len(vector.samples) for vector in vectors)
    with runner, progress.task("Streaming", total) as runner.advance:
        try:
            for vector in vectors:
                if vector.needs_controls and not runner.has_controls:
                    break
                comparisons += compare_all(filter_, runner, [vector])
                if len(vector.samples) > longest:
                    longest, cycles = len(vector.samples), runner.cycles
        except FilterFault as fault:
            crash = f"{fault} The input was {vector.name}."
        except LinkError as error:
            if not any(each.first for each in comparisons):
                raise
            link_fault = str(error)
    per_sample = round(cycles / longest, 1) if cycles > 0 else None
    return BoardVerdict(
        tuple(comparisons),
        None,
        crash,
        link_fault,
        runner.kernels,
        runner.capacity,
        per_sample,
        runner.version,
    )
