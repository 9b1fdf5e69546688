"""Builds C into a shared library for this machine, and loads it."""

import functools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cffi import FFI

from firgen.errors import FirgenError
from firgen.targets.tools import host_compiler, is_zig, linked, pass_over, run_tool
from firgen.templating import render

_PROBE = {"probe.c": "#include <stdint.h>\nint32_t probe;\n"}
_ADVICE = "It must take gcc's options. `firgen doctor` shows what was found."


def load_library(ffi: Any, sources: Mapping[str, str], flags: Sequence[str] = ("-O2",)) -> Any:
    """The library of all the .c files, which may use no C library, tuned for this processor."""
    compiler = host_compiler()
    try:
        return _load(ffi, compiler, sources, flags)
    except FirgenError:
        if (other := working_compiler()) == compiler:
            raise
    return _load(ffi, other, sources, flags)


def working_compiler() -> list[str]:
    """The host's compiler, once it has built a library that loads.

    One on the PATH may lack its headers, or be for 32 bits, or be macOS's stub.
    """
    while True:
        compiler = host_compiler()
        try:
            _load(FFI(), compiler, _PROBE, ["-O2"])
            return compiler
        except FirgenError:
            if not pass_over(compiler):
                raise


def build_library(
    compiler: Sequence[str], sources: Mapping[str, str], *, windows: bool, context: str = ""
) -> Path:
    """`compiler` is a command with its flags."""
    # Position-independent code is all that Windows has, and its clang refuses to be asked for it.
    command = [*compiler, "-std=c99", "-shared", *([] if windows else ["-fPIC"])]
    if is_zig(compiler):
        # zig would spend a minute and a half on building a C library.
        command += ["-ffreestanding", "-fno-stack-protector", "-fno-sanitize=all", "-s"]
        if windows:
            sources = {**sources, "dll-entry.c": render("harness/dll_entry.c.j2")}
    command += [name for name in sources if name.endswith(".c")]
    suffix = ".dll" if windows else ".so"
    return linked(command, sources, suffix=suffix, context=context, advice=_ADVICE)


def open_library(ffi: Any, path: Path) -> Any:
    try:
        return ffi.dlopen(str(path))
    except OSError as error:
        raise FirgenError(
            f"The compiled C cannot be loaded: {error}. Set CC to a compiler for this "
            "machine, and FIRGEN_CACHE to a folder that allows programs."
        ) from error


def _load(ffi: Any, compiler: list[str], sources: Mapping[str, str], flags: Sequence[str]) -> Any:
    windows = sys.platform == "win32"
    # gcc for Windows does not align the stack as AVX needs, so its code for AVX can crash.
    native, processor = ([], "") if windows and not is_zig(compiler) else _native_flags(*compiler)
    command = [*compiler, *flags, *native]
    return open_library(ffi, build_library(command, sources, windows=windows, context=processor))


@functools.cache
def _native_flags(*compiler: str) -> tuple[list[str], str]:
    """Flags for this processor's vector unit, and the features that they turn on.

    The features key the cache, since a home folder can be shared between unlike machines.
    """
    try:
        return ["-march=native"], "".join(
            sorted(run_tool([*compiler, "-march=native", "-dM", "-E", "-xc", "-"]).splitlines())
        )
    except FirgenError:
        return [], ""
