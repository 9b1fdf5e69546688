"""Checks the C that the one-channel runs on the host do not reach."""

from dataclasses import replace

from firgen.codegen.model import Code
from firgen.fixed.model import Filter
from firgen.targets.host import HostRunner
from firgen.targets.runner import Runner
from firgen.verify.exactness import Comparison, compare_all
from firgen.verify.vectors import control_vectors, stress_vectors

VECTOR_UNITS = ("__SSE2__", "__ARM_NEON")
"""The macros by which the C takes a loop that only a host has."""


def compare_the_rest(filter_: Filter, code: Code, runner: Runner) -> list[Comparison]:
    """Prime, enable and from_adc; all channels together; and the loops that a host would skip."""
    stress, controls = stress_vectors(filter_), control_vectors(filter_)
    comparisons = compare_all(filter_, runner, [*(stress if code.channels > 1 else ()), *controls])
    if any(macro in code.files[f"{code.name}.c"] for macro in VECTOR_UNITS):
        plain = [f"-U{macro}" for macro in VECTOR_UNITS]
        vectors = [
            replace(vector, name=f"{vector.name}, built as for a microcontroller")
            for vector in (*stress[-3:], controls[0])
        ]
        with HostRunner(code, optimization="-O0", flags=plain) as scalar:
            comparisons += compare_all(filter_, scalar, vectors)
    return comparisons
