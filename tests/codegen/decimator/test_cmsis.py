import re

import cmsisdsp
import numpy as np
import pytest
from hypothesis import given

from firgen.codegen.decimator.cmsis import cmsis_decimator
from firgen.fixed.decimator import FixedDecimator
from firgen.fixed.formats import Q7, Q15, Q31
from tests.support.decimators import steps
from tests.support.filters import code_of


def run_cmsis(code, x):
    """Stock CMSIS-DSP, set up from the header's text."""
    header, name, dtype = code.files["probe_cmsis.h"], code.samples.name, code.samples.dtype
    table = np.array(re.search(r"_coeffs\[\w+\] = \{(.*?)\}", header, re.S)[1].split(","), dtype)
    taps, factor = (int(re.search(rf"_{key} (\d+)", header)[1]) for key in ("NUM_TAPS", "FACTOR"))
    instance = getattr(cmsisdsp, f"arm_fir_decimate_instance_{name}")()
    state = np.zeros(taps + len(x) - 1, dtype)
    assert (
        getattr(cmsisdsp, f"arm_fir_decimate_init_{name}")(instance, taps, factor, table, state)
        == 0
    )
    return getattr(cmsisdsp, f"arm_fir_decimate_{name}")(instance, x.astype(dtype))


@given(steps(formats=(Q15, Q31), roundings=("floor",)))
def test_cmsis_gives_the_same_bits_where_it_does_not_wrap(step):
    top = step.samples.max // (2 if step.samples == Q31 else 1)
    x = np.random.default_rng(0).integers(-top, top, 60 * step.decimation)
    np.testing.assert_array_equal(run_cmsis(code_of(step), x), step.run(x))


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (FixedDecimator((64, 64), 7, Q7), "no decimator for Q7"),
        (FixedDecimator((9, 9), 15, Q15, "floor", 256), "at most 255"),
        (FixedDecimator((2**15,), 15, Q15), "outside the range of arm_fir_decimate_q15"),
        (FixedDecimator((-9, 99, -9), 15, Q15), "ARM_MATH_LOOPUNROLL"),
        (FixedDecimator((2**30,) * 3, 31, Q31), "arm_fir_decimate_q31 wraps"),
    ],
)
def test_a_difference_is_explained(step, reason):
    assert reason in " ".join(cmsis_decimator(step).differences)
