"""The sliding delay line that FIR kernels read from."""

from dataclasses import dataclass

from firgen.codegen.model import Member
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

_LONGEST_TUNED_BLOCK = 256
# The room that spreads the cost of moving the history, where RAM is to spare.
_AMPLE_ROOM = 16


@dataclass(frozen=True)
class DelayLine:
    """`history` old samples and then `room` for new ones, oldest first.

    The history is copied back only when the room is used up, so a kernel sees its samples in one
    piece and pays for a copy once in `room` samples.
    """

    history: int
    room: int
    widened: bool = False
    """Whether Q7 samples are held in 16 bits, for another kernel on the same state."""

    def c_type(self, sample_type: str) -> str:
        return "int16_t" if self.widened else sample_type

    def members(self, sample_type: str) -> tuple[Member, ...]:
        length = self.history + self.room
        return (
            Member("uint32_t", "used", "new samples since the history was moved back"),
            Member(self.c_type(sample_type), "line", "input samples, oldest first", length),
        )


def plan_line(fir: FixedFir, options: CodeOptions) -> DelayLine:
    history, block = fir.shape.history, min(options.block_size, _LONGEST_TUNED_BLOCK)
    if options.optimize == "size":
        # As much room as helps, but no more RAM than CMSIS-DSP's state and instance take.
        spare = len(fir.taps) - 1 - history + 64 // fir.samples.bits
        return DelayLine(history, max(block, min(block + spare, _AMPLE_ROOM)))
    # Room for half the history keeps the copy to two moves a sample.
    return DelayLine(history, block * max(1, -(-history // (2 * block))))
