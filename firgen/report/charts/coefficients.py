"""Taps, poles and zeros, and a swarm's progress."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from firgen.design.model import Linear
from firgen.design.response import factors_of
from firgen.fixed.fir import FixedFir
from firgen.fixed.model import Part
from firgen.report.charts.axis import Axis, axis_around
from firgen.report.charts.marks import Chart, Plane


def coefficient_charts(part: Part) -> Iterator[Chart]:
    firs = [stage.as_fir for stage in part.stages if stage.as_fir]
    for number, fir in enumerate(firs, 1):
        yield _taps(fir, f"Taps of FIR {number} of {len(firs)}" if len(firs) > 1 else "Taps")
    if any(len(denominator) > 1 for _, denominator in factors_of(part.stages)):
        yield from _poles_and_zeros(part)


def convergence_charts(details: Mapping[str, Any]) -> Iterator[Chart]:
    """A swarm's best fitness after each iteration. A series of notches has a pair for each."""
    curves = details.get("convergence") or []
    labels = details.get("convergence_labels") or [""]
    if curves and not isinstance(curves[0], list):
        curves = [curves]
    for first in range(0, len(curves), 2):
        pair = [np.maximum(curve, 1e-12) for curve in curves[first : first + 2]]
        low, high = min(curve.min() for curve in pair), max(curve.max() for curve in pair)
        frame = Plane(
            Axis("Iteration", 0, max(map(len, pair)), whole=True),
            Axis("Best fitness (lower is better)", low / 1.7, high * 1.7, log=True),
        )
        marks = [
            frame.line(label, style, np.arange(1, len(curve) + 1), curve)
            for curve, label, style in zip(pair, labels[first:], ("fixed", "error"), strict=False)
        ]
        yield Chart("The swarm's progress", frame.x, frame.y, marks)


def _taps(fir: FixedFir, title: str) -> Chart:
    taps, index = np.array(fir.taps), np.arange(len(fir.taps))
    across = Axis("Tap", -1 - len(taps) / 100, 1.01 * len(taps), whole=True)
    frame = Plane(across, axis_around("Integer value", [0, *taps], least=2, whole=True))
    caption = (
        f"{np.count_nonzero(taps):,} of {len(taps):,} taps are not zero. They take "
        f"{fir.coefficient_bits} bits, and the sum is shifted right by {fir.shift}."
    )
    marks = [frame.outline("given", [across.low, across.high], [0, 0])]
    return Chart(
        title, frame.x, frame.y, [*marks, frame.stems("fixed", index, taps)], caption, "wide"
    )


def _roots(stages: Sequence[Linear], which: int) -> list[complex]:
    """Zeros (0) or poles (1) of the recursive sections. Those at the origin only delay."""
    sections = [factor[which] for factor in factors_of(stages) if len(factor[1]) > 1]
    return [complex(root) for section in sections for root in np.roots(section) if root]


def _poles_and_zeros(part: Part) -> Iterator[Chart]:
    poles = _roots(part.stages, 1)
    everything = [*poles, *_roots(part.stages, 0)]
    reach = min(1.1 * max([1, *map(abs, everything)]), 4)
    yield _plane("Poles and zeros", part, 0, reach, "The grey line is the unit circle.")
    if poles:
        nearest = max(poles, key=lambda pole: (round(abs(pole), 12), pole.imag))
        reach = min(max(4 * abs(1 - abs(nearest)), 1e-4), 0.4)
        caption = f"The outermost pole has radius {abs(nearest):.7f}. Under 1 is stable."
        yield _plane("Around the outermost pole", part, nearest, reach, caption)


def _plane(title: str, part: Part, centre: complex, reach: float, caption: str) -> Chart:
    frame = Plane(
        Axis("Real part", centre.real - reach, centre.real + reach),
        Axis("Imaginary part", centre.imag - reach, centre.imag + reach),
    )
    arc = np.exp(1j * (np.angle(centre) + min(np.pi, 3 * reach) * np.linspace(-1, 1, 181)))
    marks = [frame.outline("given", arc.real, arc.imag)]
    for label, style, stages in (
        ("Float", "ideal", part.design.stages),
        ("Quantized", "fixed", part.stages),
    ):
        zeros, poles = (
            [(root.real, root.imag, f"{root:.7f}") for root in _roots(stages, which)]
            for which in (0, 1)
        )
        marks.append(frame.dots(f"{label} zero", style, zeros))
        marks.append(frame.dots(f"{label} pole", style, poles, "crosses"))
    return Chart(title, frame.x, frame.y, marks, caption, "square")
