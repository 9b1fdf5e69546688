"""The chips and boards that engineers name as a target, and the core that each one has."""

import re

PARTS = {
    name: core
    for core, names in {
        "cortex-m0": "stm32f0* nrf51*",
        "cortex-m0plus": "cortex-m0+ stm32c0* stm32g0* stm32l0* stm32u0* stm32wb0* rp2040 pico "
        "pico-w samd21* mspm0*",
        "cortex-m3": "stm32f1* stm32f2* stm32l1* sam3* due lpc17* cc2640* cc2650*",
        "cortex-m4": "cortex-m4f stm32f3* stm32f4* stm32g4* stm32l4* stm32wb* stm32wl5* stm32wle* "
        "nrf52* samd51* max3263* max3266* msp432* tm4c* lpc541* apollo3* apollo4* cc2642* "
        "cc2652* ra4m1 uno-r4* nano-33-ble* teensy-3.2 teensy-3.5 teensy-3.6",
        "cortex-m7": "stm32f7* stm32h7* imxrt1* teensy-4*",
        "cortex-m33": "stm32h5* stm32l5* stm32u5* stm32wba* nrf53* nrf54* nrf91* rp2350* pico-2* "
        "lpc55*",
        "cortex-m55": "stm32n6*",
        "riscv32": "rv32 rv32imc rv32imac esp32-c2* esp32-c3* esp32-c5* esp32-c6* esp32-h2* "
        "esp32-p4* gd32vf103*",
        "avr": "atmega* uno uno-r3 nano mega mega-2560 leonardo",
        "xtensa": "esp32 esp32-wroom* esp32-wrover* esp32-s2* esp32-s3* esp8266* nano-esp32",
    }.items()
    for name in names.split()
}
"""A star stands for the rest of a part number, as in stm32f411ceu6."""


def core_of_part(part: str) -> str | None:
    """Case, hyphens and a maker's name in front do not matter."""
    given = re.sub(r"^(arduino|raspberrypi|at(?=sam)|m(?=imx))", "", _squashed(part))
    fitting = [
        name
        for name in PARTS
        if given == (stem := _squashed(name)) or (name.endswith("*") and given.startswith(stem))
    ]
    # The longest wins, as an stm32wba has another core than an stm32wb.
    return PARTS[max(fitting, key=len)] if fitting else None


def _squashed(name: str) -> str:
    return re.sub(r"[-_ .:*]", "", name.lower())
