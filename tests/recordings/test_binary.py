import io
import wave

import edfio
import h5py
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

from firgen import FirgenError
from tests.support.recordings import brain, opened

A, B = brain(4, seed=1), brain(4, seed=2)
COUNTS = np.rint(100 * np.array([A, B]).T).astype("<i2")


@pytest.fixture
def path(tmp_path):
    """Named so that only the content can tell the format."""
    return tmp_path / "recording.bin"


def edf_bytes(kind="Edf", **options):
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(A, 250, label="C3", physical_dimension="uV", physical_range=(-100.5, 300)),
        signal(B[::2], 125, label="C3", physical_range=(-100, 100)),
    ]
    return bytearray(getattr(edfio, kind)(signals, **options).to_bytes())


@pytest.mark.parametrize(("kind", "step"), [("Edf", 400 / 2**16), ("Bdf", 400 / 2**24)])
def test_edf_gives_physical_values_with_mixed_rates_and_duplicate_labels(path, kind, step):
    source, values = opened(path, edf_bytes(kind, annotations=[]))
    assert [(c.name, c.sample_rate, c.unit) for c in source.channels] == [
        ("C3", 250, "µV"),
        ("C3 #2", 125, ""),
    ]
    assert_allclose(values["C3"], A, atol=step)
    assert_array_equal(source.read([1], 130, 377)[0], values["C3 #2"][130:377])
    assert "duplicate label" in source.notes[0]
    assert "mixed rates: 125, 250" in source.notes[1]


@pytest.mark.parametrize(
    ("place", "field", "note"),
    [(236, b"-1      ", "counts -1 data records"), (184, b"256     ", "misstates its own size")],
)
def test_edf_header_that_miscounts_loads_with_a_warning(path, place, field, note):
    data = edf_bytes()
    data[place : place + 8] = field
    source, values = opened(path, data)
    assert_allclose(values["C3"], A, atol=0.01)
    assert note in source.notes[0]


def test_edf_decimal_comma_is_read_and_a_broken_range_spoils_only_its_channel(path):
    data = edf_bytes().replace(b"-100.5 ", b"-100,5 ").replace(b"100     ", b"?       ")
    source, values = opened(path, data)
    assert_allclose(values["C3"], A, atol=0.01)
    assert source.channels[1].unit == "counts"
    assert "no valid range" in source.notes[0]


def test_edf_cut_in_a_record_keeps_the_whole_ones(path):
    source, values = opened(path, edf_bytes()[:-1])
    assert_allclose(values["C3"], A[:750], atol=0.01)
    assert "cut off" in source.notes[1]


def test_discontinuous_edf_has_gaps_where_its_records_say(path):
    data = edf_bytes(annotations=[]).replace(b"EDF+C", b"EDF+D")
    data = data.replace(b"+3\x14\x14", b"+6\x14\x14").replace(b"+2\x14\x14", b"+5\x14\x14")
    source, values = opened(path, data)
    assert_allclose(values["C3"], np.insert(A, 500, [np.nan] * 750), atol=0.01)
    assert np.isnan(source.read([0], 600, 700)).all()


def wfdb_record(folder, header=None):
    (folder / "rec.dat").write_bytes(COUNTS.tobytes())
    header = header or "rec 2 250 1000\nrec.dat 16 100(50)/µV 16 0 0 0 0 I\nrec.dat 16 10 16 7\n"
    (folder / "rec.hea").write_text(header, encoding="utf-8-sig")


@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
def test_wfdb_record_opens_by_any_of_its_names(tmp_path, name):
    (folder := tmp_path / "a [1]::b").mkdir()
    wfdb_record(folder)
    source, values = opened(folder / name)
    assert [(c.name, c.unit) for c in source.channels] == [("I", "µV"), ("2", "mV")]
    assert_allclose(values["I"], (COUNTS[:, 0] - 50) / 100)
    assert_allclose(values["2"], (COUNTS[:, 1] - 7) / 10)


def test_wfdb_signal_file_one_byte_short_is_refused_with_both_sizes(tmp_path):
    wfdb_record(tmp_path)
    (tmp_path / "rec.dat").write_bytes(COUNTS.tobytes()[:-1])
    with pytest.raises(FirgenError, match=r"3999 bytes.* 4000"):
        opened(tmp_path / "rec.hea")


def test_wfdb_header_that_miscounts_its_signals_loads_with_a_warning(tmp_path):
    wfdb_record(tmp_path, "other 3 250 1000 25:61 0/0/0\n" + "rec.dat 16 100\n" * 2)
    source, values = opened(tmp_path / "rec.hea")
    assert_allclose(values["2"], COUNTS[:, 1] / 100)
    assert "counts 3 signals but lists 2" in source.notes[0]


def test_wfdb_header_that_lost_a_signal_line_is_refused(tmp_path):
    wfdb_record(tmp_path, "rec 2 250 1000\nrec.dat 16 100\n")
    with pytest.raises(FirgenError, match="counts 2 signals but lists 1"):
        opened(tmp_path / "rec.hea")


def test_wfdb_differences_add_up_from_the_first_sample(tmp_path):
    (tmp_path / "d.dat").write_bytes(bytes([0, 1, 2, 3, 255]))
    source, _ = opened(tmp_path / "d.hea", "d 1 250\nd.dat 8 1 8 0 10\n")
    assert source.read([0], 2, 5).tolist() == [[13, 16, 15]]


