import numpy as np
import pytest
from scipy.signal import freqz

from firgen.codegen.render import render_code
from firgen.errors import FirgenError
from firgen.spec import load_spec
from firgen.targets.cost import measure
from firgen.targets.host import HostRunner
from firgen.verify.requirements import requirement_failures
from tests.support.decimators import BY_EIGHT
from tests.support.filters import designed, tables
from tests.support.tools import need


def decimator(samples="q31", rate=2000, code=None, fixed=None, channels=1, **keys):
    fixed_point = {"samples": samples, **(fixed or {})}
    return designed(
        tables(
            BY_EIGHT | keys,
            sample_rate=rate,
            channels=channels,
            fixed_point=fixed_point,
            code=code or {},
        )
    )


def gains_db(filter_, hz):
    """Of the whole chain by SciPy, each step at its own rate."""
    gain, rate = np.ones(len(hz)), filter_.spec.sample_rate
    for entry in (stage.describe() for stage in filter_.stages):
        taps = np.array(entry["taps"]) / 2 ** entry["shift"]
        gain *= np.abs(freqz(taps, worN=hz, fs=rate)[1])
        rate /= entry["factor"]
    assert rate == filter_.output_rate
    return 20 * np.log10(gain + 1e-15)


@pytest.mark.parametrize(
    ("keys", "stopband", "steps"),
    [
        ({"samples": "q15"}, 150, "half-band"),
        ({"code": {"target": "cortex-m0"}}, 150, "running sums"),
        ({"rate": 3000, "factor": 15, "passband": 40, "stopband": 100}, 100, "FIR"),
        ({"rate": 1750, "factor": 7, "ripple_db": 0.01}, 150, "by 7"),
        ({"samples": "q7", "attenuation_db": 30, "ripple_db": 0.5}, 150, "by"),
    ],
)
def test_the_integers_meet_the_requirements_as_a_chain(keys, stopband, steps):
    filter_ = decimator(**keys)
    asked, rate = filter_.spec.stage[0], filter_.spec.sample_rate
    assert steps in filter_.parts[0].design.summary
    assert filter_.output_rate == rate / asked.factor
    assert np.abs(gains_db(filter_, np.linspace(0, asked.passband, 500))).max() <= asked.ripple_db
    assert gains_db(filter_, np.linspace(stopband, rate / 2, 9000)).max() <= -asked.attenuation_db
    assert not requirement_failures(filter_)


def test_tones_through_the_compiled_c_are_flat_or_80_db_down():
    filter_ = decimator(code={"target": "cortex-m4"})

    def level_db(runner, hz):
        tone = 0.9 * np.cos(2 * np.pi * hz * np.arange(2400) / 2000)
        output = filter_.samples.fractions(runner.run(filter_.samples.quantize(tone)))[50:]
        return 10 * np.log10(2 * np.mean(output**2) / 0.9**2)

    with HostRunner(render_code(filter_), optimization="-O0") as runner:
        assert max(abs(level_db(runner, hz)) for hz in range(1, 101)) <= 0.1
        assert max(level_db(runner, hz) for hz in range(151, 1000, 2) if hz % 125) <= -80


@pytest.mark.parametrize(("block_size", "cmsis_cycles"), [(8, 152), (32, 105)])
def test_an_m4_takes_under_two_fifths_of_the_cycles_of_cmsis_dsp(block_size, cmsis_cycles):
    need("arm-none-eabi-gcc")
    measured = measure(decimator(code={"target": "cortex-m4", "block_size": block_size}))
    assert measured.bit_exact
    assert measured.cycles <= cmsis_cycles / 2.5


def test_the_number_of_channels_changes_no_tap():
    code = {"target": "cortex-m4", "block_size": 1, "optimize": "size"}
    assert decimator(code=code, channels=64).stages == decimator(code=code).stages


def test_exact_dc_passes_a_constant_unchanged():
    filter_ = decimator("q15", fixed={"exact_dc": True}, attenuation_db=60)
    assert not requirement_failures(filter_)
    assert filter_.run(np.full(800, 12345))[-1] == 12345


def test_taps_too_coarse_for_the_depth_fail_with_the_way_out():
    (failure,) = requirement_failures(decimator("q7", rate=500, factor=2, passband=30))
    assert "80 dB is required" in failure
    assert "raise coefficient_bits above 8" in failure


def test_a_large_prime_factor_is_refused_with_the_way_out():
    with pytest.raises(FirgenError, match="a product of small numbers"):
        decimator(rate=250 * 1021, factor=1021)


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ([BY_EIGHT | {"passband": 125}], "gives 250 Hz.*Try passband = 100"),
        ([BY_EIGHT | {"stopband": 90}], "above the passband"),
        ([BY_EIGHT | {"stopband": 160}], "fold into the passband.*Lower it to 150"),
        ([BY_EIGHT | {"switchable": True}], "cannot be switchable"),
        ([BY_EIGHT | {"factor": 1}], "factor"),
        ([BY_EIGHT | {"factor": 2.5}], "factor"),
        ([BY_EIGHT, BY_EIGHT], "stage 2.*gives 31.25 Hz"),
    ],
)
def test_a_decimator_that_cannot_be_is_refused(stages, words):
    with pytest.raises(FirgenError, match=words):
        load_spec(tables(*stages, sample_rate=2000))
