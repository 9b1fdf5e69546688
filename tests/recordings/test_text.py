import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from firgen import FirgenError
from firgen.recordings.read import default_channel, signal_channels
from tests.support.recordings import brain, lines, opened, with_line

N = 300
A, B = np.round(brain(seed=1)[:N] * 80, 2), np.round(brain(seed=2)[:N], 2)
COUNTS = np.rint(512 + 5 * B).astype(int)
TIME = [f"{n / 250:.3f}" for n in range(N)]
CLOCK = [f"12:00:{n / 250:06.3f}" for n in range(N)]
HEADER = "time (s),Fp1 (µV),O2 [mV]\n"
BODY = lines(TIME, [f"{a:.2f}" for a in A], [f"{b:.2f}" for b in B])
CSV = HEADER + BODY
EUROPEAN = CSV.replace(",", ";").replace(".", ",")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


SAVED = {
    "plain": CSV,
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CSV.encode("utf-16-be"),
    "cp1252": CSV.encode("cp1252"),
    "Windows line ends": CSV.replace("\n", "\r\n"),
    "old Mac line ends": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": HEADER.replace(",", ";")
    + lines(TIME, [f"{a:_.2f}" for a in A], B, separator=";").replace(".", ",").replace("_", "."),
    "aligned columns": CSV.replace(",", "    "),
    "spaces after commas": CSV.replace(",", ", "),
    "title": "Patient 7, visit 2\n\nDate,2024\n" + CSV,
    "length of the recording": "Period: 10 s\n" + CSV,
    "comments": "# made by logger 1.2\n# " + with_line(CSV, 50, "% paused 3 times"),
    "blank rows": with_line(with_line(CSV, 9, ""), 30, ",,") + "\n,,\n",
    "trailing separators": CSV.replace("\n", ",\n"),
    "a row of units": "time,Fp1,O2\ns,uV,mV\n" + BODY,
    "units in cells": "time,Fp1,O2\n" + lines(TIME, [f"{a} µV" for a in A], [f"{b}mV" for b in B]),
    "event with its time": with_line(CSV, 100, "0.394,eyes open,marker"),
    "repeated header": with_line(CSV, 100, HEADER.strip()),
    "minus signs": CSV.replace("-", "−"),
    "cut between cells": CSV + "1.200,3",
    "cut within the last number": CSV + "1.200,31.25,4.",
    "totals": CSV + "Total,5,6\n",
    "time last": "Fp1 (µV),O2 [mV],time_ms\n" + lines(A, B, range(0, 4 * N, 4)),
    "dates": "stamp,Fp1 (µV),O2 [mV]\n" + lines([f"31/01/2024 {t}" for t in CLOCK], A, B),
}


@pytest.mark.parametrize("form", SAVED)
def test_table_reads_the_same_however_it_was_saved(path, form):
    source, values = opened(path, SAVED[form])
    assert [(c.name, c.unit, c.sample_rate) for c in source.channels] == [
        ("Fp1", "µV", 250),
        ("O2", "mV", 250),
    ]
    assert_array_equal(values["Fp1"], A)
    assert_array_equal(values["O2"], B)


ONE_CHANNEL = {
    "column": (lines(B), B),
    "named column": ("ECG\n" + lines(B), B),
    "unit row": ("ECG\n-\n" + lines(B), B),
    "savetxt": (lines([f" {b:.18e}" for b in B]), B),
    "decimal commas": (lines(B).replace(".", ","), B),
    "one decimal": (lines(np.round(B + 100, 1)).replace(".", ","), np.round(B + 100, 1)),
    "trailing commas": (lines(COUNTS).replace("\n", ",\n"), COUNTS),
    "line of commas": (",".join(map(str, B)), B),
    "line of integers": ("ECG dump\n" + ",".join(map(str, COUNTS)) + ",\n", COUNTS),
    "line of spaces": (" ".join(map(str, B)), B),
    "line of decimal commas": (";".join(map(str, B)).replace(".", ","), B),
    "short line": ("3, 1, 4, 1, 5\n", [3, 1, 4, 1, 5]),
    "JSON": (json.dumps(B.tolist()), B),
    "indented JSON": (json.dumps(B.tolist(), indent=2), B),
    "C array": (
        "const int ecg[300] = {\n" + lines(*COUNTS.reshape(-1, 10).T, [""] * 30) + "};",
        COUNTS,
    ),
    "pandas": (",0\n" + lines(range(N), B), B),
    "boot messages": ("ets Jul 29 2019\nrst:0x1 (POWERON)\nReady\n" + lines(COUNTS), COUNTS),
    "messages between": (with_line(lines(COUNTS), 70, "Battery: 87 %"), COUNTS),
    "message with a number": (with_line(lines(COUNTS), 70, "3 leads found"), COUNTS),
    "labelled": (lines([f"ECG: {c}" for c in COUNTS]), COUNTS),
    "cut counts": (lines(COUNTS) + "5", COUNTS),
}


