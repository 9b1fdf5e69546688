import numpy as np
import pytest

from firgen.codegen.render import render_code
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.targets.cost import measure
from tests.support.emulation import assert_exact_on_core, need_core
from tests.support.filters import designed, filter_of, tables
from tests.support.firs import FILTER_B, random_fir, spread

FIRS = {
    "symmetric": random_fir(1, "symmetric", 15, Q15, 16, "nearest", gain=3),
    "antisymmetric": random_fir(2, "antisymmetric", 11, Q7, 8),
    "rails": random_fir(3, "rails", 9, Q15, 16, gain=2),
    "far apart": spread(random_fir(4, "symmetric", 9, Q15, 12, gain=0.5), 70),
    "nearly symmetric": random_fir(5, "nearly symmetric", 12, Q31, 32, "nearest", gain=5),
    "past 64 bits": FixedFir((-(2**31),) * 8, 31, Q31),
    "shift past the sum": FixedFir((3, -5, 1, 1, 2), 40, Q15),
}


@pytest.mark.parametrize(("optimize", "form"), [("speed", "unrolled"), ("size", "a loop")])
@pytest.mark.parametrize("name", FIRS)
def test_the_assembly_equals_the_model(name, optimize, form):
    block_size = [1, 5][list(FIRS).index(name) % 2]
    filter_ = filter_of(FIRS[name], target="avr", optimize=optimize, block_size=block_size)
    assert render_code(filter_).kernels[0][0].summary.startswith(f"AVR assembly, {form}")
    assert_exact_on_core(filter_, "avr", "gcc", "-Os" if optimize == "size" else "-O0")


def test_the_assembly_takes_under_half_the_cycles_of_the_c():
    need_core("avr")
    filter_ = designed(tables(FILTER_B, code={"target": "avr", "block_size": 1}))
    own, plain = measure(filter_), measure(filter_, flags=("-O2", "-DFIRGEN_NO_ASM"))
    assert own.bit_exact
    assert plain.bit_exact
    assert own.cycles < plain.cycles / 2


def test_a_long_line_still_fits_the_ram_of_an_uno():
    need_core("avr")
    fir = spread(FixedFir(tuple(np.arange(1, 54).tolist()), 15, Q15), 10)
    assert measure(filter_of(fir, target="avr", block_size=1)).ram_bytes < 1600
