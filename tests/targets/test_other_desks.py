"""Checks that start Wine or build zig's own routines. `make desks` runs them."""

import os
import shutil
import subprocess

import numpy as np
import pytest

from firgen.codegen.render import render_code
from firgen.fixed.formats import Q31
from firgen.targets.host import harness_sources
from firgen.targets.libraries import build_library
from firgen.targets.tools import linked, packaged_zig
from tests.support.emulation import assert_exact_on_core
from tests.support.filters import designed, filter_of, tables
from tests.support.firs import random_fir
from tests.support.tools import ROOT, need

pytestmark = pytest.mark.desks
WINDOWS = ["-target", "x86_64-windows-gnu", "-O2"]


def test_the_harness_runs_as_a_dll_under_wine(tmp_path, monkeypatch):
    # Debian keeps these off the PATH.
    monkeypatch.setenv("PATH", "/usr/lib/wine", prepend=os.pathsep)
    need("wine64", "wineserver")
    fir = {"type": "lowpass", "cutoff": 100, "taps": 63, "window": "blackman"}
    filter_ = designed(tables(fir, {"type": "highpass", "cutoff": 1, "order": 2}))
    zig, sources = [*packaged_zig(), *WINDOWS], harness_sources(render_code(filter_))
    shutil.copy(build_library(zig, sources, windows=True), tmp_path / "filter.dll")
    command = [*zig, "-ffreestanding", "-fno-stack-protector", "-Wl,--entry=start"]
    program = {"host.c": (ROOT / "tests/support/windows_host.c").read_text()}
    built = linked([*command, "host.c", "-lkernel32"], program, suffix=".exe")
    shutil.copy(built, tmp_path / "host.exe")
    samples = np.random.default_rng(0).integers(-32768, 32767, 4000, dtype=np.int16)
    (tmp_path / "input").write_bytes(samples.tobytes())

    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    monkeypatch.setenv("WINEDLLOVERRIDES", "mscoree,mshtml=")
    try:
        with (tmp_path / "input").open("rb") as given, (tmp_path / "output").open("wb") as taken:
            options = {"stdin": given, "stdout": taken, "cwd": tmp_path, "timeout": 300}
            subprocess.run(["wine64", "host.exe"], check=True, **options)
    finally:
        subprocess.run(["wineserver", "--kill"])
        shutil.rmtree(tmp_path / "wine", ignore_errors=True)
    expected = filter_.run(samples.astype(np.int64), int(samples[0]))
    np.testing.assert_array_equal(np.fromfile(tmp_path / "output", np.int16), expected)


def test_zig_lends_its_own_routines_where_the_core_lacks_a_long_multiply():
    fir = random_fir(1, "symmetric", 9, Q31, 32)
    assert_exact_on_core(filter_of(fir), "cortex-m0", "zig")
