"""`firgen.reproduce`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from firgen import progress
from firgen.errors import FirgenError, suggest
from firgen.files import write_files
from firgen.studies.published import blackman_flattop, mpso, nuttall, nuttall_welch, wavelet
from firgen.studies.published.model import Reproduction
from firgen.studies.published.plots import png
from firgen.studies.published.records import ecg_records


def reproduce(
    study: int | str | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    input: str | os.PathLike[str] | None = None,
) -> list[dict[str, Any]]:
    """A paper's figures beside the computed ones, for one study by number or name, or for all.

    Plots are written to `out`, if any. `input` is a folder of MIT-BIH records for study 3.
    Each result has `study`, `name`, `source`, `recording`, `tables` by name, and `plots`.
    """
    studies: dict[str, Callable[[], Reproduction]] = {
        "nuttall-welch": nuttall_welch.study,
        "nuttall": nuttall.study,
        "blackman-flattop": lambda: blackman_flattop.study(records),
        "wavelet": wavelet.study,
        "mpso": mpso.study,
    }
    chosen = _chosen(study, list(studies))
    if input is not None and 3 not in chosen:
        raise FirgenError("Only study 3 reads MIT-BIH records. Choose it, or leave --input out.")
    # Read now, so that a bad folder is refused before the first studies have run.
    records = ecg_records(input)
    results, files = [], {}
    with progress.task("Studies", len(chosen)) as advance, progress.shown_by(None):
        for number, name in chosen.items():
            found = studies[name]()
            plots = {
                f"{number}-{name}-{plot}.png": png(panels)
                for plot, panels in found.plots.items()
                if out is not None
            }
            files.update(plots)
            results.append(
                {
                    "study": number,
                    "name": name,
                    "source": found.source,
                    "recording": found.recording,
                    "tables": {table.name: table.data() for table in found.tables},
                    "plots": list(plots),
                }
            )
            advance(1)
    if out is not None:
        write_files(Path(out), files)
    return results


def _chosen(study: int | str | None, names: list[str]) -> dict[int, str]:
    word = str(study).lower()
    numbered = dict(enumerate(names, 1))
    chosen = {n: name for n, name in numbered.items() if study is None or word in (str(n), name)}
    if not chosen:
        raise FirgenError(
            f"Unknown study {study!r}. Give a number from 1 to {len(names)}, or a name. "
            f"{suggest(word, names)}"
        )
    return chosen
