"""Expected cycles are added up by hand from the cores' Technical Reference Manuals."""

import pytest

from firgen.cores import core_named
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15
from firgen.targets.cost import measure, measure_image
from firgen.targets.cross import Toolchain, build_image
from firgen.targets.runner import Call
from tests.support.emulation import assembled, handwritten
from tests.support.filters import filter_of
from tests.support.firs import random_fir
from tests.support.tools import need

WIRE = filter_of(FixedFir((1,), 0, Q15))


def measured(code, core, size=1):
    return measure_image(build_image(code, Toolchain(core_named(core))), WIRE, Call(size))


@pytest.mark.parametrize(
    ("core", "listing", "instructions", "cycles"),
    [
        (
            "m0",
            "ldr r3, [r0]; ldr r3, [r0]; muls r3, r3; str r3, [r0]; bx lr",
            5,
            2 + 2 + 1 + 2 + 3,
        ),
        ("m0", "push {r4, r5, lr}; pop {r4, r5, pc}", 2, 4 + 6),
        ("m0", "movs r3, #3; 1: subs r3, #1; bne 1b; bx lr", 8, 1 + 3 + 3 + 3 + 1 + 3),
        ("m0plus", "movs r3, #3; 1: subs r3, #1; bne 1b; bx lr", 8, 1 + 3 + 2 + 2 + 1 + 2),
        ("m0", "mov r3, lr; bl 1f; bx r3; 1: bx lr", 4, 1 + 4 + 3 + 3),
        ("m3", "mla r0, r1, r2, r3; smull r0, r1, r2, r3; smlal r0, r1, r2, r3; bx lr", 4, 11 + 3),
        ("m4", "mla r0, r1, r2, r3; smull r0, r1, r2, r3; smlal r0, r1, r2, r3; bx lr", 4, 3 + 3),
        ("m4", "ldr r1, [r0]; ldr r2, [r0]; ldr r3, [r0]; bx lr", 4, 4 + 3),
        ("m4", "movs r1, #0; str r1, [r0]; ldr r1, [r0]; ldr r2, [r0, r1]; bx lr", 5, 1 + 6 + 3),
        ("m4", "ldrd r1, r2, [r0]; ldm r0, {r1, r2, r3}; bx lr", 3, 3 + 4 + 3),
        ("m4", "ldr r1, [r0, #2]; nop; ldr r1, [r0, #1]; bx lr", 4, 3 + 1 + 4 + 3),
        ("m4", "movs r3, #2; ldr r1, [r0]; 1: ldr r2, [r0]; subs r3, #1; bne 1b; bx lr", 9, 15),
    ],
)
def test_cycles_follow_the_manuals(core, listing, instructions, cycles):
    result = measured(assembled(listing), f"cortex-{core}")
    assert (result.instructions, result.cycles) == (instructions, cycles)


def test_a_core_without_published_timings_gets_instructions_only():
    result = measured(assembled("nop; bx lr"), "cortex-m7", size=4)
    assert (result.instructions, result.cycles) == (0.5, None)


def test_flash_ram_and_stack_are_counted_to_the_byte():
    plain = measured(assembled("nop; bx lr"), "cortex-m4")
    deep = measured(
        assembled("push {r4-r6}; sub sp, #20; str r0, [sp]; add sp, #32; nop; bx lr"), "cortex-m4"
    )
    assert (plain.ram_bytes, plain.stack_bytes, deep.stack_bytes) == (16, 0, 32)
    assert deep.flash_bytes - plain.flash_bytes == 8


def test_library_routines_count_as_the_filters_own():
    result = measured(
        handwritten("*out = (int16_t)((int64_t)*in * *in / (count + 2));"), "cortex-m0"
    )
    assert result.image.library_bytes > 200
    assert "__aeabi_ldivmod" in result.profile()


def test_wrong_bits_are_noticed():
    assert measured(handwritten("*out = *in;"), "cortex-m4").bit_exact
    assert not measured(handwritten("*out = *in | 1;"), "cortex-m4").bit_exact


def test_the_profile_adds_up_to_the_cycles():
    need("arm-none-eabi-gcc")
    result = measure(filter_of(random_fir(1, "symmetric", 15, Q15, 16)), "cortex-m4")
    listed = sum(float(line.split()[1]) for line in result.profile().splitlines())
    assert listed == pytest.approx(result.cycles, abs=0.1)
