import pytest

from firgen.errors import FirgenError
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.targets.cmsis_dsp import FAST_BUILDS, find_sources, measure_peers, missing_function
from tests.support.emulation import cmsis_sources
from tests.support.filters import filter_of


@pytest.mark.parametrize(("samples", "compiler"), [(Q7, "gcc"), (Q15, "clang"), (Q31, "gcc")])
def test_cmsis_dsp_gives_the_models_bits_from_the_generated_header(samples, compiler):
    taps = tuple(samples.max // divisor for divisor in (3, -5, 7, 9, -11))
    filter_ = filter_of(*[FixedFir(taps, samples.shift, samples)] * 2, block_size=7)
    (peer,) = measure_peers(
        filter_, cmsis_sources(), "cortex-m4", compiler=compiler, builds=FAST_BUILDS[-1:]
    )
    assert peer.functions == (f"arm_fir_{samples.name}",)
    assert peer.measurement.bit_exact


def test_the_fastest_build_comes_first_and_uses_the_dsp_instructions():
    filter_ = filter_of(FixedFir(tuple(range(1, 33)), 15, Q15))
    best, worst = measure_peers(filter_, cmsis_sources(), "cortex-m4", builds=FAST_BUILDS[::2])
    assert best.measurement.cycles < worst.measurement.cycles
    assert "smlald" in best.measurement.profile()


def test_a_stage_that_cmsis_dsp_cannot_run_is_named():
    assert "stage 1" in missing_function(filter_of(FixedFir((3, 1), 0, Q15)))


def test_a_folder_without_the_sources_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("FIRGEN_CMSIS_DSP", str(tmp_path))
    with pytest.raises(FirgenError, match="FIRGEN_CMSIS_DSP, does not hold"):
        find_sources()
    monkeypatch.delenv("FIRGEN_CMSIS_DSP")
    assert find_sources() is None
