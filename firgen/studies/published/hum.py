"""The experiment that both Nuttall papers make: a short EEG, 50 Hz hum, and a notch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from firgen import metrics
from firgen.arrays import Floats
from firgen.recordings.builtin import builtin_recording
from firgen.recordings.mains import without_lines
from firgen.studies.published.model import Curve, Heading, Panel, ResultTable, beside
from firgen.studies.published.paths import Built, Pair, outputs
from firgen.studies.published.plots import decibels, gain_line, psd_panel, time_panel

RATE = 1000.0
HUM_HZ = 50.0
# As in the 2017 paper's listing. The other paper gives no length.
LENGTH = 1200


def mre_db(signal: Floats) -> float:
    return metrics.mre_db(signal, RATE, HUM_HZ)


@dataclass(frozen=True, eq=False)
class Experiment:
    eeg: Floats
    hum: Floats
    words: str

    def through(self, filters: Sequence[Built]) -> list[Pair]:
        """From rest and with the start-up transient left in, as the papers have it."""
        return list(outputs(filters, self.eeg + self.hum))

    def signals(self, output: Floats) -> dict[str, Floats]:
        eeg, hum = self.eeg, self.hum
        return {"EEG": eeg, "hum": hum, "EEG + hum": eeg + hum, "output": output}

    def table(self, notch: Built, published_db: Mapping[str, float]) -> ResultTable:
        ideal, fixed = self.through([notch])[0]
        rows = [
            (name, published_db[name], mre_db(signal), mre_db(fixed) if name == "output" else None)
            for name, signal in self.signals(ideal).items()
        ]
        hum_left = next(outputs([notch], self.hum))[0]
        return ResultTable(
            "signals",
            "Magnitude response estimate (MRE) at 50 Hz",
            [Heading("signal", "Signal"), *beside("mre_db", "MRE (dB)")],
            rows,
            f"The filter is {notch.attenuation_db(HUM_HZ)[0]:.1f} dB down at 50 Hz, so it removes "
            f"little hum. The hum alone, with no EEG, comes out at {mre_db(hum_left):.2f} dB: the "
            "output's MRE is mostly the hum that is left. The EEG rows differ because the paper's "
            "recording is private.",
        )

    def plots(self, notch: Built) -> dict[str, Sequence[Panel]]:
        signals = self.signals(self.through([notch])[0][1])
        signals["output of the Q15 C"] = signals.pop("output")
        hz = np.fft.rfftfreq(LENGTH, 1 / RATE)
        hz = hz[hz <= 150]
        gains = [
            gain_line("float", notch.filter.float_stages, RATE, 150),
            gain_line("Q15", notch.filter.stages, RATE, 150)._replace(style="dashed"),
        ]
        sizes = {name: decibels(np.abs(np.fft.rfft(x))[: len(hz)]) for name, x in signals.items()}
        return {
            "response": [
                Panel(notch.filter.parts[0].design.summary, "Frequency (Hz)", "Gain (dB)", gains)
            ],
            "signals": [time_panel(name, {name: x}, RATE, "µV") for name, x in signals.items()],
            "mre": [
                Panel(name, "Frequency (Hz)", "MRE (dB)", [Curve(name, hz, size)], (0, 80))
                for name, size in sizes.items()
            ],
            "psd": [
                psd_panel(name, {name: x}, RATE, 150, (-50, 20)) for name, x in signals.items()
            ],
        }


def experiment(hum_amplitude: float) -> Experiment:
    recording = builtin_recording("eeg")
    eeg = without_lines(recording.values, [HUM_HZ], RATE)[:LENGTH]
    hum = hum_amplitude * np.sin(2 * np.pi * HUM_HZ * np.arange(LENGTH) / RATE)
    words = (
        f"the first {LENGTH} samples of the {recording.source}, less its own hum, "
        f"plus 50 Hz hum of amplitude {hum_amplitude:g} µV"
    )
    return Experiment(eeg, hum, words)


def order_panel(title: str, orders: ResultTable, **where: object) -> Panel:
    x = orders.column("order", **where)
    lines = [
        Curve("published", x, orders.column("published_mre_db", **where), "dots"),
        Curve("float", x, orders.column("float_mre_db", **where)),
        Curve("Q15 C", x, orders.column("q15_mre_db", **where), "dashed"),
    ]
    return Panel(title, "Order", "Output's MRE (dB)", lines)
