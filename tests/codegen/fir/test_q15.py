import re

import numpy as np
import pytest

from firgen.codegen.fir.q15.dual import DualWriter
from firgen.codegen.fir.q15.plan import layouts_for
from firgen.codegen.fir.q15.thumb1 import Thumb1Writer
from firgen.codegen.fir.q15.thumb2 import Thumb2Writer
from firgen.codegen.fir.q15.writer import Variant
from firgen.codegen.render import render_code
from firgen.codegen.thumb.constants import thumb1_constant
from firgen.cores import core_named
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.recordings.select import select_signal
from firgen.targets.cost import measure
from firgen.targets.cross import Toolchain, build_image, link_image
from firgen.targets.emulated import EmulatedRunner, ImageRunner
from firgen.targets.runner import even_calls
from firgen.targets.tools import compiled
from tests.support.emulation import BUILDS, assert_exact_on_core
from tests.support.filters import code_of, designed, filter_of
from tests.support.firs import SHAPES, any_narrow_fir, random_fir, scaled_fir, spread, stress
from tests.support.tools import assert_clean, need, run_sanitized

CORES = ["cortex-m0", "cortex-m3", "cortex-m4"]


@pytest.fixture
def short_loops(monkeypatch):
    """Filters loop from 65 taps on, since emulating one costs the square of its length."""
    monkeypatch.setattr("firgen.codegen.fir.q15.steps._MOST_UNROLLED", 64)


def summary(filter_):
    return render_code(filter_).kernels[0][0].summary


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(("compiler", "level"), BUILDS)
@pytest.mark.parametrize("case", range(3))
def test_kernels_equal_the_model_under_emulation(core, compiler, level, case):
    random = np.random.default_rng([case, CORES.index(core), BUILDS.index((compiler, level))])
    block_size = int(random.choice([32, 32, 1, 2, 7, 48]))
    filter_ = filter_of(any_narrow_fir(random), target=core, block_size=block_size)
    assert_exact_on_core(filter_, core, compiler, level)


@pytest.mark.parametrize(
    ("core", "writer", "variant"),
    [
        pytest.param(
            core, writer, variant, id=f"{core} {variant.outputs} {variant.wide} {variant.saved}"
        )
        for core, writer in zip(CORES, (Thumb1Writer, Thumb2Writer, DualWriter), strict=True)
        for variant in writer.variants
    ],
)
def test_every_variant_is_exact_even_where_another_is_cheaper(core, writer, variant, monkeypatch):
    monkeypatch.setattr(
        writer, "variants", (variant,) if variant.outputs == 1 else (Variant(1), variant)
    )
    fir = scaled_fir(variant.outputs + 20, "symmetric", 39, Q15, 2.6, "nearest")
    filter_ = filter_of(fir, target=core, block_size=24)
    assert fir.accumulator_bits == 33
    assert variant.outputs == 1 or f"{variant.outputs} outputs a pass" in summary(filter_)
    assert_exact_on_core(filter_)


