"""What the user should know about a build, though it fails no check."""

from firgen.arrays import gain_db
from firgen.codegen.estimate import estimate
from firgen.design.response import gain_at
from firgen.fixed.figures import band_figures
from firgen.fixed.model import Filter
from firgen.recordings.mains import MIN_HEIGHT_DB
from firgen.verify.align import Settled
from firgen.verify.quality import Quality

_WEAK_NOTCH_DB = 20.0
_SHALLOW_DB = 40.0
_UNO_RAM_BYTES = 2048


def cautions(filter_: Filter, quality: Quality, recording: Settled) -> list[str]:
    return [
        *_weak_notches(filter_),
        *_missed_mains(filter_, quality),
        *_coarse_stop_bands(filter_),
        *_too_large(filter_),
        *_measurement_notes(quality, recording),
    ]


def _weak_notches(filter_: Filter) -> list[str]:
    gains = {hz: gain_at(filter_.stages, hz, filter_.spec.sample_rate) for hz in filter_.notches_hz}
    return [
        f"This filter removes little hum: it is only {-gain_db(gain):.1f} dB down at {hz:g} Hz, "
        f"so {gain:.0%} of the amplitude is left. Use more taps or a wider stop band."
        for hz, gain in gains.items()
        if gain_db(gain) > -_WEAK_NOTCH_DB
    ]


def _missed_mains(filter_: Filter, quality: Quality) -> list[str]:
    notches = ", ".join(f"{hz:g}" for hz in filter_.notches_hz)
    return [
        f"This recording's hum is at {line.frequency_hz:g} Hz, and the filter notches only "
        f"{notches} Hz. If the device will meet this mains, move the notch there."
        for line in quality.hum
        if notches and line.frequency_hz == quality.mains_hz
        if not line.notched and line.after_db >= MIN_HEIGHT_DB
    ]


def _coarse_stop_bands(filter_: Filter) -> list[str]:
    bands = (b for part in filter_.parts for b in band_figures(part))
    return [
        f"Quantizing leaves a stop band only {band.words()}. Raise coefficient_bits."
        for band in bands
        if band.role == "stop" and band.margin_db is None
        if band.max_db > max(-_SHALLOW_DB, band.float_max_db + 10)
    ][:1]


def _too_large(filter_: Filter) -> list[str]:
    if filter_.spec.code.core.word_bits > 8:
        return []
    ram_bytes = estimate(filter_.stages, filter_.spec.code).ram_bytes
    note = (
        f"Each instance takes about {ram_bytes:,} bytes of RAM. An Arduino Uno has "
        f'{_UNO_RAM_BYTES:,}, and no AVR compiler takes over 32,767. Try optimize = "size", '
        "fewer taps or biquads."
    )
    return [note] if ram_bytes > _UNO_RAM_BYTES else []


def _measurement_notes(quality: Quality, recording: Settled) -> list[str]:
    notes = []
    if recording.lead_in:
        notes.append(
            f"The filter takes {recording.transient} samples to settle, which leaves too little "
            "of this recording, so it was led in by its mirror image. A longer one is better proof."
        )
    if quality.saturated:
        notes.append(f"The output saturates at {quality.saturated} samples. Raise full_scale.")
    if quality.snr_improvement_db < 0:
        notes.append(
            "The SNR improvement is negative, because what the filter removes or shifts of the "
            "recording itself (an offset too) counts as error. Then a small SNR loss proves "
            "little: go by SQNR."
        )
    return notes
