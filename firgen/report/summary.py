"""The few lines that tell a person how a build went, from report.json's content."""

from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

from firgen.arrays import gain_db
from firgen.fixed.figures import MOST_BANDS, BandFigures, folded_words
from firgen.verify.cautions import WARNING
from firgen.verify.profile import in_unit, limit_words
from firgen.verify.waveform import amount

_MOST_LINES = 3


class SummaryRow(NamedTuple):
    label: str
    text: str
    passed: bool | None = None
    """None where the row is a fact, not a check."""


def summary_rows(report: dict[str, Any]) -> list[SummaryRow]:
    """Warnings come first. `note_rows` has the other notes."""
    return [
        *(SummaryRow("Warning", text) for text in warnings(report)),
        *figure_rows(report),
    ]


def figure_rows(report: dict[str, Any]) -> list[SummaryRow]:
    return [*_filter_rows(report), *_check_rows(report), *_waveform_rows(report)]


def warnings(report: dict[str, Any]) -> list[str]:
    texts = (note.removeprefix(WARNING) for note in report["notes"] if note.startswith(WARNING))
    return [
        text[:1].upper() + text[1:] if "_" not in text.partition(" ")[0] else text for text in texts
    ]


def note_rows(report: dict[str, Any]) -> list[SummaryRow]:
    return [SummaryRow("Note", note) for note in report["notes"] if not note.startswith(WARNING)]


def profile_rows(tests: Sequence[dict[str, Any]]) -> list[SummaryRow]:
    """A row for each entry of `waveform.tests`."""
    rows = []
    for test in tests:
        text = f"{test['name']}: not tested, as {test['detail']}"
        if test["value"] is not None:
            found = f"{in_unit(test['value'], test['unit'])} {test['detail']}".strip()
            text = (
                f"{test['name']}: {found} ({limit_words(test['min'], test['max'], test['unit'])})"
            )
        rows.append(SummaryRow("Profile", text, test["passed"]))
    return rows


def _filter_rows(report: dict[str, Any]) -> list[SummaryRow]:
    rows = []
    for number, design in enumerate(report["designs"], 1):
        label = f"Stage {number}" if len(report["designs"]) > 1 else "Filter"
        rows.append(SummaryRow(label, design["summary"]))
        rows += _band_rows(design["bands"])
    if report["output_rate"] != report["sample_rate"] or report["channels"] > 1:
        channels = f"{report['channels']} channels; " * (report["channels"] > 1)
        rates = f"{report['sample_rate']:g} Hz in, {report['output_rate']:g} Hz out"
        rows.append(SummaryRow("Frames", channels + rates))
    delay, at_hz = report["delay_samples"], report["delay_at_hz"]
    where = "" if at_hz is None else f" at {at_hz:g} Hz"
    milliseconds = 1000 * delay / report["sample_rate"]
    kind = "input samples" if report["output_rate"] != report["sample_rate"] else "samples"
    return [
        *rows,
        SummaryRow("DC gain", _dc_words(report)),
        SummaryRow("Delay", f"{delay:g} {kind} ({milliseconds:.6g} ms){where}"),
    ]


def _band_rows(entries: Sequence[dict[str, Any]]) -> list[SummaryRow]:
    """A long list is folded into a line for each role. A band that is missed keeps its own."""
    bands = [BandFigures(**{k: v for k, v in each.items() if k != "margin_db"}) for each in entries]
    met = {band: None if band.margin_db is None else band.margin_db >= 0 for band in bands}
    shown = [band for band in bands if band.role != "free" or met[band] is False]
    if len(shown) <= MOST_BANDS:
        return [SummaryRow("Response", band.words(), met[band]) for band in shown]
    missed = sorted((band for band in shown if met[band] is False), key=lambda b: b.margin_db or 0)
    rows = [SummaryRow("Response", band.words(), False) for band in missed[:MOST_BANDS]]
    for role in ("pass", "stop", "free"):
        if group := [
            band for band in shown if band.role == role and band not in missed[:MOST_BANDS]
        ]:
            verdicts = [met[band] for band in group if met[band] is not None]
            rows.append(
                SummaryRow("Response", folded_words(group), all(verdicts) if verdicts else None)
            )
    return rows


def _dc_words(report: dict[str, Any]) -> str:
    response, unit = report["response"], report["input"]["unit"]
    gain, leak = response["signed_dc_gain"], response["dc_leak"]
    words = f"{gain:.6g}{f', a leak of {gain_db(abs(gain)):.1f} dB' if 0 < abs(gain) < 0.1 else ''}"
    words += f" ({response['float_signed_dc_gain']:.6g} in float)"
    if leak and leak["left"]:
        left, offset = amount(leak["left"], unit, "+"), amount(leak["offset"], unit)
        words += f"; it leaves {left} of this recording's offset of {offset}"
    return words