@pytest.mark.parametrize("form", ONE_CHANNEL)
def test_one_channel_without_a_rate_is_read_in_every_form(path, form):
    text, expected = ONE_CHANNEL[form]
    [values] = opened(path, text, rate=250)[1].values()
    assert_array_equal(values, expected)
    with pytest.raises(FirgenError, match=r"states no sample rate.*--rate"):
        opened(path)


LOGS = {
    "Arduino": lines([f"{t} -> {c}" for t, c in zip(CLOCK, COUNTS, strict=True)], B),
    "brackets": lines([f"[{t}]" for t in CLOCK], COUNTS, B, separator=" "),
    "plotter": lines(
        [f"{t} -> ecg:{c}" for t, c in zip(CLOCK, COUNTS, strict=True)], [f"raw:{b}" for b in B]
    ),
    "a line each": "".join(f"millis={4 * n}\n>ecg:{COUNTS[n]}\n>raw:{B[n]}\n" for n in range(N)),
    "tag": lines([f"DATA: {4000 * n}" for n in range(N)], COUNTS, B),
    "tuples": "".join(f"({7 + 4 * n}, {COUNTS[n]}, {B[n]})\n" for n in range(N)),
    "JSON lines": "".join(f'{{"t": {n / 250}, "a": {COUNTS[n]}, "b": {B[n]}}}\n' for n in range(N)),
}


@pytest.mark.parametrize("form", LOGS)
def test_serial_log_gives_its_values_and_its_rate(path, form):
    source, values = opened(path, "Starting at 115200 baud\n" + LOGS[form])
    assert_array_equal(list(values.values()), [COUNTS, B])
    assert source.channels[0].sample_rate == 250


def test_channels_may_lie_in_rows(path):
    text = f"left,{','.join(map(str, A))}\nright,{','.join(map(str, B))}\n"
    values = opened(path, text, rate=250)[1]
    assert list(values) == ["left", "right"]
    assert_array_equal(values["right"], B)


@pytest.mark.parametrize("cell", ["NaN", "inf", "n/a", "#DIV/0!", '""', "!", "5x2"])
def test_missing_or_garbled_value_keeps_its_place(path, cell):
    source, values = opened(path, with_line(lines(COUNTS), 10, cell), rate=250)
    assert_array_equal(values["1"], np.insert(COUNTS.astype(float), 10, np.nan))
    assert any("line 11" in note for note in source.notes) == (cell == "5x2")


def test_merged_lines_are_a_gap_and_are_named(path):
    source, values = opened(path, with_line(lines(A, B), 10, "1.5,2.53.5,4.5"), rate=250)
    assert np.isnan(values["1"]).nonzero()[0].tolist() == [10]
    assert "line 11" in source.notes[0]


def test_two_columns_of_integers_are_not_silently_taken_either_way(path):
    source, values = opened(path, lines(COUNTS, COUNTS[::-1]), rate=250)
    assert_array_equal(values["2"], COUNTS[::-1])
    assert "two columns" in source.notes[0]
    assert not opened(path, "a,b\n" + lines(COUNTS, COUNTS[::-1]), rate=250)[0].notes


def test_thousands_points_are_told_by_their_neighbours(path):
    counts = COUNTS + 490
    text = "a;b\n" + lines([f"{c:_}".replace("_", ".") for c in counts], COUNTS, separator=";")
    assert_array_equal(opened(path, text, rate=250)[1]["a"], counts)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (HEADER, "no rows of numbers"),
        ("Dear reader,\nthis is no recording.\n", "no rows of numbers"),
        (HEADER + lines(TIME, A, [f"({-b})" if b < 0 else b for b in B]), r"line \d+ .*\(\d"),
        ("a,b\n" + lines([f'"{c + 2000:,}"' for c in COUNTS], COUNTS), "thousands separator"),
        (bytes(range(256)) * 20, "not text"),
        ("time,ecg\n" + lines(TIME, [""] * N), "no column of samples"),
    ],
    ids=["empty", "header", "prose", "accounting", "2,512", "binary", "time alone"],
)
def test_unusable_text_is_refused_with_the_cause(path, content, cause):
    with pytest.raises(FirgenError, match=cause):
        opened(path, content, rate=250)


