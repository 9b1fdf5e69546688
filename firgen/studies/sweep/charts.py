"""The charts of sweep.html."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from firgen.arrays import DB_LIMIT
from firgen.report.charts.axis import Axis, axis_around
from firgen.report.charts.marks import Chart, Mark, Plane
from firgen.report.tables import SOURCE_NAMES
from firgen.studies.sweep.front import Point
from firgen.studies.sweep.study import Study
from firgen.studies.sweep.values import value_text
from firgen.verify.budget import SOURCES

_COLOURS = 6
_MOST_LINES = 60


def point_label(study: Study, point: Point) -> str:
    row = study.rows_of(point)[0]
    return ", ".join(f"{key.column} = {value_text(row[key.column])}" for key in study.plan.keys)


def sweep_charts(study: Study) -> list[Chart]:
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
                f"Point {point.number}: {point_label(study, point)}; {db:.1f} dB",
            )
            for point in points
            if (db := quality(point)) is not None
        ]

    on_front = {point.number for point in study.front}
    others = [point for point in study.points if point.number not in on_front]
    limits = {row["min_sqnr_db"] for row in study.rows} - {None}
    below = [(across.low, across.high, -math.inf, limit) for limit in limits if limit > frame.y.low]
    marks = [
        frame.areas("Below the limit", "forbidden", below * (name == "SQNR" and len(limits) == 1)),
        *(
            frame.outline(style, [x for x, _ in places], [y for _, y in places], label)
            for label, style, points in _lines(study)
            if (places := sorted((x, y) for x, y, _ in spots(points)))
        ),
        frame.dots("Fails", "failing", spots([p for p in others if not p.passed]), "crosses"),
        frame.dots("Passes", "given", spots([p for p in others if p.passed])),
        frame.dots("Pareto front", "front", spots(study.front)),
        frame.dots("Cheapest", "ring", spots([study.cheapest] if study.cheapest else [])),
    ]
    return Chart(f"{name} against {against}", frame.x, frame.y, marks)


def _lines(study: Study) -> list[tuple[str, str, list[Point]]]:
    """With several keys, points that differ only in the main one are joined, coloured by another.

    The main key is the coefficient width, or else the one with the most values. Each line has its
    entry in the legend, or none, and its style.
    """
    keys = [key for key in study.plan.keys if len(key.values) > 1]
    keys.sort(key=lambda key: (key.path[-1] == "coefficient_bits", len(key.values)))
    if len(keys) < 2:
        return []
    groups: dict[tuple[str, ...], list[Point]] = defaultdict(list)
    for point in study.points:
        row = study.rows_of(point)[0]
        groups[tuple(value_text(row[key.column]) for key in keys[:-1])].append(point)
    column, values = keys[0].column, [value_text(value) for value in keys[0].values]
    lines, named = [], set()
    for (value, *_), points in list(groups.items())[:: -(-len(groups) // _MOST_LINES)]:
        # Many values share a colour with their neighbours.
        shade = values.index(value) * min(_COLOURS, len(values)) // len(values)
        label = f"{column} {'=' if len(values) <= _COLOURS else 'from'} {value}"
        lines.append(("" if shade in named else label, f"series-{shade + 1}", points))
        named.add(shade)
    return lines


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
