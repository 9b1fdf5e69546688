"""A reviewer can trace each constant in the C to the coefficients that the stage opens with."""

import re
from collections import Counter
from fractions import Fraction

import pytest

from tests.support.biquads import butterworth, cascade_of, odd_cascades, random_cascade
from tests.support.filters import code_of

ODD = odd_cascades()
CASES = ["preset in q15", "preset in q31", "near nyquist", "large digits", 3, 8]
LABELS = {"x": "b0", "x1": "b1", "x2": "b2", "y1": "-a1", "y2": "-a2", "e1": "k1", "e2": "k2"}


def source_of(case, **code):
    stage = ODD[case]() if case in ODD else random_cascade(case)
    return code_of(stage, **code).files["probe.c"]


def legend(source):
    blocks = source.partition("Kernel:")[0].split(" * Section ")[1:]
    rows = (re.findall(r"(\w\d) = +(-?\d+) ", block) for block in blocks)
    return [{"k1": 0, "k2": 0, **{name: int(value) for name, value in row}} for row in rows]


def value_of(words, coefficients):
    exact = {name: Fraction(value) for name, value in coefficients.items()}
    return eval(words.replace("^", "**"), exact)


def test_a_stage_opens_with_its_integers_and_their_real_values():
    source = code_of(cascade_of(butterworth("lowpass", 125, 2), samples="q31")).files["probe.c"]
    rows = re.findall(r"([ab]\d) = +(-?\d+) +(\S+)", source.partition("Kernel:")[0])
    # A quarter of the rate: b = (1, 2, 1) / (2 + √2), and a2 = (2 - √2) / (2 + √2).
    expected = [0.2928932, 0.5857864, 0.2928932, 1, 0, 0.1715729]
    assert [float(real) for _, _, real in rows] == pytest.approx(expected, abs=1e-6)
    assert [int(whole) / int(rows[3][1]) for _, whole, _ in rows] == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("target", ["portable", "cortex-m0"])
@pytest.mark.parametrize("case", CASES)
def test_the_labelled_products_in_c_add_up_to_the_coefficients(case, target):
    source = source_of(case, target=target)
    bodies = re.findall(r"/\* Section \d+([^\n]*)\. \*/\n\w+_INLINE(.*?)\n}", source, re.DOTALL)
    for (heading, body), coefficients in zip(bodies, legend(source), strict=True):
        idle = int(heading.partition("2^")[2] or 0)
        shared = dict(re.findall(r"_t (u|v|errors) = (.*);", body))
        totals = Counter()
        product = r"([-+])= (?:\(\w+\)(\d+)L* \* )?(?:\(\w+\))?(\w+); /\* (\S+)(?: at 2\^(\d+))? "
        for sign, size, name, label, place in re.findall(product, body):
            if not name.endswith("_high"):
                name = name.removesuffix("_low")
                for part, own in LABELS.items():
                    weight = value_of(shared.get(name, name), {n: n == part for n in LABELS})
                    totals[own] += weight * int(sign + (size or "1")) * 2 ** int(place or 0)
                assert label in {LABELS[n] for n in re.findall(r"[xye]\d?", shared.get(name, name))}
        for label in LABELS.values():
            scale = 1 if label[0] == "k" else 2**idle
            if "f1" not in body or label[0] != "k":
                assert totals[label] * scale == value_of(label, coefficients)


@pytest.mark.parametrize(
    ("target", "block_size"), [("cortex-m0", 1), ("cortex-m4", 1), ("cortex-m3", 32), ("avr", 1)]
)
@pytest.mark.parametrize("case", CASES[:3])
def test_each_constant_in_assembly_is_what_its_label_says(case, target, block_size):
    source = source_of(case, target=target, block_size=block_size)
    sections, checked = legend(source), 0
    for note, code in re.findall(r' {8}/\* (.*) \*/\n((?: {8}".*\n| {4}[_)].*\n)*)', source):
        if number := re.match(r"Section (\d+)", note):
            coefficients = sections[int(number[1]) - 1]
        if not (claim := re.search(r"(-?[abk]\d[^=.]*) = (-?\d+)(?: = ([^,]*))?", note)):
            continue
        constant = int(claim[2])
        assert value_of(claim[1], coefficients) == constant == value_of(claim[3] or claim[2], {})
        if halves := re.findall(r"mov[wt] .*#(\w+)", code)[:2]:
            assert sum(int(h, 0) << 16 * k for k, h in enumerate(halves)) == constant % 2**32
        elif word := re.search(r"\.word +(-?\d+)", code):
            assert int(word[1]) == constant
        elif target == "avr":
            digits = [byte for byte in abs(constant).to_bytes(5, "little") if byte > 1]
            assert [int(b) for b in re.findall(r'ldi +r26, (\d+)\\n"[^m]*mul', code)] == digits
        checked += 1
    assert checked >= 2 * len(sections)
