"""The processors that firgen builds for: what each can do, and how to tell a compiler so."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from firgen.errors import FirgenError, suggest


@dataclass(frozen=True)
class Timing:
    """What the cycle model needs to know of a core."""

    refill: int
    """What a jump adds."""
    pipelined: bool
    """Whether a load or store can overlap its neighbour."""
    slow: Mapping[str, int] = field(default_factory=dict)
    """Cycles for each kind of instruction that takes more than one, loads and stores aside."""


@dataclass(frozen=True, eq=False)
class Core:
    name: str
    gcc: str = ""
    flags: tuple[str, ...] = ()
    clang_target: str = "arm-none-eabi"
    has_libc: bool = True
    """Whether the usual install of its gcc comes with a C library."""
    word_bits: int = 32
    thumb: int = 0
    """1 or 2: the Thumb instruction set of a Cortex-M. Only 2 has unaligned loads."""
    long_multiply: bool = True
    """Whether one instruction multiplies 32 bits by 32 into 64."""
    dsp: bool = False
    helium: bool = False
    unicorn: str | None = None
    """Unicorn's model of it, if it has one."""
    timing: Timing | None = None
    rates: str = "cortex-m4"
    """Whose rates the quick estimate takes: its own, or those of the likest core."""


def _cortex(model: str, unicorn: str | None, abi: str = "soft", **can: Any) -> Core:
    name = f"cortex-{model}"
    flags = (f"-mcpu={name}", "-mthumb", f"-mfloat-abi={abi}")
    return Core(name, "arm-none-eabi-gcc", flags, unicorn=unicorn, **{"thumb": 2, **can})


_SLOW = {"double": 3, "table": 2, "divide": 7}
_SLOW_M3 = {**_SLOW, "accumulate": 2, "long multiply": 4, "long accumulate": 5}
_BASELINE: dict[str, Any] = {"thumb": 1, "long_multiply": False, "rates": "cortex-m0"}

PORTABLE = Core("portable", rates="portable")
"""No core in particular."""

CORES = {
    core.name: core
    for core in (
        _cortex("m0", "M0", timing=Timing(2, False, {"call": 2}), **_BASELINE),
        _cortex("m0plus", "M0", timing=Timing(1, False, {"call": 2}), **_BASELINE),
        _cortex("m3", "M3", timing=Timing(2, True, _SLOW_M3), rates="cortex-m3"),
        _cortex("m4", "M4", timing=Timing(2, True, _SLOW), dsp=True),
        _cortex("m7", "M7", dsp=True),
        _cortex("m33", "M33", dsp=True),
        # The soft ABI would turn Helium off.
        _cortex("m55", None, "hard", dsp=True, helium=True),
        Core(
            "riscv32",
            "riscv64-unknown-elf-gcc",
            ("-march=rv32imac", "-mabi=ilp32"),
            "riscv32",
            has_libc=False,
            rates="cortex-m3",
        ),
        Core(
            "avr",
            "avr-gcc",
            ("-mmcu=atmega328p",),
            "avr",
            word_bits=8,
            long_multiply=False,
            rates="cortex-m0",
        ),
    )
}


def core_named(name: str) -> Core:
    if name not in CORES:
        raise FirgenError(f"Unknown target {name!r}. {suggest(name, CORES)}")
    return CORES[name]
