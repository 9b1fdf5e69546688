"""What `firgen cost` finds, as JSON and as the rows of a table."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from firgen.targets.cost import Measurement
from firgen.targets.cross import Image

FORMAT = 1
# Each further row: its label, and the word for bits other than the model's.
_OTHERS = {
    "portable": ("portable", "WRONG"),
    "cmsis_dsp": ("CMSIS-DSP", "differ"),
    "cmsis_dsp_f32": ("float32", "differ"),
}


@dataclass(frozen=True)
class Pace:
    """How the filter is called."""

    frames_per_cycle: float
    block: int
    channels: int


def figures(result: Measurement | Image | None, pace: Pace) -> dict[str, Any]:
    """One build's figures. An image that was not run has only its sizes."""
    ran = result if isinstance(result, Measurement) else None
    cycles = ran.cycles if ran else None
    # A long block is measured as a shorter one.
    longer = max(1.0, pace.block / ran.call.size) if ran else 1.0
    worst = ran and math.ceil(ran.worst_call * longer)
    return {
        "instructions": ran and round(ran.instructions, 1),
        "cycles": cycles and round(cycles, 1),
        "cycles_per_channel": cycles and round(cycles / pace.channels, 1),
        "mean_call_cycles": cycles and ran and round(ran.mean_call * longer, 1),
        "worst_call_cycles": cycles and worst,
        "worst_call_instructions": None if cycles else worst,
        "load_percent": cycles and float(f"{100 * cycles * pace.frames_per_cycle:.3g}"),
        "flash_bytes": result and result.flash_bytes,
        "ram_bytes": result and result.ram_bytes,
        "stack_bytes": ran and ran.stack_bytes,
        "bit_exact": ran and ran.bit_exact,
    }


def cost_title(report: dict[str, Any]) -> str:
    built = [entry for entry in report["targets"] if entry["compiler"]]
    facts = dict.fromkeys(" ".join([at["compiler"], *at["flags"]]) for at in built)
    if report["wait_states"]:
        facts[f"{report['wait_states']} wait states"] = None
    channels = f", {report['channels']} channels" * (report["channels"] > 1)
    return (
        f"{report['name']} at {report['sample_rate']:g} Hz{channels}, "
        f"in blocks of {report['block_size']}; {', '.join(facts)}"
    ).removesuffix("; ")


def cost_headings(report: dict[str, Any]) -> list[str]:
    load = f"Load at {report['clock_hz'] / 1e6:g} MHz"
    speed = ["Instr.", "Cycles", "Worst call", load]
    return ["Target", "Code", *speed, "Flash", "RAM", "Stack", "Bits"]


def cost_rows(report: dict[str, Any]) -> Iterator[list[str]]:
    for entry in report["targets"]:
        yield [entry["target"], "firgen", *_cells(entry, "WRONG")]
        for key, (label, inexact) in _OTHERS.items():
            if entry[key]:
                yield ["", label, *_cells(entry[key], inexact)]


def cost_explanations(report: dict[str, Any]) -> Iterator[str]:
    """The units of the table, and how each peer compares."""
    entries, channels = report["targets"], report["channels"]
    each = f"one input frame of {channels} channels" if channels > 1 else "one input sample"
    yield f"Instructions and cycles are for {each}, and the worst call is for a whole block."
    yield "Sizes are in bytes."
    for estimated, words in ((True, "estimated from Arm's timings"), (False, "counted by simavr")):
        if names := [
            at["target"] for at in entries if at["cycles"] and at["estimated"] == estimated
        ]:
            yield f"Cycles on {', '.join(names)} are {words}."
    for entry, key in product(entries, ("cmsis_dsp", "cmsis_dsp_f32")):
        if peer := entry[key]:
            unit = "cycles" if entry["cycles"] else "instructions"
            who = "CMSIS-DSP" if key == "cmsis_dsp" else "With an FPU, CMSIS-DSP in float32"
            yield (
                f"{entry['target']}: {who} takes {peer['ratio']:.2f} times the {unit} "
                f"({', '.join(peer['functions'])}; {' '.join(peer['flags'])})."
            )


def _cells(build: dict[str, Any], inexact: str) -> list[str]:
    worst = "worst_call_cycles" if build["cycles"] else "worst_call_instructions"
    forms = {
        "instructions": "{:.1f}",
        "cycles": "{:.1f}",
        worst: "{}" if build["cycles"] else "{} instr.",
        "load_percent": "{:g}%",
        "flash_bytes": "{}",
        "ram_bytes": "{}",
        "stack_bytes": "{}",
    }
    cells = ["-" if build[key] is None else form.format(build[key]) for key, form in forms.items()]
    return [*cells, {None: "not run", True: "exact", False: inexact}[build["bit_exact"]]]
