"""Hex logs and raw binary."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from firgen import FirgenError
from firgen.recordings.read import signal_channels
from tests.support.recordings import brain, lines, opened

N = 300
A, B = np.round(brain(seed=1)[:N], 2), np.round(brain(seed=2)[:N], 2)
COUNTS = np.rint(100 * np.array([A, B])).astype(int)
TIME = np.arange(N) / 250


@pytest.fixture
def path(tmp_path):
    return tmp_path / "capture.log"


WORDS = [f"{count % 2**16:04X}" for count in COUNTS[0]]
STREAM = COUNTS[0].astype(">i2").tobytes()


def wrapped(line):
    return "".join(line(at, STREAM[at : at + 16]) + "\n" for at in range(0, len(STREAM), 16))


HEX = {
    "bare": (lines(WORDS), None),
    "unpadded": (lines([word.lstrip("0").lower() or "0" for word in WORDS]), None),
    "beside a decimal time": ("ms,adc\n" + lines(range(0, 4 * N, 4), WORDS), None),
    "beside a time as wide": ("ms,adc\n" + lines(range(2000, 2000 + 4 * N, 4), WORDS), None),
    "prefixed": ("ms,adc\n" + lines(range(0, 4 * N, 4), [f"0x{w}" for w in WORDS]), None),
    "labelled": (
        lines([f"12:00:{t:06.3f} -> adc: 0x{w}" for t, w in zip(TIME, WORDS, strict=True)]),
        None,
    ),
    "one line": (" ".join(WORDS), None),
    "C array": ("uint16_t a[] = {\n" + lines([f"0x{word}u," for word in WORDS]) + "};", None),
    "a line of bytes each": ("Ready\n" + lines([f"{w[:2]} {w[2:]}" for w in WORDS]), "int16be"),
    "wrapped bytes": (wrapped(lambda _, part: part.hex(" ")), "int16be"),
    "unbroken": (STREAM.hex(), "int16be"),
    "xxd": (wrapped(lambda at, part: f"{at:08x}: {part.hex(' ', 2):40} ab.12"), "int16be"),
    "hexdump": (
        wrapped(lambda at, part: f"{at:08x}  {part.hex(' '):49} |ab|") + f"{2 * N:08x}\n",
        "int16be",
    ),
}


@pytest.mark.parametrize("form", HEX)
def test_hex_log_gives_its_words(path, form):
    text, layout = HEX[form]
    [values] = opened(path, text, rate=250, layout=layout)[1].values()
    assert_array_equal(values, COUNTS[0])


@pytest.mark.parametrize("form", ["wrapped bytes", "unbroken", "xxd", "hexdump"])
def test_hex_dump_without_a_layout_is_one_run_of_bytes(path, form):
    source, values = opened(path, HEX[form][0], rate=250, adc_signed=False)
    assert_array_equal(values["1"], list(STREAM))
    assert "--layout" in source.notes[0]


def test_exponents_and_lettered_markers_are_not_hex(path):
    text = "a,event\n" + lines([f"{count}e2" for count in abs(COUNTS[0])], "ABC" * (N // 3))
    assert_array_equal(opened(path, text, rate=250)[1]["a"], abs(COUNTS[0]) * 100)


@pytest.mark.parametrize(
    ("layout", "frame"),
    [
        ("2 x int16", lambda a, b: struct.pack("<2h", a, b)),
        ("float32be, float64", lambda a, b: struct.pack(">f", a) + struct.pack("<d", b)),
        (
            "skip=3 2xINT24BE",
            lambda *pair: b"\xc0\0\0" + b"".join(n.to_bytes(3, signed=True) for n in pair),
        ),
        ("int24le, skip=1, int32", lambda a, b: struct.pack("<2i", a, b)),
    ],
)
def test_raw_binary_is_read_by_its_layout(path, layout, frame):
    data = b"".join(frame(*pair) for pair in COUNTS.T.tolist())
    source, values = opened(path, b"head" + data + b"\0", rate=250, layout=f"header=4, {layout}")
    assert_array_equal(list(values.values()), COUNTS)
    assert "last 1 bytes" in source.notes[0]
    with pytest.raises(FirgenError, match="--layout"):
        opened(path, data, rate=250)


def test_counter_in_a_raw_frame_is_no_signal(path):
    path.write_bytes(b"".join(struct.pack("<Bh", n % 256, COUNTS[0, n]) for n in range(N)))
    assert signal_channels(path, "uint8, int16") == ["2"]


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ("int12", "'int12' is unknown"),
        ("float16", "no float16"),
        ("0 x int8", "0 channels"),
        ("int16", "is text"),
        ("3 x text", "has 2 signal"),
    ],
)
def test_layout_that_cannot_be_right_is_refused(path, layout, cause):
    with pytest.raises(FirgenError, match=cause):
        opened(path, lines(A, B), rate=250, layout=layout)
