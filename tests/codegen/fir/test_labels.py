import re
from fractions import Fraction

import pytest

from firgen.fixed.decimator import FixedDecimator
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15, Q31
from tests.support.filters import code_of
from tests.support.firs import spread

LOPSIDED = FixedFir((0, 1001, -2003, 0, 3005, 4007, -5009, 6011, 0), 15, Q15)
TAPS = tuple((101 + 7 * k) * (-1) ** k for k in range(420))
LONG, SHORT = FixedFir(TAPS, 15, Q15), FixedFir((0, *TAPS[:20]), 15, Q15)
WIDE = FixedFir(tuple(tap * 70_001 for tap in SHORT.taps), 31, Q31)


def labels(text):
    """Each age that the text names, with the value that it gives there."""
    found = re.findall(r"h\[(\d+)\] = +(-?\d+)", text)
    found += re.findall(r"/\* h\[(\d+)\] \*/ (-?\d+)", text)
    found += [pair[::-1] for pair in re.findall(r"\)(-?\d+) \* x.*/\* h\[(\d+)\] \*/", text)]
    return {(int(age), int(tap)) for age, tap in found if int(tap)}


@pytest.mark.parametrize(
    ("fir", "code"),
    [
        (LOPSIDED, {"target": "cortex-m0"}),
        (LOPSIDED, {"target": "cortex-m3", "block_size": 1}),
        (spread(SHORT, 3), {"target": "cortex-m4", "block_size": 1}),
        (SHORT, {"target": "cortex-m55"}),
        (LONG, {"target": "cortex-m4", "block_size": 1}),
        (SHORT, {"target": "cortex-m4", "optimize": "size"}),
        (SHORT, {"target": "cortex-m0", "optimize": "size"}),
        (WIDE, {"target": "cortex-m4"}),
        (WIDE, {"target": "cortex-m0"}),
        (SHORT, {"target": "avr"}),
        (WIDE, {"target": "avr", "optimize": "size"}),
    ],
)
def test_the_legend_and_every_kernel_name_each_tap_with_its_value(fir, code):
    parts = code_of(fir, **code).files["probe.c"].split("/* Kernel: ")
    assert len(parts) > 2
    for part in parts:
        assert labels(part) == {(age, tap) for age, tap in enumerate(fir.taps) if tap}


def test_the_legend_gives_each_real_value():
    rows = re.findall(r"h\[\d+\] = +(-?\d+) +(\S+)", code_of(WIDE).files["probe.c"])
    assert len(rows) == 20
    for tap, real in rows:
        assert float(real) == pytest.approx(Fraction(int(tap), 2**31), rel=1e-9)


def test_a_folded_term_names_both_its_taps():
    text = code_of(FixedFir((0, 7, 0, 500, 0, -7), 15, Q15)).files["probe.c"]
    assert "(int32_t)-7 * ((int32_t)x[0] - x[4]); /* h[5], h[1] */" in text


def test_each_comment_stands_above_the_instructions_that_use_its_tap():
    text = code_of(LOPSIDED, target="cortex-m3").files["probe.c"]
    steps = re.findall(r"/\* h\[\d+\] = -?(\d+) \*/([^/]*)", text)
    assert len(steps) == 2 * 6
    for size, instructions in steps:
        assert f"r1, #{size}\\n" in instructions


def test_a_decimator_opens_with_its_taps_and_each_kernels_table_holds_them():
    taps = (-301, 0, 5003, 9001, 5003, 0, -301)
    text = code_of(FixedDecimator(taps, 15, Q15, decimation=2), target="cortex-m4").files["probe.c"]
    legend, *kernels = text.split("/* Kernel: ")
    assert labels(legend) == {(age, tap) for age, tap in enumerate(taps) if tap}
    assert "0.2746887207" in legend
    tables = [re.search(r"_taps\[4\] = {(.*?)}", kernel, re.S)[1] for kernel in kernels]
    assert {tuple(map(int, table.split(","))) for table in tables} == {taps[:4]}
