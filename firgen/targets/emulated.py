"""Runs the generated C on an emulated Cortex-M core, under Unicorn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firgen.arrays import Integers
from firgen.codegen.model import Code
from firgen.cores import core_named
from firgen.errors import FirgenError
from firgen.fixed.formats import SampleFormat
from firgen.targets.cross import Image, Toolchain, build_image
from firgen.targets.disassembly import allows_unaligned, disassemble, place
from firgen.targets.host import call_table
from firgen.targets.runner import Call, Runner
from firgen.targets.unicorn_hooks import Trace, Watch

_STACK, _STATE, _CALLS, _INPUT, _OUTPUT = 0x2000_0000, 0x2100_0000, 6 << 28, 7 << 28, 8 << 28
_STACK_BYTES = 1 << 18
_PAGE = 4096
_RETURN = 2
_FAULTS = {
    "READ": "reads outside its state and buffers, at {:#x}",
    "WRITE": "writes outside its state and buffers, at {:#x}",
    "ENDLESS": "never returns",
    "CLOBBER": "returns with its caller's r{} changed",
}


class EmulationError(FirgenError):
    """The C did what would fault or corrupt memory on the real core."""


class ImageRunner(Runner):
    """A linked filter under Unicorn, with every access checked.

    A call may touch only its state, its stack, its constants and the `count` samples of its
    buffers. Unless `aligned`, state and buffers are aligned no more than their types demand.
    """

    def __init__(self, image: Image, *, aligned: bool = False) -> None:
        from unicorn import UC_ARCH_ARM, UC_MODE_THUMB, Uc, arm_const

        if not image.core.unicorn:
            raise FirgenError(f"Unicorn cannot run {image.core.name}.")
        self.image = image
        self._aligned = aligned
        self._samples = SampleFormat(image.sample_bits)
        model = getattr(arm_const, f"UC_CPU_ARM_CORTEX_{image.core.unicorn}")
        self._engine: Any = Uc(UC_ARCH_ARM, UC_MODE_THUMB, model)
        self._state = _STATE + (0 if aligned else image.state_alignment)
        self._place(0, image.flash)
        self._place(_STACK, bytes(_STACK_BYTES))
        self._place(self._state, bytes(image.state_bytes))
        self.has_controls = "harness_prime" in image.functions
        self._watch = Watch(self._engine, image, state=self._state, stack=_STACK)
        self.reset()

    @property
    def trace(self) -> Trace:
        """What the last `reset` or `process` ran. Only an aligned runner traces all its calls."""
        return self._watch.trace()

    def reset(self) -> None:
        self._spoil_state()
        self._call("harness_reset", self._state)

    def prime(self, frame: ArrayLike) -> None:
        given = self._samples.narrow(np.broadcast_to(frame, self.image.channels))
        self._spoil_state()
        with self._holding({_INPUT: given.tobytes()}):
            self._call("harness_prime", self._state, _INPUT)

    def enable(self, stage: int, on: bool) -> None:
        self._call("harness_enable", self._state, stage, on)

    def from_adc(self, words: Integers) -> Integers:
        given = np.array(words, dtype=np.uint32)
        with self._holding({_INPUT: given.tobytes()}):
            self._call("harness_from_adc", _INPUT, given.size)
            output = self._engine.mem_read(_INPUT, given.nbytes)
        return np.frombuffer(output, np.int32).astype(np.int64)

    def _spoil_state(self) -> None:
        """Not zeros, so that an init or a prime that misses a member is found out."""
        self._engine.mem_write(self._state, b"\x5a" * self.image.state_bytes)

    def process(self, samples: Integers, calls: Sequence[Call] | None = None) -> Integers:
        table = call_table(calls, len(samples)).reshape(-1, 2)
        given = self._samples.frames(samples, self.image.channels)
        if self._aligned:
            return self._run(given, table, 0, 0)
        # Both buffers start off a word boundary; for the later calls they also differ in that.
        first, second = np.array_split(table, 2)
        cut = int(first[:, 0].sum())
        outputs = self._run(given[:cut], first, 1, 3), self._run(given[cut:], second, 1, 2)
        return np.concatenate(outputs)

    def close(self) -> None:
        self._engine = None

    def _run(self, given: Any, table: Any, in_offset: int, out_offset: int) -> Integers:
        source = _INPUT + in_offset * given.itemsize
        target = _OUTPUT + out_offset * given.itemsize
        contents = {
            source: given.tobytes(),
            target: b"\x5a" * given.nbytes,
            _CALLS: table.tobytes(),
        }
        with self._holding(contents):
            written = self._call("harness_run", self._state, source, target, _CALLS, len(table))
            output = self._engine.mem_read(target, given.nbytes)
        return np.frombuffer(output, given.dtype).reshape(given.shape)[:written].astype(np.int64)

    @contextmanager
    def _holding(self, contents: dict[int, bytes]) -> Iterator[None]:
        pages = [self._place(address, content) for address, content in contents.items()]
        try:
            yield
        finally:
            for start, size in pages:
                self._engine.mem_unmap(start, size)

    def _place(self, address: int, content: bytes) -> tuple[int, int]:
        from unicorn import UC_PROT_ALL, UC_PROT_EXEC

        pages = address - address % _PAGE, (len(content) // _PAGE + 2) * _PAGE
        # Unicorn is much slower to write to memory that could hold code.
        self._engine.mem_map(*pages, UC_PROT_ALL - UC_PROT_EXEC if address else UC_PROT_ALL)
        self._engine.mem_write(address, content)
        return pages

    def _call(self, function: str, *arguments: int) -> int:
        from unicorn import UcError, arm_const

        engine, top = self._engine, _STACK + _STACK_BYTES - 8
        for index, argument in enumerate(arguments[:4]):
            engine.reg_write(arm_const.UC_ARM_REG_R0 + index, argument)
        engine.mem_write(top, np.array(arguments[4:], np.uint32).tobytes())
        engine.reg_write(arm_const.UC_ARM_REG_SP, top)
        engine.reg_write(arm_const.UC_ARM_REG_LR, _RETURN | 1)
        self._watch.clear()
        try:
            engine.emu_start(self.image.functions[function] | 1, _RETURN)
        except UcError as error:
            if not self._watch.fault:
                pc = engine.reg_read(arm_const.UC_ARM_REG_PC)
                raise self._error(f"faults with {error}", pc) from error
        self._check()
        return int(engine.reg_read(arm_const.UC_ARM_REG_R0))

    def _check(self) -> None:
        if fault := self._watch.fault:
            raise self._error(_FAULTS[fault.kind].format(fault.address), fault.pc)
        for pc in (2 * np.flatnonzero(self.trace.unaligned)).tolist():
            instruction = next(disassemble(self.image.flash, pc, pc + 4))
            if self.image.core.thumb == 1 or not allows_unaligned(instruction):
                raise self._error("makes an unaligned access that faults", pc)

    def _error(self, what: str, pc: int) -> EmulationError:
        image = self.image
        text = next((item.text for item in disassemble(image.flash, pc, pc + 4)), "no instruction")
        return EmulationError(
            f"On {image.core.name}, {image.name}.c {what} ({place(image.functions, pc)}: {text}). "
            "Do not use this build; report it with the spec and the compiler's version."
        )


class EmulatedRunner(ImageRunner):
    """NAME.c, built for a core by "gcc" or "clang" with the given flags."""

    def __init__(
        self, code: Code, core: str, *, compiler: str = "gcc", flags: Sequence[str] = ("-O2",)
    ) -> None:
        toolchain = Toolchain(core_named(core), compiler, tuple(flags))
        super().__init__(build_image(code, toolchain, controls=True))
