"""The few lines that tell a person how a build went, from report.json's content."""

from typing import Any, NamedTuple

from firgen.arrays import gain_db
from firgen.fixed.figures import BandFigures


class SummaryRow(NamedTuple):
    label: str
    text: str
    passed: bool | None = None
    """None where the row is a fact, not a check."""


def summary_rows(report: dict[str, Any]) -> list[SummaryRow]:
    return [*_filter_rows(report), *_check_rows(report)]


def _filter_rows(report: dict[str, Any]) -> list[SummaryRow]:
    rows = []
    for number, design in enumerate(report["designs"], 1):
        label = f"Stage {number}" if len(report["designs"]) > 1 else "Filter"
        rows.append(SummaryRow(label, design["summary"]))
        for entry in design["bands"]:
            band = BandFigures(**{key: entry[key] for key in entry if key != "margin_db"})
            met = None if band.margin_db is None else band.margin_db >= 0
            if band.role != "free" or met is False:
                rows.append(SummaryRow("Response", band.words(), met))
    gain, ideal = report["response"]["dc_gain"], report["response"]["float_dc_gain"]
    leak = f", a leak of {gain_db(gain):.1f} dB" if 0 < gain < 0.1 else ""
    rows.append(SummaryRow("DC gain", f"{gain:.6g}{leak} ({ideal:.6g} in float)"))
    delay, at_hz = report["delay_samples"], report["delay_at_hz"]
    where = "" if at_hz is None else f" at {at_hz:g} Hz"
    milliseconds = 1000 * delay / report["sample_rate"]
    return [*rows, SummaryRow("Delay", f"{delay:g} samples ({milliseconds:.6g} ms){where}")]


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
        SummaryRow(
            "SNR loss",
            f"{checks['snr_loss_db']:z.3f} dB (at most {checks['max_snr_loss_db']:g})",
            checks["snr_loss_db"] <= checks["max_snr_loss_db"],
        ),
        SummaryRow(
            "SNR gain", f"{checks['snr_improvement_db']:+.1f} dB against added {checks['noise']}"
        ),
        *(
            SummaryRow(
                "Hum",
                f"{line['frequency_hz']:g} Hz: {line['before_db']:+.1f} dB over the nearby "
                f"spectrum before, {line['after_db']:+.1f} dB after",
            )
            for line in checks["hum"]
            if line["notched"] or line["frequency_hz"] == given["mains_hz"]
        ),
    ]
