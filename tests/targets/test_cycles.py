"""Expected cycles are added up by hand from the cores' Technical Reference Manuals."""

import pytest

from firgen.cores import core_named
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15
from firgen.targets.cost import measure, measure_image
from firgen.targets.cross import Toolchain, build_image
from firgen.targets.cycles import Flash
from firgen.targets.runner import Call
from tests.support.emulation import assembled, handwritten, need_core
from tests.support.filters import filter_of
from tests.support.firs import random_fir
from tests.support.tools import need

WIRE = filter_of(FixedFir((1,), 0, Q15))


def measured(code, core, size=1, **options):
    need_core(core)
    image = build_image(code, Toolchain(core_named(core)))
    return measure_image(image, WIRE, Call(size), **options)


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
        ("m4", ".fpu fpv4-sp-d16; vpush {d8}; vfma.f32 s0, s1, s2; vpop {d8}; bx lr", 4, 9 + 3),
        ("m4", "ldrd r1, r2, [r0]; ldm r0, {r1, r2, r3}; bx lr", 3, 3 + 4 + 3),
        ("m4", "ldr r1, [r0, #2]; nop; ldr r1, [r0, #1]; bx lr", 4, 3 + 1 + 4 + 3),
        ("m4", "movs r3, #2; ldr r1, [r0]; 1: ldr r2, [r0]; subs r3, #1; bne 1b; bx lr", 9, 15),
    ],
)
def test_cycles_follow_the_manuals(core, listing, instructions, cycles):
    result = measured(assembled(listing), f"cortex-{core}")
    assert (result.instructions, result.cycles) == (instructions, cycles)
    assert result.worst_call == cycles


def test_avr_cycles_are_those_of_its_instruction_set_manual():
    loop = "ldi r18, 3; 1: dec r18; brne 1b"
    listing = f"push r28; movw r30, r24; ld r19, Z; mul r19, r19; clr r1; {loop}; pop r28; ret"
    result = measured(assembled(listing, "avr"), "avr")
    cycles = 2 + 1 + 2 + 2 + 1 + (1 + 3 + 2 + 2 + 1) + 2 + 4
    assert (result.instructions, result.cycles, result.worst_call) == (14, cycles, cycles)
    assert result.stack_bytes == 1
    assert "mul r19, r19" in result.profile()


def test_an_avr_keeps_its_tables_in_ram():
    code = handwritten("*out = table[*in & 31];", "static const int16_t table[32] = {1, 2, 3};")
    assert measured(code, "avr").ram_bytes == 16 + 64
    assert measured(code, "cortex-m0").ram_bytes == 16


def test_rv32_instructions_are_counted():
    code = assembled("li a4, 3; 1: addi a4, a4, -1; bnez a4, 1b; mulh a4, a4, a4; ret", "riscv32")
    result = measured(code, "riscv32")
    assert (result.instructions, result.cycles, result.worst_call) == (9, None, 9)


@pytest.mark.parametrize("core", ["cortex-m4", "avr"])
@pytest.mark.parametrize("when", ["(++s->line[0] & 63) == 0", "*in > 30000"])
def test_the_worst_call_has_the_work_that_is_rare_or_for_loud_input(core, when):
    result = measured(handwritten(f"if ({when}) {{" + '__asm__("nop");' * 200 + "}"), core)
    assert result.mean_call < 40
    assert 200 < result.worst_call < 240


def test_only_code_that_outgrows_the_cache_waits_for_the_flash():
    # 2 kB of four-byte instructions: each line of 16 bytes runs in 4 cycles, and arrives in 6.
    code = assembled(".rept 512; nop.w; .endr; bx lr")
    assert measured(code, "cortex-m4", flash=Flash(5, 4096)).cycles == 512 + 3
    assert measured(code, "cortex-m4", flash=Flash(3)).cycles == pytest.approx(512 + 3, abs=8)
    assert measured(code, "cortex-m4", flash=Flash(5)).cycles == pytest.approx(128 * 6, abs=16)


def test_only_tables_that_outgrow_their_cache_wait_for_the_flash():
    def waits(entries):
        table = f"static const volatile int32_t table[{entries}] __attribute__((aligned(16)));"
        code = handwritten(f"for (int i = 0; i < {entries}; i++) (void)table[i];", table)
        slow, quick = (measured(code, "cortex-m4", flash=Flash(n)).cycles for n in (5, 0))
        return slow - quick

    assert waits(16) == 0
    # 16 lines, and the one that holds the table's address.
    assert waits(64) == 17 * 5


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
