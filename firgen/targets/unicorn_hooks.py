"""Attaches C hooks, from templates/harness, to Unicorn and reads what they found."""

import ctypes
import functools
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from cffi import FFI

from firgen.arrays import Integers
from firgen.targets.cross import Image
from firgen.targets.tools import compiled, host_compiler
from firgen.templating import render


@dataclass(frozen=True, eq=False)
class Trace:
    """What ran inside the filter's calls. Each array has an entry for each halfword of flash."""

    runs: Integers
    """How often the halfword was executed."""
    jumps: Integers
    """Jumps by the instruction that ends before it."""
    unaligned: Integers
    """Extra bus transfers by the instruction that starts at it."""
    stack_bytes: int


@dataclass(frozen=True)
class Fault:
    kind: str
    """A name in the C's `enum fault`."""
    address: int
    """Or for CLOBBER, the register's number."""
    pc: int


class Watch:
    def __init__(self, engine: Any, image: Image, *, state: int, stack: int) -> None:
        import unicorn
        from unicorn import arm_const

        # Unicorn's Python classes take only Python hooks, so these go through its C interface.
        from unicorn.unicorn_py3.unicorn import uclib

        ffi, hooks = _hooks()
        self._counts = np.zeros((3, len(image.flash) // 2 + 2), dtype=np.int64)
        self._data = data = ffi.new("watch *")
        data.entered, data.jumped, data.unaligned = (
            ffi.cast("int64_t *", row.ctypes.data) for row in self._counts
        )
        data.read_register, data.write_register, data.stop = (
            ffi.cast("void *", ctypes.cast(function, ctypes.c_void_p).value)
            for function in (uclib.uc_reg_read, uclib.uc_reg_write, uclib.uc_emu_stop)
        )
        for name in ("r0", "sp", "lr", "pc", "cpsr"):
            setattr(data, name, getattr(arm_const, f"UC_ARM_REG_{name.upper()}"))
        for name in ("init", "prime", "process", "step"):
            setattr(data, name, image.functions.get(f"{image.name}_{name}", 0))
        data.frame_bytes = image.channels * image.sample_bits // 8
        data.flash = (0, len(image.flash))
        data.state = (state, image.state_bytes)
        data.stack.start = stack
        data.patience = 2000 * (image.state_bytes + 1000)
        for kind, hook in (
            (unicorn.UC_HOOK_BLOCK, hooks.on_block),
            (unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, hooks.on_access),
        ):
            pointers = (int(ffi.cast("uintptr_t", pointer)) for pointer in (hook, data))
            handle = ctypes.byref(ctypes.c_size_t())
            if status := uclib.uc_hook_add(engine._uch, handle, kind, *pointers, 1, 0):
                raise unicorn.UcError(status)

    @property
    def fault(self) -> Fault | None:
        data, ffi = self._data, _hooks()[0]
        kind = ffi.string(ffi.cast("enum fault", data.fault))
        return Fault(kind, data.fault_address, data.fault_pc) if data.fault else None

    def clear(self) -> None:
        self._counts[:] = 0
        self._data.inside = self._data.fault = self._data.stack_bytes = 0

    def trace(self) -> Trace:
        entered, jumped, unaligned = self._counts.copy()
        return Trace(np.cumsum(entered), jumped, unaligned, self._data.stack_bytes)


@functools.cache
def _hooks() -> tuple[Any, Any]:
    from unicorn import UC_MEM_WRITE

    ffi = FFI()
    ffi.cdef(render("harness/unicorn_hooks.h.j2"))
    source = render("harness/unicorn_hooks.c.j2", write_kind=UC_MEM_WRITE)
    command = [*host_compiler(), "-std=c99", "-O2", "-shared", "-fPIC", "watch.c"]
    suffix = ".dll" if sys.platform == "win32" else ".so"
    return ffi, ffi.dlopen(str(compiled(command, {"watch.c": source}, suffix=suffix)))
