import re

import pytest

from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15
from tests.support.filters import code_of

LOPSIDED = FixedFir((0, 1001, -2003, 0, 3005, 4007, -5009, 6011, 0), 15, Q15)


@pytest.mark.parametrize("core", ["cortex-m0", "cortex-m3", "cortex-m4"])
def test_comments_in_the_assembly_name_each_tap_with_its_value(core):
    text = code_of(LOPSIDED, target=core).files["probe.c"]
    named = {(int(age), int(tap)) for age, tap in re.findall(r"h\[(\d+)\] = (-?\d+)", text)}
    assert named == {(age, tap) for age, tap in enumerate(LOPSIDED.taps) if tap}


def test_each_comment_stands_above_the_instructions_that_use_its_tap():
    text = code_of(LOPSIDED, target="cortex-m3").files["probe.c"]
    steps = re.findall(r"h\[\d+\] = -?(\d+) \*/([^/]*)", text)
    assert len(steps) == 2 * 6
    for size, instructions in steps:
        assert f"r1, #{size}\\n" in instructions
