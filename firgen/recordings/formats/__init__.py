"""The file formats. Each is a module with `claims(path, head)` and `open_source(path)`.

A module imports its library only when it opens a file.
"""

from pathlib import Path

from firgen.recordings.formats import edf, matlab, npy, raw, text, wav, wfdb
from firgen.recordings.framing import Framing
from firgen.recordings.interleaving import parted
from firgen.recordings.source import Source

# The first to claim a file reads it.
FORMATS = (edf, wav, wfdb, matlab, npy, text)


def open_format(path: Path, head: bytes, framing: Framing | None) -> Source:
    if framing and framing.words:
        return raw.open_raw(path, framing)
    source: Source = next(each for each in FORMATS if each.claims(path, head)).open_source(path)
    return parted(source, framing.channels) if framing else source
