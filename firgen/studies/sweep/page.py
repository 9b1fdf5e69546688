"""sweep.html."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from firgen.arrays import DB_LIMIT
from firgen.report.charts.axis import Axis, axis_around
from firgen.report.charts.marks import Chart, Mark, Plane
from firgen.report.document import spec_without_paths, versions
from firgen.report.page import spec_listing
from firgen.report.tables import SOURCE_NAMES, budget_advice, budget_table
from firgen.spec import Spec
from firgen.studies.sweep.front import Point
from firgen.studies.sweep.rows import Row
from firgen.studies.sweep.study import Study
from firgen.studies.sweep.values import value_text
from firgen.templating import render
from firgen.verify.budget import SOURCES, Share

# A browser lays out and sorts this many rows without a wait.
_MOST_ROWS = 2000
_FIGURES = {
    "sqnr_db": ("SQNR (dB)", "z.1f"),
    "snr_loss_db": ("SNR loss (dB)", "z.3f"),
    "attenuation_db": ("Attenuation (dB)", "z.1f"),
    "ripple_db": ("Ripple (±dB)", ".3f"),
    "delay_ms": ("Delay (ms)", ".1f"),
    "clipped": ("Clipped", ","),
    "model_cycles": ("Cycles, modelled", ".0f"),
    "cycles": ("Cycles, emulated", ".1f"),
    "flash_bytes": ("Flash (bytes)", ","),
    "ram_bytes": ("RAM (bytes)", ","),
}


class _Cell(NamedTuple):
    text: str
    order: float | None = None
    """What a number sorts by."""


def sweep_page(study: Study, cheapest: Spec | None) -> str:
    plan, rows = study.plan, study.rows
    labels = [key.column for key in plan.keys]
    recordings = list(dict.fromkeys((row["recording"], row["channel"]) for row in rows))
    labels += [c for c in ("recording", "channel") if len({row[c] for row in rows}) > 1]
    figures = [column for column in _FIGURES if any(row[column] is not None for row in rows)]
    shown = sorted(rows, key=lambda row: (not row["cheapest"], not row["pareto"]))[:_MOST_ROWS]
    shown.sort(key=lambda row: row["point"])
    worst = study.cheapest and min(study.rows_of(study.cheapest), key=lambda row: row["sqnr_db"])
    budget = worst and [
        Share(source, worst[f"{source}_noise_db"], worst[f"predicted_{source}_noise_db"])
        for source in SOURCES
    ]
    return render(
        "html/sweep.html.j2",
        name=plan.spec.name,
        study=study,
        count=rows[-1]["point"],
        passing=sum(point.passed for point in study.points),
        worst=worst,
        choice=study.cheapest and _label(study, study.cheapest),
        first_reason=next((row["reason"] for row in rows if row["reason"]), ""),
        recordings=recordings,
        charts=_charts(study),
        budget=budget and budget_table(budget),
        budget_advice=budget and budget_advice(budget),
        labels=labels,
        headings=[_FIGURES[column][0] for column in figures],
        table=[
            (row, [_value_cell(row[c]) for c in labels], [_figure_cell(row, c) for c in figures])
            for row in shown
        ],
        spec=cheapest and spec_listing(spec_without_paths(cheapest)),
        versions=versions(),
    )


def _value_cell(value: object) -> _Cell:
    return _Cell(value_text(value), value if isinstance(value, int | float) else None)


def _figure_cell(row: Row, column: str) -> _Cell:
    value = row[column]
    return _Cell("" if value is None else format(value, _FIGURES[column][1]), value)


def _label(study: Study, point: Point) -> str:
    row = study.rows_of(point)[0]
    return ", ".join(f"{key.column} = {value_text(row[key.column])}" for key in study.plan.keys)


def _charts(study: Study) -> list[Chart]:
    if not study.points:
        return []
    bits = axis_around("Coefficient bits", [p.bits for p in study.points], least=2, whole=True)
    cycles = [point.cycles for point in study.points]
    cost = axis_around("Cycles a sample (estimated)", cycles, least=4)
    if max(cycles) > 10 * min(cycles) > 0:
        cost = Axis(f"{cost.label[:-1]}, log scale)", min(cycles) / 1.2, max(cycles) * 1.2, True)
    qualities: dict[str, Callable[[Point], float | None]] = {
        "SQNR": lambda point: point.sqnr_db,
        "Attenuation": lambda point: point.attenuation_db,
    }
    charts = []
    for name, quality in qualities.items():
        if any(quality(point) is not None for point in study.points):
            charts.append(_scatter(study, name, quality, "bits", bits, lambda point: point.bits))
            charts.append(_scatter(study, name, quality, "cost", cost, lambda point: point.cycles))
    return charts + _budget_charts(study, bits)


def _scatter(
    study: Study,
    name: str,
    quality: Callable[[Point], float | None],
    against: str,
    across: Axis,
    position: Callable[[Point], float],
) -> Chart:
    # A figure at the limit stands for an infinite one, and would flatten all the others.
    levels = [db for db in map(quality, study.points) if db is not None and abs(db) < DB_LIMIT]
    frame = Plane(across, axis_around(f"{name} (dB)", levels or [0], least=2))

    def spots(points: Sequence[Point]) -> list[tuple[float, float, str]]:
        return [
            (
                position(point),
                min(max(db, frame.y.low), frame.y.high),
                f"Point {point.number}: {_label(study, point)}; {db:.1f} dB",
            )
            for point in points
            if (db := quality(point)) is not None
        ]

    on_front = {point.number for point in study.front}
    others = [point for point in study.points if point.number not in on_front]
    marks = [
        frame.dots("Fails", "failing", spots([p for p in others if not p.passed]), "crosses"),
        frame.dots("Passes", "given", spots([p for p in others if p.passed])),
        frame.dots("Pareto front", "front", spots(study.front)),
        frame.dots("Cheapest", "ring", spots([study.cheapest] if study.cheapest else [])),
    ]
    return Chart(f"{name} against {against}", frame.x, frame.y, marks)


def _budget_charts(study: Study, bits: Axis) -> list[Chart]:
    """The budget against the coefficient width, with the other keys held."""
    key = next((key for key in study.plan.keys if key.path[-1] == "coefficient_bits"), None)
    anchor = study.rows_of(study.front[0])[0]
    held = [other.column for other in study.plan.keys if other is not key]
    firsts = (study.rows_of(point)[0] for point in study.points)
    rows = {row["bits"]: row for row in firsts if all(row[c] == anchor[c] for c in held)}
    curves = {
        (source, kind): [
            (width, db)
            for width, row in sorted(rows.items())
            if (db := row[f"{kind}{source}_noise_db"]) is not None and abs(db) < DB_LIMIT
        ]
        for source in SOURCES[:-1]
        for kind in ("", "predicted_")
    }
    levels = [db for curve in curves.values() for _, db in curve]
    if len(rows) < 2 or not levels:
        return []
    frame = Plane(bits, axis_around("Noise relative to the signal (dB)", levels, least=10))
    marks: list[Mark] = []
    for source, style in zip(SOURCES, ("input", "fixed", "error"), strict=False):
        if predicted := curves[source, "predicted_"]:
            marks.append(frame.line("", style, *zip(*predicted, strict=True)))
        measured = [(width, db, f"{db:.1f} dB") for width, db in curves[source, ""]]
        marks.append(frame.dots(SOURCE_NAMES[source], style, measured))
    where = "".join(f", {column} = {value_text(anchor[column])}" for column in held)
    caption = (
        f"Circles are measured and lines predicted, on {anchor['recording']}{where}. "
        "More bits stop paying once the coefficients' noise is below the others."
    )
    return [Chart("Error budget against bits", frame.x, frame.y, marks, caption, "wide")]
