"""What a filter will cost on its target, by counting: no compiler and no emulator.

A row of rates.toml has a fixed cost, and a rate for each of the three things that its kernel
counts. benchmarks/rates.py fits them to measured builds.
"""

import functools
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from firgen.codegen.planners import work_of
from firgen.fixed.model import FixedStage
from firgen.spec.tables import CodeOptions

RATES = Path(__file__).with_name("rates.toml")
BLOCKS = (1, 32)
"""The block sizes that there are rates for."""


@dataclass(frozen=True)
class Estimate:
    cycles: float
    """For one sample, on `reference_core`."""
    flash_bytes: int
    ram_bytes: int


def reference_core(options: CodeOptions) -> str:
    """The core that estimates are for: the target, or the likest one that has a cycle model."""
    return options.core.rates.replace("portable", "cortex-m4")


def estimate(stages: Sequence[FixedStage], options: CodeOptions) -> Estimate:
    # What a call costs is spread over its block, and so falls as one over the size.
    shortest, longest = BLOCKS
    single = max(0, (1 / options.block_size - 1 / longest) / (1 / shortest - 1 / longest))
    works = [work_of(stage, options) for stage in stages]
    cycles, flash = sum(work.cycles for work in works), sum(work.flash_bytes for work in works)
    for work in works:
        if work.row:
            rates, counts = _rates()[options.core.rates][work.row], (1, *work.counts)
            cycles += np.dot([single, 1 - single], np.dot(rates["cycles"], counts))
            flash += np.dot(rates["flash"][options.block_size > 1], counts)
    return Estimate(round(float(cycles), 1), round(flash), sum(work.ram_bytes for work in works))


@functools.cache
def _rates() -> dict[str, Any]:
    return tomllib.loads(RATES.read_text())