@pytest.mark.parametrize("header", ["", "Sample,Timestamp,Marker,AccX,T3,T4\n"])
def test_index_time_marker_and_accelerometer_are_never_the_default(path, header):
    stamps = 1557936053329 + 4 * np.arange(N)
    held = np.repeat(B[: N // 10], 10)
    marker = (np.arange(N) % 100 == 0).astype(int)
    source, values = opened(path, header + lines(np.arange(N) % 256, stamps, marker, held, A, B))
    assert_array_equal(list(values.values())[default_channel(source)], A)
    assert signal_channels(path) == (["T3", "T4"] if header else ["3", "4"])


def test_rising_first_column_of_unknown_name_is_not_dropped_silently(path):
    source, values = opened(path, "Czas,EKG\n" + lines(TIME, A))
    assert (list(values), source.channels[0].sample_rate) == (["EKG"], 250)
    assert "Column Czas" in source.notes[0]


def test_three_samples_with_a_gap_stay_three(path):
    assert_array_equal(opened(path, "0\nNaN\n1\n", rate=250)[1]["1"], [0, np.nan, 1])


def test_words_in_a_marker_column_do_no_harm(path):
    source, values = opened(path, "t,ecg,event\n" + lines(TIME, A, [0, 0, "blink"] * (N // 3)))
    assert_array_equal(values["ecg"], A)
    assert not source.notes


def test_flat_or_railed_channel_is_not_the_default(path):
    source, _ = opened(path, "a,b,c\n" + lines([0] * N, np.minimum(A, -900), B), rate=250)
    assert default_channel(source) == 2


@pytest.mark.parametrize("wanted", ["O2", "o2", "O2 (mV)", "2", 2])
def test_channel_is_found_by_name_in_any_case_or_by_number(path, wanted):
    assert opened(path, CSV)[0].find(wanted) == 1


@pytest.mark.parametrize("wanted", ["O3", 0, 3])
def test_wrong_channel_lists_the_right_ones(path, wanted):
    with pytest.raises(FirgenError, match="Fp1, O2"):
        opened(path, CSV)[0].find(wanted)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("Sample rate,256", 256),
        ("% fs = 0.5 kHz", 500),
        ("Sampling frequency: 1,000 Hz", 1000),
        ("Abtastrate: 249,5 Hz", 249.5),
    ],
)
def test_rate_is_taken_from_a_header_line(path, line, rate):
    source, values = opened(path, f"Baud rate: 9600\n{line}\n" + lines(A, B))
    assert source.channels[0].sample_rate == rate
    assert_array_equal(values["1"], A)


def test_mind_monitor_events_are_not_samples(path):
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,HeadBandOn,Elements\n"
    text = header + lines([f"2025-07-01 {t}" for t in CLOCK], B, A, B, A, [1] * N)
    for number in (100, 1):
        text = with_line(text, number, f"2025-07-01 {CLOCK[number - 1]},,,,,,/muse/elements/blink")
    source, values = opened(path, text)
    assert (source.format, signal_channels(path)) == ("Muse", ["RAW_TP9", "RAW_AF7"])
    assert (source.channels[1].unit, source.channels[1].sample_rate) == ("µV", 250)
    assert_array_equal(values["RAW_TP9"], A)


def test_muse_lsl_rate_comes_from_stamps_in_milliseconds(path):
    stamps = [f"{1_600_000_000 + n / 256:.3f}" for n in range(N)]
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX\n"
    source, _ = opened(path, header + lines(stamps, A, B, A, B, A))
    assert source.channels[0].sample_rate == 256
    assert signal_channels(path) == ["TP9", "AF7", "AF8", "TP10"]


def test_missing_muse_sample_is_a_gap_where_the_file_has_no_events(path):
    _, values = opened(path, "timestamps,TP9\n" + lines(TIME, ["NaN", *A[1:]]))
    assert_array_equal(values["TP9"], [np.nan, *A[1:]])


def test_doubtful_first_row_is_named(path):
    source, _ = opened(path, "ECG\nabout 1.5\n" + lines(B), rate=250)
    assert "Line 2" in source.notes[0]


def test_openbci_counter_shows_lost_rows_and_the_row_of_zeros_is_dropped(path):
    header = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n0,0,0,0\n"
    kept = np.delete(np.arange(N), [100, 101, 280])
    source, values = opened(path, header + lines(kept % 256, A[kept], B[kept], A[kept]))
    assert signal_channels(path) == ["EXG Channel 0", "EXG Channel 1"]
    assert source.channels[0].unit == "µV"
    assert_array_equal(values["EXG Channel 1"], np.where(np.isin(range(N), kept), B, np.nan))


def test_opensignals_names_its_columns_in_json(path):
    device = {
        "sampling rate": 100,
        "column": ["nSeq", "I1", "A1", "A2"],
        "sensor": ["ACC", "ECG"],
        "resolution": [4, 1, 6, 10],
    }
    header = f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n"
    body = lines(np.arange(N) % 16, [1] * N, COUNTS // 16, COUNTS, [""] * N, separator="\t")
    source, values = opened(path, header + body)
    assert signal_channels(path) == ["A2"]
    assert (source.channels[-1].sample_rate, source.channels[-1].adc_bits) == (100, 10)
    assert_array_equal(values["A2"], COUNTS)