def test_the_cortex_m4_notch_is_exact_on_the_built_in_eeg():
    need("arm-none-eabi-gcc")
    preset = designed("eeg-notch")
    samples = Q15.quantize(select_signal(preset.spec).stretches()[0])
    code = code_of(*preset.stages, target="cortex-m4")
    assert "smlad" in code.files["probe.c"]
    with EmulatedRunner(code, "cortex-m4") as runner:
        output = runner.run(samples, even_calls(len(samples), 32))
    expected = np.convolve(samples, preset.stages[0].taps)[: len(samples)] >> 15
    np.testing.assert_array_equal(output, np.clip(expected, -32768, 32767))


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(
    "fir",
    [
        FixedFir((24576,) * 4, 15, Q15),
        FixedFir((-32768,) * 5, 15, Q15, "nearest"),
        FixedFir((32767, 32767), 15, Q15, "nearest"),
        FixedFir((-32768, -32768, 32767, 32767), 16, Q15),
        FixedFir((30000, -20000, 9000, 31000), 17, Q15, "nearest"),
        FixedFir((30000, 3, -7), 0, Q15),
        FixedFir((3, -5, 1, 1), 40, Q15, "nearest"),
        FixedFir((3, -5), 40, Q7),
        FixedFir((1,), 0, Q15),
        spread(FixedFir((9000, -4000, 14000, -4000, 9000), 15, Q15), 1100),
    ],
    ids=[
        *("past 32 bits", "minus one", "bias tips it over", "rails", "long shift", "no shift"),
        *("wide bias", "shift past the word", "wire", "far apart"),
    ],
)
def test_extreme_taps_and_shifts_are_exact(fir, core):
    filter_ = filter_of(fir, target=core)
    assert "assembly" in summary(filter_)
    assert_exact_on_core(filter_)


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(
    "fir",
    [
        scaled_fir(1, "symmetric", 231, Q15, 1.9),
        scaled_fir(2, "antisymmetric", 200, Q15, 5, "nearest"),
        random_fir(3, "rails", 100, Q15, 16),
        spread(random_fir(4, "symmetric", 140, Q7, 8), 3),
    ],
    ids=["symmetric", "antisymmetric", "rails", "strided"],
)
def test_long_filters_loop_over_a_table_and_are_exact(fir, core, short_loops):
    filter_ = filter_of(fir, target=core)
    assert "a loop over a table" in summary(filter_)
    assert_exact_on_core(filter_)


def test_the_longest_filter_takes_little_more_flash_than_its_table():
    need("arm-none-eabi-gcc")
    code = code_of(random_fir(1, "symmetric", 65535, Q15, 16), target="cortex-m4")
    assert build_image(code, Toolchain(core_named("cortex-m4"))).flash_bytes < 2 * 65535 + 4096


@pytest.mark.parametrize("core", ["cortex-m0plus", "cortex-m7", "cortex-m33"])
def test_a_cascade_is_exact_on_the_related_cores(core):
    stages = [scaled_fir(seed, SHAPES[seed], 12 + seed, Q15, 2.5) for seed in range(3)]
    assert_exact_on_core(filter_of(*stages, spread(stages[0], 4), target=core))


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(
    "build",
    [
        ("gcc", "-O2", "-fno-omit-frame-pointer", "-ffixed-r9", "-mno-unaligned-access"),
        ("clang", "-O2", "-fno-omit-frame-pointer", "-ffixed-r9", "-mno-unaligned-access"),
        ("gcc", "-O3", "-mpure-code"),
    ],
    ids=" ".join,
)
def test_kernels_are_exact_under_the_flags_of_real_projects(core, build, short_loops):
    stages = scaled_fir(5, "symmetric", 21, Q15, 3), random_fir(6, "symmetric", 80, Q15, 16)
    filter_ = filter_of(*stages, target=core)
    assert not re.search(r"\br9\b", render_code(filter_).files["probe.c"])
    assert_exact_on_core(filter_, core, *build)


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        ("gcc", ["-flto", "-r", "-flinker-output=nolto-rel"]),
        # The bare-metal driver of clang 14 cannot hand bitcode to a linker.
        ("clang", ["-flto", "-r", "-fuse-ld=lld", "--target=arm-linux-gnueabi", "-fno-pic"]),
        ("gcc", ["-xc++", "-fno-exceptions", "-c"]),
    ],
    ids=["gcc lto", "clang lto", "c++"],
)
@pytest.mark.parametrize(
    ("core", "block"), [("cortex-m0", 32), ("cortex-m4", 32), ("cortex-m0", 1)]
)
def test_kernels_are_exact_after_lto_and_as_cpp(core, block, compiler, flags, short_loops):
    need("arm-none-eabi-gcc", *(["clang", "ld.lld"] if compiler == "clang" else []))
    filter_ = filter_of(
        scaled_fir(8, "symmetric", 60 if block == 1 else 140, Q15, 1.5),
        target=core,
        block_size=block,
    )
    code, toolchain = render_code(filter_), Toolchain(core_named(core), compiler)
    command = [*toolchain.command, "-O2", "-nostdlib", *flags, "probe.c"]
    image = link_image(code, toolchain, [compiled(command, code.files, suffix=".o")])
    samples, calls = stress(filter_)
    with ImageRunner(image) as runner:
        np.testing.assert_array_equal(runner.run(samples, calls), filter_.run(samples))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_instrumentation_stays_out_of_the_assembly(compiler):
    need("arm-none-eabi-gcc", *([compiler] if compiler == "clang" else []))
    code = code_of(FixedFir((5, 600, 70), 15, Q15), target="cortex-m3")
    command = Toolchain(core_named("cortex-m3"), compiler).command
    flags = ["-fstack-protector-all", "--coverage", "-finstrument-functions", "-S", "probe.c"]
    listing = compiled([*command, *flags], code.files, suffix=".s").read_text()
    for name in ("one", "groups", "slide"):
        body = listing.partition(f"probe_stage1_{name}:")[2]
        assert re.search(r"^\s*([a-z]+)", body, re.MULTILINE)[1] == "push"


