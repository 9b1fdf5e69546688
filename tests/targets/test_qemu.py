"""Filters on the emulated boards."""

import os
import re
import select
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import firgen
from firgen.codegen.render import render_code
from firgen.files import shipped
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q15
from firgen.recordings.select import select_signal
from firgen.spec import load_spec, preset_names
from firgen.targets import link
from firgen.targets.boards import board_names
from firgen.targets.link import FilterFault
from firgen.targets.protocol import LinkError
from firgen.targets.qemu import emulated, qemu_command
from firgen.targets.runner import even_calls
from firgen.verify.exactness import compare_all
from firgen.verify.on_board import board_vectors
from tests.support.boards import need_board, sabotaged, short_recording
from tests.support.filters import code_of, designed, filter_of, tables
from tests.support.tools import ROOT

BOARDS = ["avr", "cortex-m0", "cortex-m3", "cortex-m4", "cortex-m55", "riscv32"]
# One for each port's own timer and fault handling.
PORTS = ["avr", "cortex-m0", "cortex-m4", "riscv32"]
FIR = FixedFir((-3000, 9000, 20000), 15, Q15)


def test_six_boards_are_shipped():
    assert board_names() == BOARDS


@pytest.mark.parametrize("board", BOARDS)
def test_fir_and_biquad_cascade_is_bit_exact(board, tmp_path):
    need_board(board)
    spec = tables(
        {"type": "bandstop", "method": "window", "window": "hann", "cutoff": [40, 60], "taps": 51},
        {"type": "highpass", "method": "butterworth", "cutoff": 30, "order": 3},
        code={"target": board},
    )
    result = firgen.hil(spec, target=board, input=short_recording(tmp_path))
    assert result.passed
    assert [vector["mismatches"] for vector in result.report["vectors"]] == [0] * 10


@pytest.mark.parametrize("preset", preset_names())
def test_preset_is_bit_exact_on_m0_and_m4_with_its_tuned_kernels(preset):
    # Designed once, since a swarm takes far longer than the emulator.
    portable = designed(preset)
    recording, *stress = board_vectors(portable, select_signal(portable.spec))
    if preset in ("ecg-diagnostic", "ecg-monitor", "eeg-ads1299", "emg-envelope"):
        # The link is too slow for all their vectors. A build runs the rest under Unicorn.
        stress = stress[-2:]
    block = portable.spec.code.block_size
    head = recording.samples[: 1000 // portable.spec.channels]
    vectors = [replace(recording, samples=head, calls=even_calls(len(head), block)), *stress]
    for board in ("cortex-m0", "cortex-m4"):
        need_board(board)
        spec = portable.spec.tables()
        spec["code"]["target"] = board
        tuned = replace(portable, spec=load_spec(spec))
        code = render_code(tuned)
        with emulated(code, board) as runner:
            assert runner.kernels == tuple(kernels[0] for kernels in code.kernels)
            firsts = [each.first for each in compare_all(tuned, runner, vectors)]
            assert firsts == [None] * len(vectors)


@pytest.mark.parametrize("board", board_names())
def test_the_canceller_and_running_sums_are_bit_exact_on_hostile_input(board):
    need_board(board)
    hum = {"type": "notch", "method": "adaptive", "mains": "auto", "harmonics": 2}
    baseline = {"type": "highpass", "passband": 4, "stopband": 0.6, "attenuation_db": 25}
    samples = "q31" if board in ("cortex-m3", "cortex-m55", "riscv32") else "q15"
    options = {"fixed_point": {"samples": samples}, "code": {"target": board, "block_size": 1}}
    filter_ = designed(tables(hum, {**baseline, "ripple_db": 0.9}, sample_rate=250, **options))
    assert filter_.parts[1].design.details["structure"] == "running-sums"
    low, high = filter_.samples.min, filter_.samples.max
    tone = np.rint(high / 2 * np.sin(2 * np.pi * 60.2 * np.arange(600) / 250)).astype(int)
    given = np.concatenate(
        [tone, np.tile([low, high], 50), np.repeat([high, low], 100), tone[:200]]
    )
    with emulated(render_code(filter_), board) as runner:
        np.testing.assert_array_equal(runner.run(given, prime=low), filter_.run(given, low))


def test_negative_products_survive_qemus_skipped_return():
    need_board("avr")
    samples = np.tile([-32768, -1, 32767, -20000], 8)
    with emulated(code_of(FIR), "avr") as runner:
        assert runner.run(samples).tolist() == filter_of(FIR).run(samples).tolist()


def test_other_skipped_return_is_not_blamed_on_the_filter():
    need_board("avr")
    code = sabotaged(code_of(FIR), r'__asm__ volatile("cpse r1, r1\n ret");')
    with pytest.raises(firgen.FirgenError, match="QEMU's AVR gets wrong"):
        emulated(code, "avr")


@pytest.mark.parametrize("board", PORTS)
def test_crash_is_a_filter_fault(board):
    need_board(board)
    crash, words = "__builtin_trap();", "crashed the processor"
    if board == "avr":
        crash, words = '__asm__ volatile("jmp 0");', "restarts the board, every time,"
    code = sabotaged(code_of(FIR), f"if (count == 5) {crash}")
    with emulated(code, board) as runner:
        runner.run(np.arange(40))
        with pytest.raises(FilterFault, match=f"{words} within samples 40 to 44"):
            runner.process(np.arange(5))


@pytest.mark.parametrize("board", PORTS)
def test_hang_is_a_filter_fault(board, monkeypatch):
    need_board(board)
    monkeypatch.setattr(link, "_HUNG_TICKS", 1)
    monkeypatch.setattr(link, "_HUNG_SECONDS", 0)
    code = sabotaged(code_of(FIR), "for (;;) {}")
    with emulated(code, board) as runner, pytest.raises(FilterFault, match="does not return"):
        runner.run(np.arange(5))


@pytest.mark.parametrize(
    ("taps", "words"),
    [
        (1001, r"needs [\d,]+ bytes of flash and [23],\d+ of RAM, .* has 32,256 and 2,048"),
        (20_001, "needs over 32,767 bytes of RAM, and the board has 2,048"),
    ],
)
def test_filter_that_does_not_fit_the_uno_is_refused_with_the_sizes(taps, words):
    need_board("avr")
    fir = FixedFir((9, *[0] * (taps - 2), 7), 15, Q15)
    with pytest.raises(firgen.FirgenError, match=f"does not fit the Arduino Uno .*{words}"):
        emulated(code_of(fir, optimize="size"), "avr")


def own_board(tmp_path, old, new):
    need_board("cortex-m3")
    folder = tmp_path / "my board"
    shutil.copytree(shipped("firmware") / "boards" / "cortex-m3", folder)
    settings = folder / "board.toml"
    assert old in settings.read_text()
    settings.write_text(settings.read_text().replace(old, new))
    return folder


def test_overflow_that_the_linker_finds_is_refused_with_the_sizes(tmp_path):
    folder = own_board(tmp_path, "flash_bytes = 4_194_304", "flash_bytes = 512")
    with pytest.raises(firgen.FirgenError, match=r"needs [\d,]+ bytes of flash .* has 512 and"):
        emulated(code_of(FIR), folder)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('core = "cortex-m3"', 'core = "cortex-m5"', "unknown core 'cortex-m5'. Did you mean"),
        ("ram_bytes", "ram_byte", "unknown key 'ram_byte'. Did you mean 'ram_bytes'"),
        ('core = "cortex-m3"', "", "core is missing"),
        ("= 4_194_304", "= 4 MB", "is not valid TOML"),
        ('"mps.c"', '"mpz.c"', "no shared file 'mpz.c'. Did you mean 'mps.c'"),
        ('"mps.c", ', "", "undefined reference to .firgen_board_"),
        ("qemu = ", "# ", "has no qemu command"),
    ],
)
def test_fault_in_a_users_board_is_named(tmp_path, old, new, words):
    with pytest.raises(firgen.FirgenError, match=words):
        emulated(code_of(FIR), own_board(tmp_path, old, new))


