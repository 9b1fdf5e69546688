"""An FIR in C for cores with the DSP extension: a loop of dual multiplies over a table.

The delay line is read and written only as aligned words of two samples. Outputs at even and at odd
places use the same words, with pairs of taps that lie one place apart.
"""

from dataclasses import dataclass, replace

from firgen.codegen.fir.line import DelayLine
from firgen.codegen.fir.portable import Total, whole_total
from firgen.codegen.fir.terms import TableEntry, entries_at
from firgen.codegen.model import Kernel, Work
from firgen.cores import PORTABLE
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

# With NEON, compilers vectorise the plain kernel.
_GUARD = "defined(__ARM_FEATURE_DSP) && !defined(__ARM_NEON)"
# The words of samples that a turn of the loop may take.
_TURNS = range(16, 1, -1)
# A short filter spends much of its time on moving the history, and more room costs it little.
_AMPLE_ROOM = 64
# Estimated cycles on a Cortex-M4, by the outputs of a pass: for each word, and for each output.
_WORD_CYCLES = {1: 4.8, 2: 3.35, 4: 2.3}
_OUTPUT_CYCLES = {1: 64, 2: 16, 4: 11}
_CALL_CYCLES = 60
_PLAIN_TAP_CYCLES = 3.3
# Without the table: for any loop, and for each word of its turn.
_FLASH_BYTES = {1: (250, 15), 2: (500, 50), 4: (500, 65)}


@dataclass(frozen=True)
class DualLoop:
    line: DelayLine
    total: Total
    words: int
    """How many words of samples an output reads."""
    turn: int
    outputs: int
    """The most that a pass makes."""

    @property
    def table(self) -> list[TableEntry]:
        """For each word of samples, the two taps of an even output and then those of an odd one."""
        start = self.total.fir.shape.history - self.line.history
        words = range(start, start + 2 * self.words, 2)
        return entries_at(self.total.fir, (at + k for at in words for k in (0, 1, -1, 0)))

    @property
    def fits_word(self) -> bool:
        """Whether 32 bits hold the output before it is saturated."""
        return self.total.fir.accumulator_bits - self.total.shift <= 32

    def work(self, ram_bytes: int, block_size: int) -> Work:
        cycles = self.words * _WORD_CYCLES[self.outputs] + _OUTPUT_CYCLES[self.outputs]
        cycles += 0 if self.line.ring else _CALL_CYCLES / block_size
        fixed, each = _FLASH_BYTES[self.outputs]
        return Work(ram_bytes, None, (), cycles, fixed + each * self.turn + 8 * self.words)


def acle_kernel(fir: FixedFir, line: DelayLine, options: CodeOptions) -> Kernel | None:
    """None where the core cannot have the extension, or skipping zeros gains more."""
    may_have_it = options.core.dsp or options.core is PORTABLE
    if not may_have_it or line.compact or line.bits != 16 or fir.coefficient_bits > 16:
        return None
    shape, total = fir.shape, whole_total(fir)
    # A 64-bit sum takes two registers.
    most = 4 if total.bits == 32 else 2
    outputs = next(n for n in (4, 2, 1) if n <= min(most, options.block_size))
    even = shape.history + shape.history % 2
    needed = (even + 1 - (shape.history - shape.last)) // 2 + 1
    if needed * _WORD_CYCLES[outputs] >= _PLAIN_TAP_CYCLES * shape.nonzero or needed < 2:
        return None
    # The end of a turn costs about as much as half a word of padding.
    turn = min(_TURNS, key=lambda words: -(-needed // words) * (words + 0.5))
    padding = -needed % turn
    line = replace(line, paired=True).padded(even + 2 * padding, 2)
    if not line.ring:
        room = line.room * (2 if line.room < min(line.history, _AMPLE_ROOM) else 1)
        line = replace(line, room=room + -room % outputs)
    plan = DualLoop(line, total, needed + padding, turn, outputs)
    summary = (
        f"C for the DSP extension, a loop: {plan.words} dual multiplies for {len(fir.taps)} taps, "
        f"{f'{outputs} outputs' if outputs > 1 else 'one output'} a pass, "
        f"{total.bits}-bit accumulator"
    )
    return Kernel("c/fir/acle.c.j2", plan, summary, _GUARD)
