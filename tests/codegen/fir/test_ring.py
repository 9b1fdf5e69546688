"""With block_size = 1, each call does the same work."""

import numpy as np
import pytest

from firgen.codegen.estimate import estimate
from firgen.codegen.render import render_code
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.targets.cost import measure
from firgen.targets.emulated import EmulatedRunner
from firgen.targets.host import HostRunner
from tests.support.emulation import assert_exact_on_core, need_core
from tests.support.filters import filter_of
from tests.support.firs import assert_frames_exact, in_channels, random_fir, scaled_fir, spread

FIRS = {
    "symmetric": scaled_fir(1, "symmetric", 21, Q15, 1.5, "nearest"),
    "past 32 bits": scaled_fir(2, "lopsided", 14, Q15, 4, "nearest"),
    "lanes": spread(scaled_fir(3, "antisymmetric", 12, Q7, 2), 3),
    "lanes past 32 bits": spread(FixedFir((30000, -9000, 20001) * 3, 18, Q15, "nearest"), 2),
    "one tap": FixedFir((0, 0, -77), 6, Q15),
    "far apart": spread(FixedFir((9000, -4000, 14000, -4000, 9000), 15, Q15), 600),
    "minus one": FixedFir((-32768,) * 6, 17, Q15),
}


@pytest.mark.parametrize("core", ["cortex-m0", "cortex-m3", "cortex-m4"])
@pytest.mark.parametrize("name", FIRS)
def test_the_assembly_equals_the_model(name, core):
    compiler = ["gcc", "clang"][list(FIRS).index(name) % 2]
    assert_exact_on_core(filter_of(FIRS[name], target=core, block_size=1), core, compiler)


@pytest.mark.parametrize(
    ("fir", "core", "flags"),
    [
        (FIRS["symmetric"], "cortex-m4", ()),
        (FIRS["symmetric"], "cortex-m4", ("-DFIRGEN_NO_ASM",)),
        (FIRS["lanes"], "cortex-m3", ()),
        (FIRS["lanes past 32 bits"], "cortex-m4", ()),
        (random_fir(4, "symmetric", 9, Q31, 32), "cortex-m0", ()),
    ],
)
def test_channels_share_one_place_in_their_rings(fir, core, flags):
    need_core(core)
    filter_ = in_channels(filter_of(fir, target=core, block_size=1), 3)
    code = render_code(filter_)
    assert "stage1[3]" not in code.files["probe.h"]
    with EmulatedRunner(code, core, flags=("-O2", *flags)) as runner:
        assert_frames_exact(filter_, runner)
    with HostRunner(code) as runner:
        assert_frames_exact(filter_, runner)


@pytest.mark.parametrize(
    ("fir", "target"),
    [
        (random_fir(5, "symmetric", 41, Q31, 32), "cortex-m4"),
        (random_fir(6, "symmetric", 401, Q15, 16), "cortex-m4"),
        (scaled_fir(7, "symmetric", 41, Q7, 1), "portable"),
        (scaled_fir(8, "symmetric", 41, Q15, 1), "portable"),
    ],
)
def test_no_call_costs_a_tenth_more_than_the_mean(fir, target):
    need_core("cortex-m4")
    filter_ = filter_of(fir, target=target, block_size=1)
    cost = measure(filter_, "cortex-m4")
    assert cost.bit_exact
    assert cost.worst_call <= 1.1 * cost.mean_call
    assert cost.ram_bytes <= estimate([fir], filter_.spec.code).ram_bytes
    assert cost.ram_bytes <= 2 * len(fir.taps) * np.dtype(fir.samples.dtype).itemsize + 64
