"""One spec with ADC words, channels, a decimator and a switch, through each way of using it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import upfirdn

import firgen
from firgen.codegen.render import render_code
from firgen.verify.vectors import ragged_calls
from tests.support.boards import need_board, selftest_status, short_recording
from tests.support.filters import designed, tables
from tests.support.tools import run_sanitized

DECIMATE = {"type": "decimate", "factor": 4, "passband": 40, "attenuation_db": 40}
SMOOTH = {"type": "fir", "coefficients": [0.25, 0.5, 0.25]}


def device(channels=3, **others):
    stages = {**SMOOTH, "switchable": True}, DECIMATE, {**SMOOTH, "switchable": True}
    return tables(*stages, channels=channels, input={"adc_bits": 12, "adc_signed": True}, **others)


@pytest.mark.parametrize(("channels", "block"), [(1, 1), (3, 32)])
def test_the_c_is_upfirdn_stage_by_stage_however_the_input_is_cut(channels, block):
    filter_ = designed(device(channels, code={"block_size": block}))
    due = frames = np.random.default_rng(0).integers(-9000, 9000, (403, channels))
    for stage in filter_.stages:
        sums = upfirdn(stage.as_fir.taps, due, down=stage.decimation, axis=0)
        due = sums[: -(-len(due) // stage.decimation)].astype(int) >> stage.as_fir.shift
    calls = ragged_calls(len(frames), 32, np.random.default_rng(1))
    assert_array_equal(run_sanitized(render_code(filter_), frames, calls), due)


@pytest.mark.parametrize("board", ["cortex-m0", "avr"])
def test_every_vector_is_bit_exact_on_a_board(board, tmp_path):
    need_board(board)
    report = firgen.hil(device(), target=board, input=short_recording(tmp_path)).report
    assert {each["name"] for each in report["vectors"]} >= {"switching", "ADC words"}
    assert {each["mismatches"] for each in report["vectors"]} == {0}
    assert (report["passed"], report["firmware_version"]) == (True, firgen.__version__)


@pytest.mark.parametrize(
    ("right", "wrong", "status"),
    [
        ("", "", 0),
        ("(on != 0) ? 1u : 0u", "(on != 0) ? 0u : 1u", 1),
        ("held[channel] = frame[channel]", "held[channel] = frame[0]", 1),
        ("word & 0xFFFu", "word & 0x7FFu", 1),
    ],
    ids=["as written", "enable", "prime", "from_adc"],
)
def test_the_self_test_covers_the_whole_interface(right, wrong, status):
    filter_ = designed(device())
    code = render_code(filter_)
    assert right in code.files["probe.c"]
    source = code.files["probe.c"].replace(right, wrong)
    assert selftest_status(filter_, {**code.files, "probe.c": source}) == status


def test_the_fixture_takes_frames_and_words(firgen_device):
    filter_ = firgen_device(device())
    frames = filter_.from_adc(np.tile([0x7FF, 0x800, 0xFFF], (40, 1)))
    assert frames[0].tolist() == [2047 * 16, -2048 * 16, -16]
    output = filter_.run(frames, prime=frames[0])
    assert (filter_.output_rate, output.shape) == (250, (10, 3))
    assert_array_equal(output, filter_.model(frames, prime=frames[0]))
    assert len(np.unique(output, axis=0)) == 1
    with pytest.raises(firgen.FirgenError, match="Stage 2 is not switchable"):
        filter_.enable(2, False)
    with pytest.raises(firgen.FirgenError, match="a row of 3 for each frame"):
        filter_.run([1, 2, 3])


@pytest.mark.parametrize("prime", [False, True])
def test_filter_writes_the_lower_rate_with_the_gaps_in_their_places(tmp_path, prime):
    values = 100 * np.sin(2 * np.pi * 2 * np.arange(4001) / 1000)
    due, values[:6], values[2001:2007] = values[::4].copy(), np.nan, np.nan
    np.save(tmp_path / "in.npy", values)
    options = {"out": tmp_path / "out.npy", "compensate_delay": True, "prime": prime}
    result = firgen.filter(tables(DECIMATE), tmp_path / "in.npy", **options)
    output = np.load(tmp_path / "out.npy")
    assert (result["sample_rate"], result["samples"], len(output)) == (250, 1001, 1001)
    assert np.flatnonzero(np.isnan(output)).tolist() == [0, 1, 500, 501]
    # Up to half an output sample of delay is left, which is 2.5 at this slope.
    assert np.nanmax(np.abs(output - due)[10:]) < 5


def test_a_decimator_cannot_be_switched_and_later_stages_must_fit_its_rate():
    with pytest.raises(firgen.FirgenError, match="stage 1: a stage that lowers the rate"):
        firgen.load_spec(tables({**DECIMATE, "switchable": True}))
    with pytest.raises(firgen.FirgenError, match=r"stage 2: .* runs at 250 Hz"):
        firgen.load_spec(tables(DECIMATE, {"type": "lowpass", "cutoff": 200, "order": 2}))
