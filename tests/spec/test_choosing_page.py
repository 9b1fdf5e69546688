import re
import tomllib

from firgen import load_spec
from tests.support.filters import tables
from tests.support.tools import ROOT


def test_every_stage_that_the_guide_suggests_is_valid():
    rows = re.findall(r"\| `(type = [^`]*)`", (ROOT / "docs" / "choosing.md").read_text())
    stages = [tomllib.loads(f"stage = {{{keys}}}")["stage"] for keys in rows]
    types = {load_spec(tables(stage, sample_rate=500)).stage[0].type for stage in stages}
    assert types >= {"notch", "highpass", "lowpass", "decimate", "envelope"}
