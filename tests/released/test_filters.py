"""A spec that names its method keeps its digest and its output bits from release to release."""

import hashlib
import tomllib
from pathlib import Path

import numpy as np
import pytest

from firgen.codegen.render import render_code
from firgen.spec import load_spec
from firgen.targets.host import HostRunner
from tests.support.filters import designed

KEPT = tomllib.loads(Path(__file__).with_name("filters.toml").read_text())


@pytest.mark.parametrize("name", KEPT)
def test_a_released_filter_keeps_its_digest_and_its_bits(name):
    filter_ = designed({"name": "kept", **KEPT[name]["spec"]})
    top = filter_.samples.max
    # NumPy promises that RandomState's numbers never change.
    noise = np.random.RandomState(1).randint(-top - 1, top, 2000, dtype=np.int64)
    noise[:1000] >>= 2
    with HostRunner(render_code(filter_), optimization="-O0") as runner:
        output = runner.run(noise).astype("<i4").tobytes()
    assert hashlib.sha256(output).hexdigest()[:16] == KEPT[name]["output"]
    assert filter_.digest == KEPT[name]["digest"]


def test_keys_that_are_written_out_at_their_defaults_change_no_digest():
    spec = load_spec({"name": "kept", **KEPT["cascade"]["spec"]})
    assert designed(spec.tables()).digest == KEPT["cascade"]["digest"]
