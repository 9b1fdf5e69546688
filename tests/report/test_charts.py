import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firgen.report.charts.axis import Axis, axis_around
from firgen.report.charts.marks import Plane, extremes_by_column


def texts(axis):
    return [text for _, text in axis.ticks()]


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        (Axis("", 0, 500), "0 100 200 300 400 500"),
        (Axis("", -0.0045, 0.003), "−0.004 −0.002 0.000 0.002"),
        (Axis("", 7.6, 10.4, whole=True), "8 9 10"),
        (Axis("", 0.05, 250, log=True), "0.1 1 10 100"),
        (Axis("", -1e8, 2.2e9), "0 5e8 1e9 1.5e9 2e9"),
    ],
)
def test_ticks_are_round(axis, expected):
    assert texts(axis) == expected.split()


@given(st.lists(st.floats(-(2.0**40), 2.0**40, width=32), min_size=1, max_size=3))
def test_an_axis_holds_its_values_and_has_distinct_ticks(values):
    axis = axis_around("", values)
    assert ((axis.place(values) > 0) & (axis.place(values) < 1)).all()
    assert 2 <= len(set(texts(axis))) == len(texts(axis)) <= 8


def test_thinning_keeps_a_spike_of_one_sample():
    values = np.random.default_rng(0).standard_normal(1_000_000)
    values[[123_457, 876_543]] = 50, -50
    kept = extremes_by_column(np.linspace(0, 1, len(values)), values)
    assert {0, 123_457, 876_543, len(values) - 1} <= set(kept.tolist())
    assert len(kept) < 2000


def test_a_line_runs_from_the_bottom_left_with_y_pointing_down():
    frame = Plane(Axis("", 0, 10), Axis("", -1, 1))
    assert frame.line("", "", [0, 5, 10], [-1, 1, 0]).path == "M0 4000l2000-4000 2000 2000"


def test_infinite_and_missing_values_give_a_valid_path():
    frame = Plane(Axis("", 0, 2), Axis("", 0, 1))
    assert re.fullmatch(r"M[-\d l]+", frame.line("", "", [0, 1, 2], [np.inf, np.nan, -np.inf]).path)
