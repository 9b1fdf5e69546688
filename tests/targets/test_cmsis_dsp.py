import numpy as np
import pytest

from firgen.errors import FirgenError
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.targets.cmsis_dsp import find_sources, measure_peers, missing_function
from firgen.targets.emulated import ImageRunner
from firgen.targets.runner import even_calls
from tests.support.emulation import cmsis_sources
from tests.support.filters import designed, filter_of, tables

PLAIN, UNROLLED = [("-O2",)], [("-O2", "-DARM_MATH_LOOPUNROLL")]


def strongest(*stages, **options):
    filter_ = filter_of(*stages)
    return measure_peers(filter_, cmsis_sources(), "cortex-m0", builds=PLAIN, **options)[0]


@pytest.mark.parametrize(("samples", "compiler"), [(Q7, "gcc"), (Q15, "clang"), (Q31, "gcc")])
def test_cmsis_dsp_gives_the_models_bits_from_the_generated_header(samples, compiler):
    taps = tuple(samples.max // divisor for divisor in (3, -5, 7, 9, -11))
    filter_ = filter_of(*[FixedFir(taps, samples.shift, samples)] * 2, block_size=7)
    (peer,) = measure_peers(filter_, cmsis_sources(), "cortex-m4", compiler=compiler, builds=PLAIN)
    assert [name.replace("_fast", "") for name in peer.functions] == [f"arm_fir_{samples.name}"]
    assert peer.measurement.bit_exact


def test_the_fastest_build_comes_first_and_uses_the_dsp_instructions():
    filter_ = filter_of(FixedFir(tuple(range(1, 33)), 15, Q15))
    best, worst = measure_peers(filter_, cmsis_sources(), "cortex-m4", builds=PLAIN + UNROLLED)
    assert best.measurement.cycles < worst.measurement.cycles
    assert "smlad" in best.measurement.profile()


def test_the_fast_function_is_taken_only_where_its_sum_cannot_wrap():
    # 32 bits hold the sum while the taps' sizes add up to less than 2.
    safe, loud = (FixedFir((tap, -tap) * 8, 15, Q15) for tap in (4095, 4097))
    assert strongest(safe).functions == ("arm_fir_fast_q15",)
    assert strongest(loud).functions == ("arm_fir_q15",)
    assert strongest(loud, fast=True).functions == ("arm_fir_fast_q15",)


def test_each_stage_gets_its_own_quickest_function():
    thinned = FixedFir((23000, *[0] * 19, -29000, *[0] * 19, 25000), 15, Q15)
    peer = strongest(thinned, FixedFir(tuple(range(100, 900, 100)), 15, Q15))
    assert peer.functions == ("arm_fir_sparse_q15", "arm_fir_fast_q15")
    assert peer.measurement.bit_exact


def test_several_channels_cost_an_instance_each():
    stage = {"type": "fir", "coefficients": [0.1, -0.2, 0.4, 0.3]}
    one, three = (
        measure_peers(
            designed({**tables(stage), "channels": count}),
            cmsis_sources(),
            "cortex-m0",
            builds=PLAIN,
        )[0].measurement
        for count in (1, 3)
    )
    for figure in ("cycles", "ram_bytes", "worst_call"):
        assert getattr(three, figure) == 3 * getattr(one, figure)
    assert three.flash_bytes == one.flash_bytes


def test_a_decimator_is_called_with_whole_multiples_of_its_factor():
    stage = {"type": "decimate", "factor": 4, "attenuation_db": 40}
    filter_ = designed(tables(stage, code={"block_size": 6}))
    (peer,) = measure_peers(filter_, cmsis_sources(), "cortex-m0", builds=PLAIN)
    assert all(name.startswith("arm_fir_decimate") for name in peer.functions)
    assert (peer.measurement.call.size, peer.measurement.bit_exact) == (8, True)


def test_the_float32_peer_is_the_same_filter_on_the_fpu():
    fir = {"type": "fir", "coefficients": [0.1, -0.2, 0.4, 0.3, 0.05]}
    filter_ = designed(tables(fir, {"type": "lowpass", "cutoff": 100, "order": 4}))
    (peer,) = measure_peers(filter_, cmsis_sources(), "cortex-m4", builds=PLAIN, floats=True)
    assert peer.functions == ("arm_fir_f32", "arm_biquad_cascade_df2T_f32")
    assert "__aeabi_f" not in peer.measurement.profile()
    samples = np.random.default_rng(0).integers(-8000, 8000, 128)
    with ImageRunner(peer.measurement.image, aligned=True) as runner:
        output = runner.run(samples, even_calls(128, 32))
    np.testing.assert_allclose(output, filter_.run_float(samples.astype(float)), atol=4)


def test_a_stage_that_cmsis_dsp_cannot_run_is_named():
    assert "stage 1" in missing_function(filter_of(FixedFir((3, 1), 0, Q15)))


def test_a_folder_without_the_sources_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("FIRGEN_CMSIS_DSP", str(tmp_path))
    with pytest.raises(FirgenError, match="FIRGEN_CMSIS_DSP, does not hold"):
        find_sources()
    monkeypatch.delenv("FIRGEN_CMSIS_DSP")
    assert find_sources() is None
