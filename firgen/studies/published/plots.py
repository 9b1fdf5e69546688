"""The panels that several studies show, and their drawing."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from firgen import metrics
from firgen.arrays import Floats
from firgen.design.fir import FloatFir
from firgen.design.model import Linear
from firgen.design.response import response
from firgen.design.windows import window
from firgen.studies.published.model import Curve, Panel

_STYLES = {"solid": "-", "dashed": "--", "dots": "o"}


def decibels(amplitudes: Floats) -> Floats:
    return np.asarray(20 * np.log10(np.maximum(amplitudes, 1e-15)))


def gain_line(label: str, stages: Sequence[Linear], sample_rate: float, top_hz: float) -> Curve:
    hz = np.linspace(0, top_hz, 1201)
    return Curve(label, hz, decibels(np.abs(response(stages, hz, sample_rate))))


def time_panel(title: str, signals: Mapping[str, Floats], sample_rate: float, unit: str) -> Panel:
    lines = [Curve(label, np.arange(len(x)) / sample_rate, x) for label, x in signals.items()]
    return Panel(title, "Time (s)", unit, lines)


def psd_panel(
    title: str,
    signals: Mapping[str, Floats],
    sample_rate: float,
    top_hz: float,
    y_range: tuple[float, float] | None = None,
) -> Panel:
    lines = []
    for label, signal in signals.items():
        hz, density = metrics.welch_psd(signal, sample_rate)
        lines.append(Curve(label, hz[hz <= top_hz], decibels(np.sqrt(density[hz <= top_hz]))))
    return Panel(title, "Frequency (Hz)", "PSD (dB over 1 µV²/Hz)", lines, y_range)


def window_panels(products: Sequence[str], length: int, *, top: float) -> list[Panel]:
    """Shapes, and spectra up to `top` in π rad/sample."""
    shapes = {product: window(product, length) for product in products}
    spectra = [gain_line(name, [FloatFir(w / w.sum())], 2, top) for name, w in shapes.items()]
    lines = [Curve(name, np.arange(length), weights) for name, weights in shapes.items()]
    return [
        Panel(f"Windows of {length} points", "Sample", "Weight", lines),
        Panel("Their spectra", "Frequency (π rad/sample)", "Gain (dB)", spectra, (-160, 5)),
    ]


def png(panels: Sequence[Panel]) -> bytes:
    """Up to three panels one above the other, or more in two columns."""
    # A bare Figure needs no display, and leaves pyplot's state to the caller.
    from matplotlib.figure import Figure

    columns = 2 if len(panels) > 3 else 1
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(6 + 3 * columns, 0.8 + 2.9 * rows), dpi=110, layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        for line in panel.lines:
            axes.plot(line.x, line.y, _STYLES[line.style], label=line.label, lw=1.1, ms=4)
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label, ylim=panel.y_range)
        axes.grid(alpha=0.3)
        if len(panel.lines) > 1:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return image.getvalue()
