"""Plans the power-up self-test: its input, and what the integer model makes of it."""

from dataclasses import dataclass

import numpy as np

from firgen.arrays import Integers
from firgen.fixed.model import Filter

_MASK = 2**32 - 1
_LOUD = 256
_MOST_LOUD = 8192
_QUIET = 128
_GOLDEN = 32
_LONGEST_RECURSIVE_TAIL = 1024


@dataclass(frozen=True)
class SelfTest:
    length: int
    loud: int
    """How many samples, at the start, are at full scale."""
    quiet_shift: int
    """The rest are this many bits quieter, so that saturation hides nothing."""
    golden: tuple[int, ...]
    """The last outputs."""
    checksum: int
    seed: int = 2_463_534_242
    multiplier: int = 2_654_435_761
    """Odd, so that each step of the checksum is one to one, and one wrong sample always shows."""
    longest_block: int = 20


def plan_selftest(filter_: Filter) -> SelfTest:
    firs = [stage.as_fir for stage in filter_.stages if stage.as_fir]
    # The last bit of a tap that is finer than the samples changes an output only now and then.
    finer = max([0, *(fir.shift - filter_.samples.shift for fir in firs)])
    loud = min(_MOST_LOUD, max(_LOUD, 64 << finer))
    # The loud samples must pass every tap.
    span = sum(len(fir.taps) for fir in firs)
    length = loud + _QUIET + max(span, min(filter_.settling, span + _LONGEST_RECURSIVE_TAIL))
    noise = _noise(length) >> (32 - filter_.samples.bits)
    for quiet_shift in range(2, filter_.samples.bits - 2):
        output = filter_.run(np.concatenate([noise[:loud], noise[loud:] >> quiet_shift]))
        if np.abs(output[-_QUIET:]).max() < filter_.samples.max:
            break
    return SelfTest(length, loud, quiet_shift, tuple(output[-_GOLDEN:].tolist()), _checksum(output))


def _noise(length: int) -> Integers:
    """Marsaglia's 32-bit xorshift, as signed values."""
    values, noise = [], SelfTest.seed
    for _ in range(length):
        noise ^= noise << 13 & _MASK
        noise ^= noise >> 17
        noise ^= noise << 5 & _MASK
        values.append(noise)
    return np.array(values, np.uint32).view(np.int32).astype(np.int64)


def _checksum(output: Integers) -> int:
    checksum = 0
    for sample in output.tolist():
        checksum = (checksum ^ checksum >> 15 ^ sample & _MASK) * SelfTest.multiplier & _MASK
    return checksum