def test_wfdb_segments_may_lack_signals_or_be_gaps(tmp_path):
    wfdb_record(tmp_path, "rec 2 250 1000\nrec.dat 16 1 16 0 0 0 0 V\nrec.dat 16 1 16 0 0 0 0 I\n")
    signals = "".join(f"~ 0 1 16 0 0 0 0 {name}\n" for name in ("I", "II"))
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n" + signals)
    _, values = opened(tmp_path / "all.hea", "all/3 2 250 1010\nlayout 0\n~ 10\nrec 1000\n")
    assert_array_equal(values["I"], [np.nan] * 10 + COUNTS[:, 1].tolist())
    assert np.isnan(values["II"]).all()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_integers_are_signed_counts(path, width):
    counts = [-(2 ** (8 * width - 1)), -1, 0, 5, 2 ** (8 * width - 1) - 1]
    stored = [count + 128 * (width == 1) for count in counts]
    with wave.open(str(path), "wb") as file:
        file.setparams((1, width, 500, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(width, "little", signed=width > 1) for n in stored))
    source, values = opened(path)
    assert (source.channels[0].sample_rate, values["1"].tolist()) == (500, counts)


def test_wav_floats_are_kept_and_a_cut_file_is_noted(path):
    wavfile.write(path, 250, COUNTS.astype(np.float32))
    source, values = opened(path, path.read_bytes()[:-800])
    assert_array_equal(values["2"], COUNTS[:900, 1])
    assert "8000 bytes" in source.notes[0]


@pytest.mark.parametrize("array", [COUNTS, COUNTS.T, np.asfortranarray(COUNTS).astype(">f4")])
def test_npy_has_time_along_its_longer_side(path, array):
    with path.open("wb") as file:
        np.save(file, array)
    assert_array_equal(opened(path, rate=250)[1]["2"], COUNTS[:, 1])


def test_npz_takes_its_rate_from_a_time_vector_and_never_unpickles(path):
    with path.open("wb") as file:
        np.savez(file, ecg=A, t=np.arange(1000) / 250, peaks=[3, 9], info={"a": 1})
    source, values = opened(path)
    assert (list(values), source.channels[0].sample_rate) == (["ecg"], 250)
    assert "info holds pickled objects" in source.notes[0]


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_mat_gives_its_signal_and_rate(path, options):
    savemat(path, {"Fs": 250.0, "ecg": A}, appendmat=False, **options)
    source, values = opened(path)
    assert source.channels[0].sample_rate == 250
    assert_array_equal(values["ecg"], A)


def test_mat_structure_gives_names_and_units(path):
    names = np.array(["Cz", "Pz"], dtype=object)
    record = {"data": COUNTS.T, "srate": 256, "labels": names, "units": "uV"}
    savemat(path, {"EEG": record}, appendmat=False)
    source, values = opened(path)
    assert (source.channels[1].sample_rate, source.channels[1].unit) == (256, "µV")
    assert_array_equal(values["Pz"], COUNTS[:, 1])


def test_mat_7_3_is_read_as_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["s/ecg"], file["s/fs"] = A[np.newaxis], [[250.0]]
        file["s/unit"] = np.array([[109], [86]], dtype=np.uint16)
        file["s/unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    source, values = opened(path)
    assert (source.channels[0].sample_rate, source.channels[0].unit) == (250, "mV")
    assert_array_equal(values["s.ecg"], A)


@pytest.mark.parametrize("array", [np.ones((4, 5, 6)), A * 1j, np.array([{}]), np.zeros(0)])
def test_array_that_is_no_signal_is_refused(path, array):
    with path.open("wb") as file:
        np.save(file, array)
    with pytest.raises(FirgenError, match=r"no vector or matrix|pickled"):
        opened(path, rate=250)


def whole_files():
    files = {name: io.BytesIO() for name in ("npy", "npz", "mat", "wav")}
    np.save(files["npy"], A)
    np.savez(files["npz"], a=A)
    savemat(files["mat"], {"a": A})
    soundfile.write(files["wav"], COUNTS, 250, format="WAV")
    return {"edf": edf_bytes(), **{name: file.getvalue() for name, file in files.items()}}


@pytest.mark.parametrize("kind", whole_files())
@pytest.mark.parametrize("length", [12, 40, 300])
def test_file_that_is_cut_short_is_refused_or_noted(path, kind, length):
    try:
        source, _ = opened(path, whole_files()[kind][:length], rate=250)
    except FirgenError as error:
        assert path.name in str(error)
        assert "\n" not in str(error)
    else:
        assert "in the file were read" in source.notes[0]


@pytest.mark.parametrize("name", ["Ts", "Tinterval"])
def test_mat_gives_its_rate_by_the_interval(path, name):
    savemat(path, {name: 0.004, "ecg": A}, appendmat=False)
    assert opened(path)[0].channels[0].sample_rate == 250


def test_labcharts_mat_is_not_read_as_one_channel(path):
    bounds = {"datastart": [1, len(A) + 1], "dataend": [len(A), 2 * len(A)]}
    savemat(path, {"data": np.append(A, B), **bounds}, appendmat=False)
    with pytest.raises(FirgenError, match="LabChart text"):
        opened(path, rate=250)
