"""Study 2: a notch with MATLAB's Nuttall window, over orders, bands and other windows."""

from collections.abc import Mapping
from itertools import product
from typing import Any

from firgen import metrics
from firgen.studies.published.hum import HUM_HZ, Experiment, experiment, mre_db, order_panel
from firgen.studies.published.model import (
    Heading,
    Reproduction,
    ResultTable,
    beside,
    computed,
    printed,
)
from firgen.studies.published.paths import built, preset

_PRESET = "nuttall-notch"


def study() -> Reproduction:
    paper, trial, notch = printed("nuttall"), experiment(10), built(preset(_PRESET))
    orders = _orders(trial, paper)
    bands = dict.fromkeys(orders.column("band_hz"))
    plots = {
        **trial.plots(notch),
        "orders": [order_panel(f"{band} Hz", orders, band_hz=band) for band in bands],
    }
    tables = [trial.table(notch, paper["mre_db"]), orders, _windows(trial, paper["snr_db"])]
    return Reproduction(paper["source"], trial.words, tables, plots)


def _orders(trial: Experiment, paper: Mapping[str, Any]) -> ResultTable:
    rows = []
    for (index, band), order in product(enumerate(paper["bands_hz"]), paper["orders"]):
        # The paper's listing asks for a window two points longer than its "order".
        notch = built(preset(_PRESET, cutoff=band, taps=int(order) + 2))
        figures = (*map(mre_db, trial.through([notch])[0]), *notch.attenuation_db(HUM_HZ))
        rows.append((f"{band[0]}-{band[1]}", int(order), paper["orders"][order][index], *figures))
    return ResultTable(
        "orders",
        "The output's MRE by stop band and order (Table 1)",
        [
            Heading("band_hz", "Band (Hz)"),
            Heading("order", "Order"),
            *beside("mre_db", "MRE (dB)"),
            *computed("attenuation_db", "Down at 50 Hz (dB)"),
        ],
        rows,
        "The paper picks order 137 at 40-60 Hz, whose MRE is nearest that of its clean EEG. "
        "Every higher order in that band removes more hum.",
    )


def _windows(trial: Experiment, published_db: Mapping[str, float]) -> ResultTable:
    rows = []
    for name, published in published_db.items():
        notch = built(preset(_PRESET, window=name))
        pair, delay = trial.through([notch])[0], round(notch.filter.delay.samples)
        plain = [metrics.snr_db(trial.eeg, output) for output in pair]
        aligned = [metrics.snr_db(trial.eeg[delay:-delay], output[2 * delay :]) for output in pair]
        rows.append((name, published, *plain, *aligned, *notch.attenuation_db(HUM_HZ)))
    return ResultTable(
        "windows",
        "Six windows at 139 taps (Table 2)",
        [
            Heading("window", "Window"),
            *beside("snr_db", "SNR (dB)"),
            *computed("compensated_snr_db", "Compensated"),
            *computed("attenuation_db", "Down (dB)"),
        ],
        rows,
        "The paper does not define its SNR. Here it is the output against the clean EEG, first as "
        "it comes and then with the delay compensated. In the first, the lag hides most of "
        "the difference.",
    )
