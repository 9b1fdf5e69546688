import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firgen.codegen.planners import plan_stage
from firgen.codegen.render import render_code
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q31
from firgen.targets.emulated import EmulatedRunner
from firgen.targets.host import HostRunner
from tests.support.emulation import BUILDS, assert_exact_on_core
from tests.support.filters import code_of, filter_of
from tests.support.firs import firs, random_fir, spread, stress
from tests.support.tools import assert_clean, need

CORES = ["cortex-m0", "cortex-m4"]


def tuned(fir, **code):
    filter_ = filter_of(fir, **code)
    assert plan_stage(fir, filter_.spec.code).kernels[0].summary.startswith("Thumb assembly")
    return filter_


@pytest.mark.parametrize(("compiler", "level"), BUILDS)
@pytest.mark.parametrize("core", CORES)
@settings(max_examples=3, phases=[Phase.generate])
@given(st.data())
def test_c_equals_the_model_in_every_build(core, compiler, level, data):
    fir = data.draw(firs([Q31], longest=40))
    block_size = data.draw(st.sampled_from([32, 1, 3]))
    filter_ = filter_of(fir, target=core, block_size=block_size)
    assert_exact_on_core(filter_, None, compiler, level, "-fno-omit-frame-pointer")


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(
    "fir",
    [
        random_fir(1, "symmetric", 301, Q31, 32, "nearest", gain=2.5),
        random_fir(2, "antisymmetric", 270, Q31, 32),
        random_fir(3, "nearly symmetric", 259, Q31, 20),
        spread(random_fir(4, "symmetric", 9, Q31, 32), 700),
        FixedFir((0, 0, 32768, -32768, 98304, 2**31 - 1, 98304, -32768, 32768, 0), 31, Q31),
        FixedFir((-(2**31),) * 4, 31, Q31),
    ],
    ids=[
        "loop",
        "antisymmetric loop",
        "lopsided loop",
        "far apart",
        "edges of halves",
        "minus one",
    ],
)
def test_long_and_extreme_filters_are_exact(fir, core):
    assert_exact_on_core(tuned(fir, target=core))


def test_a_loop_can_span_more_than_a_load_reaches():
    fir = spread(random_fir(5, "symmetric", 23, Q31, 31), 301)
    assert_exact_on_core(tuned(fir, target="cortex-m3", optimize="size"))


@pytest.mark.parametrize("core", CORES)
def test_a_sum_of_two_to_the_64_saturates_instead_of_wrapping(core):
    need("arm-none-eabi-gcc")
    code = render_code(tuned(FixedFir((-(2**31),) * 4, 31, Q31), target=core))
    with EmulatedRunner(code, core) as runner:
        assert runner.run(np.full(8, -(2**31))).tolist() == [2**31 - 1] * 8


@pytest.mark.parametrize("core", CORES)
def test_the_same_file_is_exact_on_the_host(core):
    filter_ = tuned(random_fir(1, "symmetric", 21, Q31, 32, gain=3), target=core)
    samples, calls = stress(filter_)
    with HostRunner(render_code(filter_)) as runner:
        np.testing.assert_array_equal(runner.run(samples, calls), filter_.run(samples))


@pytest.mark.parametrize("core", CORES)
def test_the_assembly_builds_as_cpp(core):
    code = code_of(random_fir(1, "symmetric", 21, Q31, 32, gain=3), target=core)
    assert_clean(code, "arm-none-eabi-gcc", [f"-mcpu={core}", "-mthumb"], "c++")


@pytest.mark.parametrize("register", ["r9", "r10"])
@pytest.mark.parametrize("core", CORES)
def test_the_assembly_builds_with_a_register_kept_for_position_independence(core, register):
    code = code_of(random_fir(1, "symmetric", 21, Q31, 32, gain=3), target=core)
    flags = ["-fPIC", "-msingle-pic-base", f"-mpic-register={register}"]
    assert_clean(code, "arm-none-eabi-gcc", [f"-mcpu={core}", "-mthumb", *flags])