def test_emulator_that_ends_is_a_link_fault_with_its_message(tmp_path):
    with pytest.raises(LinkError, match=r"QEMU stopped .*unsupported machine"):
        emulated(code_of(FIR), own_board(tmp_path, "mps2-an385", "no-such-machine"))


def test_port_in_the_manual_works(tmp_path):
    need_board("cortex-m4")
    page = (ROOT / "docs" / "porting.md").read_text()
    for name, text in re.findall(r"`stm32f405/(board\.\w+)`:\n\n```\w*\n(.*?)```", page, re.S):
        (tmp_path / name).write_text(text)
    samples = np.arange(-300, 300) * 100
    with emulated(code_of(FIR), tmp_path) as runner:
        assert runner.run(samples).tolist() == filter_of(FIR).run(samples).tolist()


def test_emulator_has_no_network(tmp_path):
    for name in BOARDS:
        assert "-nic none" in " ".join(qemu_command(need_board(name), tmp_path))


HOLDS_AN_EMULATOR = """
import sys
from firgen.codegen.render import render_code
from firgen.targets.qemu import emulated
from tests.support.filters import designed, tables

code = render_code(designed(tables({"type": "fir", "coefficients": [0.5]})))
with emulated(code, sys.argv[1]):
    print("running", flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_emulator_ends_with_firgen(stop, tmp_path):
    # QEMU holds this pipe open for as long as it lives, so its end comes only with QEMU's.
    life = tmp_path / "life"
    os.mkfifo(life)
    folder = own_board(tmp_path, '"-kernel"', f'"-D", "{life}", "-d", "unimp", "-kernel"')
    with (
        subprocess.Popen(
            [sys.executable, "-c", HOLDS_AN_EMULATOR, folder],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as python,
        os.fdopen(os.open(life, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as pipe,
    ):
        assert python.stdout.readline() == b"running\n"
        assert pipe.read(1) is None
        python.send_signal(stop)
        assert select.select([pipe], [], [], 120)[0]
        assert pipe.read(1) == b""
