"""The mask that a stage of requirements asks for, and its name in words."""

from firgen.arrays import db_gain
from firgen.design.mask import Mask, Span, merged, without
from firgen.design.model import Design
from firgen.design.outline import band_label, notch_in, passes_dc
from firgen.errors import FirgenError
from firgen.spec.requirements import DEFAULT_RIPPLE_DB, BandRequirements, NotchRequirements

RequirementStage = BandRequirements | NotchRequirements


def mask_for(stage: RequirementStage, sample_rate: float) -> Mask:
    if isinstance(stage, NotchRequirements):
        return _notch_mask(stage, sample_rate)
    edges = (0.0, *stage.edges, sample_rate / 2)
    spans = tuple(zip(edges[::2], edges[1::2], strict=True))
    passes, stops = spans[::2], spans[1::2]
    if not passes_dc(stage.type):
        passes, stops = stops, passes
    gains = None
    if stage.ripple:
        gains = (1 - stage.ripple, 1 + stage.ripple)
    elif stage.ripple_db or stage.attenuation_db:
        gains = _gains_within(stage.ripple_db or DEFAULT_RIPPLE_DB)
    stop_gain = db_gain(-stage.attenuation_db) if stage.attenuation_db else None
    return Mask(sample_rate, passes, stops, gains, stop_gain)


def outline_of(stage: RequirementStage, mask: Mask) -> Design:
    """What every design for this stage has in common. Its summary names only the job."""
    if isinstance(stage, NotchRequirements):
        lines = stage.lines_hz(mask.sample_rate)
        notches = tuple(sorted(set(lines.values())))
        summary, notes = f"notch at {listed(notches)} Hz", _alias_notes(stage, lines, mask)
        return Design((), summary, mask.sample_rate, mask.bands, notches, notes=notes)
    edges = stage.stopband if stage.type == "bandstop" else stage.passband
    summary = band_label(stage.type, edges)
    notches = (notch_in(*stage.stopband),) if stage.type == "bandstop" else ()
    return Design((), summary, mask.sample_rate, mask.bands, notches)


def gap_around(stage: NotchRequirements, stop: Span, sample_rate: float) -> Span:
    """The pass-band edges on either side of one stop band."""
    lines = [hz for hz in stage.lines_hz(sample_rate).values() if stop[0] <= hz <= stop[1]]
    return min(lines) - stage.width / 2, max(lines) + stage.width / 2


def listed(frequencies: tuple[float, ...], most: int = 6) -> str:
    """As in "50, 100, 150", cut short if there are many."""
    words = [f"{hz:g}" for hz in frequencies]
    return ", ".join(words if len(words) <= most else [*words[: most - 2], "...", words[-1]])


def _notch_mask(stage: NotchRequirements, sample_rate: float) -> Mask:
    nyquist = sample_rate / 2
    stops = merged(
        (max(hz - k * stage.drift, 0.0), min(hz + k * stage.drift, nyquist))
        for k, hz in stage.lines_hz(sample_rate).items()
    )
    low, high = stage.keep or (0.0, nyquist)
    kept = [(low, min(high, nyquist))] if low < nyquist else []
    passes = without(kept, [gap_around(stage, stop, sample_rate) for stop in stops])
    if not passes:
        where = f"keep = [{low:g}, {high:g}]" if stage.keep else "the spectrum"
        raise FirgenError(
            f"Notches of width = {stage.width:g} leave nothing of {where} below {nyquist:g} Hz. "
            f"Narrow them{', or widen keep' if stage.keep else ''}."
        )
    gains = _gains_within(stage.ripple_db)
    return Mask(sample_rate, passes, stops, gains, db_gain(-stage.attenuation_db))


def _gains_within(ripple_db: float) -> tuple[float, float]:
    return db_gain(-ripple_db), db_gain(ripple_db)


def _alias_notes(stage: NotchRequirements, lines: dict[int, float], mask: Mask) -> tuple[str, ...]:
    notes = []
    for k in range(1, stage.harmonics + 1):
        if k * stage.mains > mask.nyquist:
            fate = "It is left out, as a notch at its alias would take DC with it."
            if k in lines:
                fate = f"It is notched at its alias, {lines[k]:g} Hz."
            notes.append(f"Harmonic {k}, {k * stage.mains:g} Hz, is above Nyquist. {fate}")
    return tuple(notes)
