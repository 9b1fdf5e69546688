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
        "CH1(V),t0 = -1.0s, tInc = 0.004s,\n",
        "Gain;Sample rate\n24;250\nfirst,second\n",
    ],
)
def test_rate_is_taken_from_a_stated_interval_or_from_under_its_name(path, head):
    source, values = opened(path, head + lines(A, B))
    assert source.channels[0].sample_rate == 250
    assert_array_equal(next(iter(values.values())), A)


@pytest.mark.parametrize("head", ["250\n", "1000\n\n", f"250\n{N}\n", "1700000000.0\n64.0\n"])
def test_rate_count_or_start_time_above_one_column_is_no_sample(path, head):
    source, values = opened(path, head + lines(COUNTS + 100), rate=250)
    assert_array_equal(values["1"], COUNTS + 100)
    assert "Skipped, as holding no samples: line 1 (" in source.notes[0]


def test_rate_within_the_range_of_fractional_values_is_no_sample(path):
    values = np.round(A * 1.0137, 3)
    assert values.min() < 1000 < values.max()
    assert_array_equal(opened(path, "1000\n" + lines(values), rate=250)[1]["1"], values)


def test_size_of_the_table_above_it_is_no_sample(path):
    assert_array_equal(opened(path, f"{N},2\n" + lines(B, B), rate=250)[1]["2"], B)


def test_other_stray_first_value_is_kept_and_named(path):
    source, values = opened(path, "12\n" + lines(COUNTS + 300), rate=250)
    assert_array_equal(values["1"], [12, *COUNTS + 300])
    assert "Line 1, '12', lies far" in source.notes[0]


def test_impulse_keeps_its_first_value(path):
    assert opened(path, "1000\n" + "0\n" * N, rate=250)[1]["1"][0] == 1000


def test_numbers_that_a_counter_leaves_out_in_every_round_are_no_loss(path):
    # The Ganglion sends packet 0 with one sample, then 101 to 200 with two each.
    ids = np.tile([0, *np.repeat(np.arange(101, 201), 2)], 5)
    rows = np.delete(np.column_stack([ids, np.resize(B, len(ids))]), [501, 502], axis=0)
    [values] = opened(path, lines(*rows.T), rate=200)[1].values()
    assert np.flatnonzero(np.isnan(values)).tolist() == [501, 502]


def test_spike_in_unsigned_counts_is_no_missing_sign(path):
    counts = np.where(np.arange(N) == 99, 1023, COUNTS // 4 + 200)
    assert_array_equal(opened(path, lines(counts), rate=250)[1]["1"], counts)


def test_lines_of_two_sensors_are_not_mixed(path):
    text = "".join(f"ECG,{a}\nRSP,{b}\n" for a, b in zip(A, B, strict=True))
    assert_array_equal(list(opened(path, text, rate=250)[1].values()), [A, B])
    text = "".join(f"ECG,{a}\n" + "TEMP,36\n" * (n % 5 == 1) for n, a in enumerate(A))
    source, values = opened(path, text, rate=250)
    assert_array_equal(values["ECG"], A)
    assert "line 3 ('TEMP,36')" in source.notes[0]


def test_numbered_captions_are_no_channel_names(path):
    text = "".join(f"Sample {n}: {a}\n" for n, a in enumerate(A))
    assert_array_equal(list(opened(path, text, rate=250)[1].values()), [A])


def test_short_list_before_the_signal_is_not_the_default(path):
    source, _ = opened(path, "rr,ecg\n" + lines([*B[:20], *[""] * (N - 20)], A), rate=250)
    assert source.signals() == [1]


def test_time_in_a_spreadsheets_days_gives_the_rate(path):
    days = [f"{45000.5 + n / 250 / 86400:.10f}" for n in range(N)]
    source, _ = opened(path, "time,ecg\n" + lines(days, A))
    assert source.channels[0].sample_rate == 250
    assert "days" in source.notes[0]


def test_biopacs_count_is_no_sample_within_the_signals_range(path):
    head = f"a.acq\n4 msec/sample\n1 channels\nECG\nuV\nCH1\n{N}\n"
    assert_array_equal(opened(path, head + lines(A))[1]["ECG"], A)


def test_events_or_a_count_below_the_table_are_no_samples(path):
    source, values = opened(path, CSV + "\nMarkers\n0.2,1,0\n0.7,2,0\n1.1,1,0\n")
    assert_array_equal(values["O2"], B)
    assert f"lines {N + 3}-{N + 6}" in source.notes[0]
    source, values = opened(path, lines(B) + f"{N}\n", rate=250)
    assert_array_equal(values["1"], B)
    assert f"line {N + 1} " in source.notes[0]


def test_only_signal_stays_the_default_though_it_ends_early(path):
    source, _ = opened(path, "time,ecg\n" + lines(np.arange(N) / 250, [*B[:40], *["nan"] * 260]))
    assert source.signals() == [0]
