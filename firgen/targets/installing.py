"""How to get each tool on the user's own system."""

import sys

ZIG = 'pip install "firgen[compiler]"'

_ARM = ("gcc-arm-none-eabi libnewlib-arm-none-eabi", "--cask gcc-arm-embedded", "Arm GNU Toolchain")
_AVR = ("gcc-avr avr-libc", "osx-cross/avr/avr-gcc", "Microchip's AVR 8-bit Toolchain")
_QEMU = ("qemu-system-misc", "qemu", "QEMU for Windows")
# Debian's packages, Homebrew's, and what to download on Windows.
_SOURCES = {
    "arm-none-eabi-gcc": _ARM,
    "arm-none-eabi-size": _ARM,
    "avr-gcc": _AVR,
    "avr-objdump": _AVR,
    "avr-size": _AVR,
    "clang": ("clang", "llvm", "LLVM"),
    "gcc": ("gcc libc6-dev", "gcc", "MSYS2's gcc"),
    "qemu-system-arm": ("qemu-system-arm", *_QEMU[1:]),
    "qemu-system-avr": _QEMU,
    "qemu-system-riscv32": _QEMU,
    "riscv64-unknown-elf-gcc": (
        "gcc-riscv64-unknown-elf",
        "riscv-software-src/riscv/riscv-gnu-toolchain",
        "MSYS2's riscv64-unknown-elf-gcc",
    ),
    "simavr": ("libsimavr-dev", "osx-cross/avr/simavr", "simavr, built under MSYS2,"),
}


def how_to_install(tool: str) -> str:
    """Words that follow "Install it"."""
    if tool not in _SOURCES:
        return "and put its folder on the PATH"
    debian, homebrew, windows = _SOURCES[tool]
    return {
        "win32": f"with {windows} and put its bin folder on the PATH",
        "darwin": f"with Homebrew: brew install {homebrew}",
    }.get(sys.platform, f"on Debian or Ubuntu with: apt install {debian}")
