import pytest

from firgen.targets.cost import measure
from tests.support.filters import designed, tables
from tests.support.firs import FILTER_B
from tests.support.tools import need


@pytest.mark.parametrize(
    ("target", "samples", "block_size", "optimize", "cycles"),
    [
        ("cortex-m0", "q15", 32, "speed", 175),
        ("cortex-m3", "q15", 32, "speed", 122),
        ("cortex-m4", "q15", 32, "speed", 65),
        ("cortex-m0", "q15", 1, "speed", 281),
        ("cortex-m4", "q15", 1, "speed", 147),
        ("cortex-m0", "q31", 32, "speed", 1057),
        ("cortex-m4", "q31", 32, "speed", 148),
        ("cortex-m0", "q15", 32, "size", 512),
        ("cortex-m4", "q15", 32, "size", 183),
        ("portable", "q15", 32, "speed", 180),
    ],
)
def test_no_kernel_has_become_slower(target, samples, block_size, optimize, cycles):
    """The figures are estimated cycles of gcc 12's builds. Lower one when its kernel improves."""
    need("arm-none-eabi-gcc")
    code = {"target": target, "block_size": block_size, "optimize": optimize}
    filter_ = designed(tables(FILTER_B, fixed_point={"samples": samples}, code=code))
    assert measure(filter_, target.replace("portable", "cortex-m4")).cycles <= 1.05 * cycles
