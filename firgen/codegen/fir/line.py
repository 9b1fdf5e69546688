"""The sliding delay line that FIR kernels read from."""

from dataclasses import dataclass

from firgen.codegen.model import Member
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

_LONGEST_TUNED_BLOCK = 256


@dataclass(frozen=True)
class Line:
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


def history_of(fir: FixedFir) -> int:
    """The age of the oldest sample that counts. Zero taps at the end need no memory."""
    return max((age for age, tap in enumerate(fir.taps) if tap), default=0)


def plan_line(fir: FixedFir, options: CodeOptions) -> Line:
    history = history_of(fir)
    block = min(options.block_size, _LONGEST_TUNED_BLOCK)
    if options.optimize == "size":
        return Line(history, block)
    # Room for half the history keeps the copy to two moves a sample.
    return Line(history, block * max(1, -(-history // (2 * block))))
