"""The kernel plan for the hum canceller.

The work on a frame is written once, in portable C. A kernel is the work on one sample, and the
multiplies, saturations and logarithm that the rest calls.
"""

from dataclasses import dataclass

from firgen.codegen.canceller.thumb2 import TEMPORARIES, sample_ops
from firgen.codegen.guards import THUMB2
from firgen.codegen.model import CmsisPlan, Kernel, Member, StagePlan, Work, struct_bytes
from firgen.codegen.thumb.ops import Op
from firgen.design.canceller import tuning
from firgen.design.canceller.layout import LOWEST_LINE_HZ, HumTrack
from firgen.fixed.canceller.constants import TrackRow, carrier_bits, carriers, row_of
from firgen.fixed.canceller.stage import FixedCanceller
from firgen.spec.tables import CodeOptions

_DSP = f"{THUMB2} && defined(__ARM_FEATURE_DSP)"

# Fitted to `firgen cost`, by core and sample width: the cycles of a sample, of each line in a
# sample and of each track in a frame, and the bytes of flash for three lines.
_COSTS = {
    "cortex-m0": {16: (106, 43, 677, 5100), 32: (120, 84, 600, 5400)},
    "cortex-m3": {16: (68, 28, 450, 4850), 32: (56, 52, 400, 5100)},
    "cortex-m4": {16: (62, 11, 283, 4100), 32: (67, 22, 265, 4200)},
    "portable": {16: (72, 22, 455, 4800), 32: (61, 49, 400, 5100)},
    "avr": {16: (1086, 648, 6924, 12600), 32: (1400, 1100, 6450, 15300)},
}
_FIELDS = {
    "SUM_COS": "the last frame's correlations",
    "SUM_SIN": "",
    "LEFT_COS": "the amplitude that was left in the output in that frame: the residual",
    "LEFT_SIN": "",
    "HUM_COS": "the amplitude that is subtracted",
    "HUM_SIN": "",
    "SIZE": "its level",
    "NOISE": "the residual's usual level",
    "GEAR": "the level of the gain",
    "GATED": "for how many frames in a row the residual has stood over the noise",
}


@dataclass(frozen=True)
class CancellerPlan:
    stage: FixedCanceller
    unrolled: bool
    """Whether each harmonic has its own code."""
    tuning = tuning
    fields = _FIELDS
    temporaries = TEMPORARIES
    columns = TrackRow._fields

    @property
    def tracks(self) -> list[tuple[str, HumTrack, TrackRow]]:
        """Each row of the table, with its name."""
        layout = self.stage.layout
        return [
            (
                f"{mains_hz} Hz x {number}" if number <= layout.harmonics else "scout",
                track,
                row_of(track),
            )
            for mains_hz in layout.choices
            for number, track in enumerate(layout.tracks(mains_hz), 1)
        ]

    @property
    def carrier_bits(self) -> int:
        return carrier_bits(self.stage.samples)

    @property
    def carriers(self) -> list[int]:
        """Each word has the cosine in its low half and the sine in its high half."""
        return [sin * 2**16 + cos % 2**16 for cos, sin in carriers(self.carrier_bits)]

    @property
    def limits(self) -> list[int]:
        """Values saturate at 2 to each of these powers."""
        return sorted([9, 25, 29, 30, 15 if self.stage.samples.bits == 16 else 27])

    @property
    def sample_ops(self) -> list[Op]:
        return sample_ops(self.stage.layout, _state(self.stage))

    @property
    def lowest_step(self) -> int:
        return self.stage.layout.phase_step(LOWEST_LINE_HZ)

    def uses(self, column: str) -> bool:
        return any(getattr(row, column) for _, _, row in self.tracks)

    @property
    def both_steps(self) -> int:
        """The nominal steps of both mains, so that this less one of them is the other."""
        return sum(map(self.stage.layout.phase_step, self.stage.layout.choices))

    @property
    def quiet_level(self) -> int:
        return (self.stage.reference.quiet.bit_length() - 1) * tuning.OCTAVE


def plan_canceller(stage: FixedCanceller, options: CodeOptions) -> StagePlan:
    unrolled = options.optimize == "speed" and options.core.word_bits > 8
    plan = CancellerPlan(stage, unrolled)

    def kernel(template: str, how: str, guard: str | None = None) -> Kernel:
        summary = f"{how}: {4 * stage.layout.harmonics + 3} multiplies a sample, and no division"
        return Kernel(f"c/canceller/{template}.c.j2", plan, summary, guard, has_step=True)

    kernels = [kernel("dsp", "Cortex-M DSP multiplies", _DSP)] if options.core.dsp else []
    kernels.append(kernel("portable", "portable C in 32 bits"))
    return StagePlan(
        _state(stage), tuple(kernels), "c/canceller/tables.c.j2", "c/canceller/canceller.c.j2"
    )


def canceller_work(stage: FixedCanceller, options: CodeOptions) -> Work:
    layout, core = stage.layout, options.core
    costs = _COSTS["avr" if core.word_bits == 8 else core.rates]
    sample, line, track, flash_bytes = costs[stage.samples.bits]
    tracks = layout.harmonics + layout.scouts
    cycles = sample + line * layout.harmonics + track * tracks / layout.frame
    return Work(struct_bytes(_state(stage)), cycles=cycles, flash_bytes=flash_bytes)


def cmsis_canceller(stage: FixedCanceller) -> CmsisPlan:
    return CmsisPlan(differences=("Its LMS filters need the hum as a second input, and no gate.",))


def _state(stage: FixedCanceller) -> tuple[Member, ...]:
    """What every sample uses comes first, where a Cortex-M0's loads reach it."""
    layout = stage.layout
    lines, tracks = layout.harmonics, layout.harmonics + layout.scouts
    rounded = Member("uint32_t", "tones", "each track's amplitude, as two Q15 halves", tracks)
    early = Member("int32_t", "early", "the harmonics' sums before this half frame", 2 * lines - 2)
    scouting = (
        Member("int32_t", "row", "where the rows of the mains that it follows begin"),
        Member("uint32_t", "beat", "the other mains' phase, less this one's"),
        Member("int32_t", "votes", "the evidence for the other mains"),
    )
    return (
        Member("uint32_t", "step", "what a sample adds to the phase"),
        Member("uint32_t", "phase", "of the fundamental, in 2^-32 turns"),
        Member("int32_t", "slow", "what each high-pass takes off", 2),
        Member("int32_t", "error", "the last output, high-passed"),
        Member("int32_t", "slot", "the last sample's place in its frame; negative once idle"),
        Member("int32_t", "sums", "each line's correlations so far: cosine, sine", 2 * lines),
        *([rounded] if stage.samples.bits == 16 else []),
        *([early] if lines > 1 else []),
        Member("int32_t", "slope", "the fundamental's change in a frame, in eighths", 2),
        Member("int32_t", "change", "the last change of the line that steers", 2),
        Member("int32_t", "leader", "which line that is"),
        Member("int32_t", "standing", "its level over its noise, less its handicap"),
        Member("int32_t", "wide", "the usual level of the error"),
        Member("uint32_t", "centre", "the nominal step"),
        Member("int32_t", "drift", "what is added to it"),
        *(scouting if layout.scouts else ()),
        Member("int32_t", "tracks", f"{len(_FIELDS)} words for each track", len(_FIELDS) * tracks),
    )
