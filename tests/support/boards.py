"""Firmware with faults put in, and the real runner behind a faulty wire in virtual time."""

import functools
import math
import random
import re
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from cffi import FFI

from firgen.codegen.export import export_files
from firgen.codegen.export_runner import RUNNER, filter_sources, runner_sources
from firgen.codegen.render import render_code
from firgen.recordings.builtin import builtin_recording
from firgen.targets.boards import load_board
from firgen.targets.link import Wire
from firgen.targets.qemu import qemu_command, start_tethered
from firgen.targets.tools import compiled, host_compiler
from tests.support.tools import WARNINGS, need

SMALL_SPEC = """
name = "probe"
sample_rate = 1000

[[stage]]
type = "lowpass"
method = "window"
window = "hamming"
cutoff = 100
taps = 15
"""
MAIN = """
#include "probe_selftest.h"
int main(void) { static probe_instance s; return probe_selftest(&s); }
"""


def need_board(name):
    board = load_board(name)
    need(board.core.gcc, board.settings.qemu[0])
    return board


def short_recording(folder, samples=600):
    """The start of the built-in EEG as a text file, which takes the spec's rate."""
    path = folder / "eeg.txt"
    np.savetxt(path, builtin_recording("eeg").values[:samples], fmt="%.3f")
    return path


def with_tap_changed(filter_, index, by=1):
    """The filter with another integer tap in its first stage."""
    part, *other_parts = filter_.parts
    fir, *others = part.stages
    taps = list(fir.taps)
    taps[index] += by
    part = replace(part, stages=(replace(fir, taps=tuple(taps)), *others))
    return replace(filter_, parts=(part, *other_parts))


def disguised(wrong, right):
    """The C of one filter under the digest of another."""
    code = render_code(wrong)
    files = {name: text.replace(wrong.digest, right.digest) for name, text in code.files.items()}
    return replace(code, files=files, digest=right.digest)


def sabotaged(code, statement):
    """C whose NAME_process begins with this statement."""
    source = f"{code.name}.c"
    start = rf"\nvoid {code.name}_process\(.*\)\n{{\n"
    text, found = re.subn(start, lambda match: f"{match[0]}{statement}\n", code.files[source])
    assert found == 1
    return replace(code, files={**code.files, source: text})


def selftest_status(expected, files):
    """What the self-test of one filter says of this C."""
    sources = export_files(expected, render_code(expected), {"selftest"})
    flags = ["-std=c99", *WARNINGS, "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    program = compiled(
        [*host_compiler(), *flags, "main.c", "probe.c", "probe_selftest.c"],
        {**sources, **files, "main.c": MAIN},
        suffix=".out",
    )
    program.chmod(0o755)
    done = subprocess.run([program], capture_output=True, timeout=120)
    assert not done.stderr
    return done.returncode


@contextmanager
def qemu_on_a_pty(board, image):
    """The path of a pseudo-terminal, behind which QEMU runs the image."""
    with ExitStack() as held:
        command = [*qemu_command(board, image), "-serial", "pty"]
        qemu = start_tethered(command, held, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        yield next(
            match[0].decode() for line in qemu.stdout if (match := re.search(rb"/dev/\S+", line))
        )


class VirtualBoard:
    """The runner and a filter, compiled for the host with every warning as an error."""

    def __init__(self, code, *flags):
        port = (Path(__file__).parent / "virtual_board.c").read_text()
        sources = {**filter_sources(code), **runner_sources(code), "virtual-board.c": port}
        command = [*host_compiler(), "-std=c99", "-O1", *WARNINGS, *flags, "-shared", "-fPIC"]
        command += [f"{code.name}.c", RUNNER, "virtual-board.c"]
        self._library = _ffi().dlopen(str(compiled(command, sources, suffix=".so")))

    def boot(self):
        self._library.firgen_hil_start()
        return self._sent()

    def feed(self, data):
        self._library.feed(data, len(data))
        return self._sent()

    def _sent(self):
        data = bytes(_ffi().buffer(self._library.sent, self._library.sent_count))
        self._library.sent_count = 0
        return data


@functools.cache
def _ffi():
    ffi = FFI()
    ffi.cdef(
        "extern uint8_t sent[1048576]; extern uint32_t sent_count;"
        "void firgen_hil_start(void); void feed(const char *bytes, uint32_t count);"
    )
    return ffi


@dataclass(frozen=True)
class Faults:
    """Rates are for each byte, in both directions. Positions count the bytes sent to the board."""

    dropped: float = 0
    flipped: float = 0
    repeated: float = 0
    echoed_frames: float = 0
    """The chance that all of one transmission comes twice."""
    chatter: bytes = b""
    reset_after: float = math.inf
    resets_again: bool = False
    silent_after: float = math.inf
    silent_seconds: float = math.inf


class FaultyWire(Wire):
    name = "the virtual board"
    advice = "Check the test."
    seconds_per_byte = 10 / 115_200

    def __init__(self, board, faults=Faults(), seed=0):
        self.seconds = 0.0
        self.closed = False
        self._board, self._faults, self._random = board, faults, random.Random(seed)
        self._bytes_sent, self._reset_at, self._silent_until = 0, faults.reset_after, None
        self._waiting = bytearray()
        self._boot()

    def now(self):
        assert self.seconds < 3600, "the link hangs"
        return self.seconds

    def send(self, data):
        self.seconds += len(data) * self.seconds_per_byte
        self._bytes_sent += len(data)
        if self._bytes_sent > self._faults.silent_after and self._silent_until is None:
            self._silent_until = self.seconds + self._faults.silent_seconds
        if self.seconds < (self._silent_until or 0):
            return
        data = self._damaged(data)
        if self._bytes_sent > self._reset_at:
            cut = self._random.randint(0, len(data))
            reply = self._board.feed(data[:cut])
            self._waiting += reply[: self._random.randint(0, len(reply))]
            self._boot()
            again = self._faults.reset_after if self._faults.resets_again else math.inf
            data, self._reset_at = data[cut:], self._bytes_sent + again
        self._waiting += self._damaged(self._board.feed(data))

    def receive(self, seconds):
        count = self._random.randint(1, 400)
        data, self._waiting = bytes(self._waiting[:count]), self._waiting[count:]
        self.seconds += len(data) * self.seconds_per_byte if data else max(seconds, 1e-3)
        return data

    def close(self):
        self.closed = True

    def _boot(self):
        self._waiting += self._damaged(self._faults.chatter + self._board.boot())

    def _damaged(self, data):
        faults, chance, data = self._faults, self._random, bytearray(data)
        rates = [faults.dropped, faults.flipped, faults.repeated]
        at = 0
        while any(rates) and (at := at + int(chance.expovariate(sum(rates)))) < len(data):
            flipped = bytes([data[at] ^ 1 << chance.randrange(8)])
            [instead] = chance.choices([b"", flipped, data[at : at + 1] * 2], rates)
            data[at : at + 1] = instead
            at += len(instead)
        return bytes(data) * (2 if chance.random() < faults.echoed_frames else 1)
