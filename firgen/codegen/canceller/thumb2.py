"""One Q15 sample of the canceller, in the DSP instructions of a Cortex-M4.

A compiler spreads the loads out and takes nine registers, which costs a fifth more.
"""

from collections.abc import Sequence
from itertools import accumulate

from firgen.codegen.model import Member
from firgen.codegen.thumb.ops import Address, Op, Shift, noted, op
from firgen.design.canceller.layout import CancellerLayout

TEMPORARIES = ("phase", "error", "carrier", "tone", "cosine", "sine")
_PHASE, _ERROR, _CARRIER, _TONE, _COS, _SIN = (f"%[{name}]" for name in TEMPORARIES)
_HUM = "%[hum]"
_LOOK_UP = op("ldr", _CARRIER, f"[%[table], {_CARRIER}, lsl #2]")


def sample_ops(layout: CancellerLayout, state: Sequence[Member]) -> list[Op]:
    """Takes `s` and `table`. `hum` is the input and then the output; `tone` ends as the slot."""
    sizes = [member.item_bytes * (member.length or 1) for member in state]
    offsets = dict(zip((member.name for member in state), accumulate([0, *sizes]), strict=False))

    def at(name: str, index: int = 0) -> Address:
        return Address("%[s]", offsets[name] + 4 * index)

    def loads(line: int) -> list[Op]:
        places = (_TONE, at("tones", line)), (_COS, at("sums", 2 * line))
        return [op("ldr", *place) for place in (*places, (_SIN, at("sums", 2 * line + 1)))]

    def correlation(line: int) -> list[Op]:
        return [
            op("smlawb", _COS, _ERROR, _CARRIER, _COS),
            op("smlawt", _SIN, _ERROR, _CARRIER, _SIN),
            op("strd", _COS, _SIN, at("sums", 2 * line)),
        ]

    subtracted = op("smlad", _HUM, _TONE, _CARRIER, _HUM)
    fundamental = [
        op("ldr", _CARRIER, at("step")),
        op("ldr", _PHASE, at("phase")),
        op("ldr", _ERROR, at("error")),
        op("add", _PHASE, _CARRIER),
        op("lsl", _ERROR, _ERROR, layout.error_bits - 13),
        op("lsr", _CARRIER, _PHASE, 23),
        _LOOK_UP,
        *loads(0),
        op("str", _PHASE, at("phase")),
        *correlation(0),
        op("smusdx", _COS, _CARRIER, _TONE),
        op("ubfx", _SIN, _PHASE, 15, 8),
        op("add", _SIN, _SIN, _SIN, Shift("lsl", 1)),
        op("mvn", _HUM, _HUM, Shift("lsl", 12)),
        op("smlatb", _HUM, _COS, _SIN, _HUM),
        subtracted,
    ]
    ops = noted("The fundamental, interpolated and added to the inverted input.", fundamental)
    for line in range(1, layout.harmonics):
        harmonic = [*_entry(line + 1), _LOOK_UP, *loads(line), subtracted, *correlation(line)]
        ops += noted(f"Harmonic {line + 1}.", harmonic)
    pole = [Shift("asr", layout.pole_shift)] if layout.pole_shift else []
    output = [
        op("ldr", _COS, at("slow", 0)),
        op("ldr", _SIN, at("slow", 1)),
        op("ldr", _TONE, at("slot")),
        op("rsb", _HUM, _HUM, 2048),
        op("ssat", _HUM, 16, _HUM, Shift("asr", 12)),
        op("sub", _ERROR, _HUM, _COS, *pole),
        op("add", _COS, _ERROR),
        op("sub", _ERROR, _ERROR, _SIN, *pole),
        op("add", _SIN, _ERROR),
        op("add", _TONE, _TONE, 1),
        op("strd", _COS, _SIN, at("slow")),
        op("strd", _ERROR, _TONE, at("error")),
    ]
    return ops + noted("The output, and the two high-passes.", output)


def _entry(number: int) -> list[Op]:
    """The top nine bits of `number` times the phase."""
    twos = (number & -number).bit_length() - 1
    odd = number >> twos
    if odd == 1:
        return [op("ubfx", _CARRIER, _PHASE, 23 - twos, 9)]
    name, shift = {3: ("add", 1), 5: ("add", 2), 7: ("rsb", 3), 9: ("add", 3)}[odd]
    times = op(name, _CARRIER, _PHASE, _PHASE, Shift("lsl", shift))
    return [times, op("ubfx", _CARRIER, _CARRIER, 23 - twos, 9)]
