"""Study 1: a notch with the Nuttall x Welch window."""

from firgen.design.windows import window, window_figures
from firgen.studies.published.hum import HUM_HZ, experiment, mre_db, order_panel
from firgen.studies.published.model import (
    Heading,
    Reproduction,
    ResultTable,
    beside,
    computed,
    printed,
)
from firgen.studies.published.paths import built, preset
from firgen.studies.published.plots import window_panels

_PRESET = "nuttall-welch-notch"


def study() -> Reproduction:
    paper, trial, notch = printed("nuttall-welch"), experiment(5), built(preset(_PRESET))
    published = {int(order): db for order, db in paper["orders"].items()}
    filters = [built(preset(_PRESET, taps=order + 1)) for order in published]
    rows = [
        (order, published[order], *map(mre_db, pair), *each.attenuation_db(HUM_HZ))
        for order, each, pair in zip(published, filters, trial.through(filters), strict=True)
    ]
    nearest = min(rows, key=lambda row: abs(row[2] - mre_db(trial.eeg)))[0]
    orders = ResultTable(
        "orders",
        "The output's MRE by filter order (Table 1)",
        [
            Heading("order", "Order"),
            *beside("mre_db", "MRE (dB)"),
            *computed("attenuation_db", "Down at 50 Hz (dB)"),
        ],
        rows,
        "The paper picks order 200, whose MRE is nearest that of its clean EEG. On this EEG the "
        f"same rule picks {nearest}, as it depends on the recording. The window's side lobe is "
        f"{window_figures(window('nuttall*welch', 201)).sidelobe_db:.1f} dB, but a 10 Hz stop band "
        "needs far more taps to gain from that.",
    )
    plots = {
        "windows": window_panels(["nuttall*welch", "nuttall", "welch"], 201, top=0.2),
        **trial.plots(notch),
        "orders": [order_panel("45-55 Hz", orders)],
    }
    tables = [trial.table(notch, paper["mre_db"]), orders]
    return Reproduction(paper["source"], trial.words, tables, plots)
