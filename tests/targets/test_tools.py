import shutil
import sys

import pytest

import firgen
from firgen.shell import quoted, split_command
from firgen.targets import tools
from firgen.targets.libraries import build_library
from firgen.targets.serial_port import SerialPort
from tests.support.filters import tables
from tests.support.tools import need

FIR = {"type": "fir", "coefficients": [0.1, -0.2, 0.4, -0.2, 0.1]}


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def zig(monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    return tools.packaged_zig() or need("ziglang")


@pytest.mark.parametrize("target", ["cortex-m4", "riscv32"])
def test_with_no_compiler_on_the_path_zig_builds_for_the_host_and_the_core(
    monkeypatch, zig, target
):
    monkeypatch.setenv("PATH", "")
    report = firgen.build(tables(FIR, code={"target": target})).report
    assert report["passed"]
    assert report["checks"]["tuned"] == {"target": target, "bit_exact": True}
    assert "clang" in report["versions"]["compiler"]


def test_the_systems_compiler_comes_first_unless_it_cannot_build(monkeypatch, tmp_path, zig):
    stub = script(tmp_path / "cc", "echo 'no developer tools were found' >&2; exit 1")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tools, "_unfit", set())
    assert tools.host_compiler() == [str(stub)]
    assert firgen.build(tables(FIR)).passed
    assert tools.host_compiler() == zig


def test_cc_may_have_several_words_and_blanks_in_its_path(monkeypatch, tmp_path, zig):
    need("gcc")
    # Like zig, it has no version of its own to print.
    wrapper = script(tmp_path / "My Tools" / "run", '[ "$1" = gcc ] && exec "$@"')
    for command in (f"{wrapper} gcc -g", f'"{wrapper}" gcc', f"{sys.executable} -m ziglang cc"):
        monkeypatch.setenv("CC", command)
        assert firgen.build(tables(FIR)).passed


def test_a_windows_path_in_cc_keeps_its_backslashes(monkeypatch):
    clang = r"C:\Program Files\O'Neill\bin\clang.exe"
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(shutil, "which", lambda name: name if name == clang else None)
    for command in (rf"{clang} -IC:\inc", rf'"{clang}" -IC:\inc'):
        monkeypatch.setenv("CC", command)
        assert tools.host_compiler() == [clang, r"-IC:\inc"]


def test_words_are_quoted_for_cmd_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"specs\ecg.toml", r"My Specs\ecg.toml"]
    line = " ".join(map(quoted, words))
    assert line == r'specs\ecg.toml "My Specs\ecg.toml"'
    assert split_command(line) == words


def test_clang_for_windows_is_not_asked_for_position_independent_code():
    need("clang", "lld-link")
    clang = [shutil.which("clang"), "--target=x86_64-pc-windows-msvc", "-Werror", "-fuse-ld=lld"]
    source = {"one.c": "__declspec(dllexport) int harness_one(void) { return 1; }"}
    library = build_library([*clang, "-nostdlib", "-Wl,-noentry"], source, windows=True)
    assert (library.suffix, library.read_bytes()[:2]) == (".dll", b"MZ")


@pytest.mark.parametrize(
    ("system", "advice"),
    [("linux", "apt install gcc-avr"), ("darwin", "brew install"), ("win32", "Microchip's")],
)
def test_advice_fits_the_system(monkeypatch, system, advice):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(firgen.FirgenError, match=advice) as refusal:
        tools.find_tool("avr-gcc")
    assert ("apt" in str(refusal.value)) == (system == "linux")


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "Close any serial monitor"),
        ("FileNotFoundError(2, 'Not found.', None, 2)", "Serial ports on this machine"),
    ],
)
def test_a_windows_serial_error_has_no_number_but_gets_its_advice(monkeypatch, cause, advice):
    serial = pytest.importorskip("serial")

    def refuse(port, *_, **__):
        raise serial.SerialException(f"could not open port {port!r}: {cause}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(firgen.FirgenError, match=advice) as refusal:
        SerialPort("COM3", baud=9600, timeout=2)
    assert "Error(" not in str(refusal.value)