def _waveform_rows(report: dict[str, Any]) -> list[SummaryRow]:
    waveform, given = report["waveform"], report["input"]
    unit, most, peak = given["unit"], waveform["max_distortion"], waveform["distortion_peak"]
    rows = [
        SummaryRow(
            "Hum",
            f"{line['measured_hz']:g} Hz: {line['before_db']:+.1f} dB over the nearby "
            f"spectrum before, {line['after_db']:+.1f} dB after",
        )
        for line in _notable_lines(report)
    ]
    rows += [SummaryRow("Hum", _tracked_words(track, unit)) for track in waveform["tracking"]]
    removed = f"{amount(waveform['hum_removed_rms'], unit)} rms of hum removed"
    if peak is None:
        rows.append(SummaryRow("Waveform", f"{removed}; no mains stage to add distortion"))
    else:
        added = f"{amount(waveform['distortion_rms'], unit)} rms of distortion added"
        limit = "" if most is None else f" (at most {most:g} {unit}".rstrip() + ")"
        text = f"{removed}, {added}, with a peak of {amount(peak, unit)}{limit}"
        rows.append(SummaryRow("Waveform", text, None if most is None else peak <= most))
    level, linear = waveform["linear_up_to"], all(x["linear"] for x in report["designs"])
    aside = "" if linear else "; a stage that is not linear counts only by its linear part"
    rows.append(SummaryRow("Settling", f"{waveform['settling_s']:.4g} s from rest, to 0.1%"))
    rows.append(
        SummaryRow(
            "Linear",
            f"for any input up to {100 * level:.4g}% of full scale, "
            f"±{amount(level * given['full_scale'], unit)}{aside}",
        )
    )
    if profile := waveform["profile"]:
        basis = f", modelled on {profile['modelled_on']}" if profile["modelled_on"] else ""
        rows += [SummaryRow("Profile", profile["name"] + basis), *profile_rows(waveform["tests"])]
    return rows


def _tracked_words(track: dict[str, Any], unit: str) -> str:
    found = [(hz, x) for hz, x in zip(track["frequency_hz"], track["amplitude"], strict=True) if hz]
    if not found:
        return f"stage {track['stage']} found none to follow"
    hz, size = (median(each) for each in zip(*found, strict=True))
    return f"stage {track['stage']} followed it at about {hz:.2f} Hz and ±{amount(size, unit)}"


def _notable_lines(report: dict[str, Any]) -> list[dict[str, Any]]:
    """The mains line and the notched ones. Of many, the highest before the filter or after it."""
    mains_hz = report["input"]["mains_hz"]
    lines = [x for x in report["checks"]["hum"] if x["notched"] or x["frequency_hz"] == mains_hz]
    highest = sorted(lines, key=lambda line: -max(line["before_db"], line["after_db"]))
    return [line for line in lines if line in highest[:_MOST_LINES]]


def _check_rows(report: dict[str, Any]) -> list[SummaryRow]:
    given, checks = report["input"], report["checks"]
    seconds = given["samples"] / given["sample_rate"]
    scale = f"{report['samples'].upper()} spans ±{given['full_scale']:g} {given['unit']}".strip()
    around = f" around {given['offset']:g}" if given["offset"] else ""
    compared = f"{checks['samples_compared']:,} samples"
    return [
        SummaryRow(
            "Input",
            f"{given['source']}, channel {given['channel']}, {seconds:.4g} s at "
            f"{given['sample_rate']:g} Hz; {scale}{around}",
        ),
        SummaryRow(
            "Bit-exact",
            f"C equals the model on {compared}"
            if not checks["mismatches"]
            else f"{checks['mismatches']:,} of {compared} differ",
            not checks["mismatches"],
        ),
        *(
            SummaryRow("Bit-exact", f"the {tuned['target']} kernels, emulated", tuned["bit_exact"])
            for tuned in [checks["tuned"]]
            if tuned and tuned["bit_exact"] is not None
        ),
        SummaryRow(
            "SQNR",
            f"{checks['sqnr_db']:.1f} dB (at least {checks['min_sqnr_db']:g})",
            checks["sqnr_db"] >= checks["min_sqnr_db"],
        ),
        *_snr_rows(checks),
    ]


def _snr_rows(checks: dict[str, Any]) -> list[SummaryRow]:
    if checks["snr_loss_db"] is None:
        return []
    return [
        SummaryRow(
            "SNR loss",
            f"{checks['snr_loss_db']:z.3f} dB (at most {checks['max_snr_loss_db']:g})",
            checks["snr_loss_db"] <= checks["max_snr_loss_db"],
        ),
        SummaryRow(
            "SNR gain", f"{checks['snr_improvement_db']:+.1f} dB against added {checks['noise']}"
        ),
    ]