@pytest.mark.parametrize("core", CORES)
def test_kernels_are_clean_as_cpp(core):
    code = code_of(scaled_fir(5, "symmetric", 21, Q7, 3), target=core)
    assert_clean(code, "arm-none-eabi-g++", core_named(core).flags, "c++")
    flags = ["--target=arm-none-eabi", "-ffreestanding", *core_named(core).flags]
    assert_clean(code, "clang", flags, "c++")


@pytest.mark.parametrize("samples", [Q7, Q15])
def test_other_processors_run_the_portable_kernel_on_the_same_state(samples):
    fir = scaled_fir(7, "symmetric", 25, samples, 1.5)
    filter_ = filter_of(fir, spread(fir, 5), target="cortex-m4", block_size=1)
    inputs, calls = stress(filter_)
    actual = run_sanitized(render_code(filter_), inputs, calls)
    np.testing.assert_array_equal(actual, filter_.run(inputs))
    assert_exact_on_core(filter_, "cortex-m0")


@pytest.mark.parametrize(
    "fir",
    [
        FixedFir((0, 0), 15, Q15),
        FixedFir((2**17, 5), 20, Q15),
        FixedFir((30000,) * 3, 0, Q15),
        FixedFir((5, 6), 31, Q31),
    ],
    ids=["silence", "wide taps", "wide result", "q31"],
)
def test_what_does_not_fit_the_registers_is_left_to_other_kernels(fir):
    assert not layouts_for(fir, filter_of(fir, target="cortex-m4").spec.code)


def test_a_filter_in_z10_costs_under_two_cycles_for_each_tap_that_is_not_zero():
    need("arm-none-eabi-gcc")
    half = np.random.default_rng(0).integers(300, 2500, 26) * (-1) ** np.arange(26)
    fir = spread(FixedFir((*half.tolist(), 29000, *half[::-1].tolist()), 15, Q15), 10)
    result = measure(filter_of(fir, target="cortex-m4"))
    assert result.bit_exact
    assert result.cycles < 2 * 53


def test_cortex_m0_constants_have_their_values():
    meanings = {
        "movs": lambda _, n: n,
        "adds": lambda value, n: value + n,
        "subs": lambda value, n: value - n,
        "lsls": lambda value, n: value << n,
        "negs": lambda value, _: -value,
    }
    random = np.random.default_rng(0)
    values = random.integers(-(2**31), 2**31, (3000, 2)) >> random.integers(0, 32, (3000, 1))
    for held, wanted in [*values.tolist(), (0, -(2**31)), (1, 2**31 - 1)]:
        value = held
        for name, operands, _ in thumb1_constant("r1", wanted, held):
            assert name == "negs" or 0 <= operands[-1] < 256
            value = meanings[name](value, operands[-1])
        assert value == wanted
