"""Estimated cycles depend only on the instructions, so a slower kernel shows on any machine."""

import pytest

from firgen.targets.cost import measure
from tests.support.biquads import butterworth, cascade_of
from tests.support.filters import filter_of
from tests.support.tools import need

# The sample format, target and block size, and the cycles that arm-none-eabi-gcc 12 gave.
KNOWN = [
    ("q15", "cortex-m4", 1, 105),
    ("q15", "cortex-m4", 32, 43.6),
    ("q31", "cortex-m3", 32, 119),
    ("q15", "cortex-m0", 1, 325),
    ("q31", "portable", 32, 105),
]


@pytest.mark.parametrize(("samples", "target", "block_size", "cycles"), KNOWN)
def test_a_band_pass_gets_no_slower(samples, target, block_size, cycles):
    need("arm-none-eabi-gcc")
    stage = cascade_of(butterworth("bandpass", [4, 40], 4), samples=samples)
    filter_ = filter_of(stage, target=target, block_size=block_size)
    assert measure(filter_, target.replace("portable", "cortex-m4")).cycles <= 1.05 * cycles
