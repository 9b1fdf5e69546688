"""Designs `method = "adaptive"`."""

from firgen.design.canceller import tuning
from firgen.design.canceller.layout import LOWEST_LINE_HZ, SIGNAL_BAND_HZ, CancellerLayout
from firgen.design.canceller.reference import FloatCanceller
from firgen.design.model import Context, Design
from firgen.errors import FirgenError
from firgen.spec.canceller import AdaptiveNotch

# A quarter of a step of Q15; in Q31, a few steps of what the correlators resolve.
_QUIET = {"q15": 2 ** (tuning.AMPLITUDE_BITS - 17), "q31": 2**7}


def design_canceller(stage: AdaptiveNotch, context: Context) -> Design:
    fixed_point = context.spec.fixed_point
    if fixed_point.samples not in _QUIET:
        raise FirgenError(
            "The adaptive notch cannot run in Q7: rounding to 8 bits leaves more noise than most "
            'hum, and too little of a signal to learn from. Set samples = "q15" in [fixed_point].'
        )
    choices = (50, 60) if stage.mains == "auto" else (stage.mains,)
    layout = CancellerLayout(context.sample_rate, choices, stage.harmonics)
    lines = "the fundamental" if stage.harmonics == 1 else f"{stage.harmonics} harmonics"
    return Design(
        (FloatCanceller(layout, _QUIET[fixed_point.samples]),),
        f"adaptive hum canceller for {' or '.join(map(str, choices))} Hz, {lines}",
        context.sample_rate,
        notches_hz=layout.lines_hz(choices[0]),
        notes=tuple(note for mains_hz in choices for note in _alias_notes(layout, mains_hz)),
    )


def _alias_notes(layout: CancellerLayout, mains_hz: int) -> list[str]:
    return [
        f"Harmonic {number} of {mains_hz} Hz aliases to {track.hz:g} Hz, "
        + (
            "where it cannot be told from the baseline. It is left alone."
            if track.hz < LOWEST_LINE_HZ
            else "among the signal's own rhythms. It is followed slowly, and the signal within "
            f"0.3 Hz of it is removed too. To keep that, set harmonics = {number - 1}."
        )
        for number, track in enumerate(layout.tracks(mains_hz), 1)
        if track.hz < SIGNAL_BAND_HZ
    ]
