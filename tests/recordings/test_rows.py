"""Rows that are not data, ragged columns, and columns that are no signal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.recordings import brain, lines, opened, with_line

N = 300
A, B = np.round(brain(seed=3)[:N] * 80, 2), np.round(brain(seed=2)[:N], 2)
COUNTS = np.rint(512 + 5 * B).astype(int)
CSV = "time,Fp1,O2\n" + lines([f"{n / 250:.3f}" for n in range(N)], A, B)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


NOT_DATA = {
    "gains": ("a,b,c,d\nGain,24,24,24\n", 2),
    "settings above the names": ("250,24,1,0\nRecorded today\na,b,c,d\n", 1),
    "counts of samples": (f"a,b,c,d\n{N},{N},{N},{N}\n", 2),
    "numbers of the columns": ("a,b,c,d\n1,2,3,4\n", 2),
    "half a row": ("a,b,c,d\n5,6\n", 2),
}


@pytest.mark.parametrize("form", NOT_DATA)
def test_row_of_numbers_that_is_not_data_is_skipped_and_named(path, form):
    head, number = NOT_DATA[form]
    source, values = opened(path, head + lines(B, B, B, B), rate=250)
    assert list(values) == ["a", "b", "c", "d"]
    assert_array_equal(values["b"], B)
    assert f"line {number} (" in source.notes[-1]


@pytest.mark.parametrize("line", ["Range=,500,500", "Mean,3,4", "a,1,2", "2 leads are off", ""])
def test_line_between_rows_is_no_sample_and_is_named(path, line):
    source, values = opened(path, with_line("a,1,2\n" + lines(A, B, A), 50, line), rate=250)
    assert_array_equal(values["1"], B)
    assert "line 51" in source.notes[0]


def test_remark_after_a_row_costs_no_sample(path):
    source, values = opened(path, CSV.replace("\n0.400,", ",electrode moved\n0.400,"))
    assert_array_equal(values["O2"], B)
    assert "line 101" in source.notes[0]


@pytest.mark.parametrize("header", ["a,b\n", ""])
@pytest.mark.parametrize("length", [5, 150, 290, 298])
def test_column_that_ends_early_keeps_its_values_and_the_others(path, header, length):
    text = header + lines(A[:length], B[:length]) + lines(A[length:])
    first, second = opened(path, text, rate=250)[1].values()
    assert_array_equal(first, A)
    assert_array_equal(second, np.where(np.arange(N) < length, B, np.nan))


def test_column_that_starts_late_or_is_on_some_rows_keeps_its_values(path):
    for given in (np.arange(N) >= 30, np.arange(N) % 3 > 0, np.arange(N) % 50 == 0):
        rows = [f"{a},{b}" if has else a for a, b, has in zip(A, B, given, strict=True)]
        values = opened(path, "x,a,b\n" + lines(B, rows), rate=250)[1]
        assert_array_equal(values["a"], A)
        assert_array_equal(values["b"], np.where(given, B, np.nan))


def test_second_array_in_c_is_named(path):
    array = "int {}[] = {{\n" + lines(*COUNTS.reshape(-1, 10).T, [""] * 30) + "}};\n"
    source, values = opened(path, array.format("a") + array.format("b"), rate=250)
    assert_array_equal(values["1"], COUNTS)
    assert "line 33" in source.notes[0]


RAMPS = {
    "byte": np.arange(N) % 256,
    "nibble": np.arange(N) % 16,
    "twice": np.arange(N) // 2 % 100,
    "countdown": 9000 - np.arange(N),
    "sawtooth": np.round(np.arange(N) * 0.37 % 11, 2),
    "packets": 5000 + np.arange(N) // 12 * 48,
    "jittery": np.round(np.arange(N) * 4 + B / 4, 1),
}


@pytest.mark.parametrize("header", ["", "x,y,z\n"])
@pytest.mark.parametrize("form", RAMPS)
def test_counter_clock_or_ramp_is_known_by_its_values(path, header, form):
    ramp = RAMPS[form]
    source, values = opened(path, header + lines(ramp, ramp, A), rate=250)
    [index] = source.signals()
    assert_array_equal(list(values.values())[index], A)


def test_slow_sensor_that_only_rises_is_no_clock(path):
    source, _ = opened(path, "HR,ecg\n" + lines(70 + np.arange(N) // 80, A), rate=250)
    assert [each.name for each in source.channels] == ["HR", "ecg"]


def test_drifting_signal_is_no_ramp(path):
    source, _ = opened(path, lines(np.round(B + np.arange(N) / 2, 2), A), rate=250)
    assert source.signals() == [0, 1]


@pytest.mark.parametrize(
    "head",
    [
        "Sample Interval,4.0e-03\n",
        "dt = 4 ms\n",
        "# sampling period (us): 4000\n",
        "4 msec/sample\n",
        "Gain;Sample rate\n24;250\nfirst,second\n",
    ],
)
def test_rate_is_taken_from_a_stated_interval_or_from_under_its_name(path, head):
    source, values = opened(path, head + lines(A, B))
    assert source.channels[0].sample_rate == 250
    assert_array_equal(next(iter(values.values())), A)
