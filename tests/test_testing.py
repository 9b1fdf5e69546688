"""The pytest fixture, through the example and as a user's own pytest would load it."""

import subprocess
import sys

import pytest

from firgen import FirgenError
from firgen.codegen.render import render_code
from firgen.recordings.select import select_signal
from firgen.targets.firmware import build_firmware
from firgen.targets.host import HostRunner
from firgen.testing import Device
from tests.support.boards import need_board, qemu_on_a_pty, with_tap_changed
from tests.support.filters import designed
from tests.support.tools import ROOT

EXAMPLE = ROOT / "examples" / "hil"


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-p", "firgen.testing", "-p", "no:cacheprovider"]
    done = subprocess.run(
        [*command, "-v", *arguments], cwd=ROOT, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_example_passes_on_the_host_by_default():
    assert run_pytest(EXAMPLE).count("[host] PASSED") == 4


def test_example_passes_on_an_emulator_and_through_a_port():
    board = need_board("cortex-m4")
    image = build_firmware(render_code(designed(EXAMPLE / "monitor.toml")), board)
    with qemu_on_a_pty(board, image.path) as port:
        places = ["--firgen-target=cortex-m4", f"--firgen-port={port}"]
        printed = run_pytest(EXAMPLE, *places, "-k", "hum or lead")
    assert printed.count("[cortex-m4] PASSED") == printed.count(f"[{port}] PASSED") == 2


def test_plugin_loads_nothing_heavy():
    probe = "import sys, firgen.testing; print(*{'numpy', 'pydantic', 'typer'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT).strip() == b""


@pytest.fixture
def wrong_device():
    filter_ = designed("ecg-lowpass")
    with HostRunner(render_code(with_tap_changed(filter_, 30))) as runner:
        yield Device(filter_, select_signal(filter_.spec), runner)


def test_wrong_c_fails_the_assertion(wrong_device):
    with pytest.raises(AssertionError, match=r"Not bit-exact at sample \d+ of the recording"):
        wrong_device.assert_bit_exact()


@pytest.mark.parametrize("samples", [[0.5], [40_000], [[1, 2]], 3])
def test_what_is_not_a_channel_of_samples_is_refused(wrong_device, samples):
    with pytest.raises(FirgenError):
        wrong_device.run(samples)
