"""Orders the sections of a cascade, and shares its gain among them."""

import math
from dataclasses import dataclass

import numpy as np

from firgen.arrays import Floats
from firgen.fixed.biquad.ideal_response import IdealResponse, section_gains
from firgen.fixed.biquad.impulse import Responses

# Room for what rounding adds to a signal.
_SPARE = 1.02
# Headroom beyond this comes from the numerators, so that the first section keeps its guard bits.
_MOST_INPUT_HEADROOM = 3


@dataclass(frozen=True, eq=False)
class Scaled:
    sos: Floats
    input_shift: int
    output_shift: int


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Sections in their final order, before any width is known."""

    sos: Floats
    peak_gains: Floats
    """From the input to each section's output, for the worst input."""

    def scaled(self, spare_bits: int, *, clamped: bool, by_dc: bool) -> Scaled:
        """Scale so that signals `spare_bits` wider than a sample hold whatever can occur.

        Each section but the last gets a power of two for its first coefficient, which saves a
        multiply, or with `by_dc` for its gain at DC. If `clamped`, the last one is left to clip.
        """
        headroom = math.ceil(math.log2(self.peak_gains[-1] * _SPARE))
        input_shift = max(0, spare_bits - min(max(headroom, 0), _MOST_INPUT_HEADROOM))
        room = spare_bits - input_shift
        sos, so_far = self.sos.copy(), 1.0
        for row, peak_gain in zip(sos[:-1], self.peak_gains, strict=False):
            b = row[:3]
            large = b[np.abs(b) >= np.abs(b).max() / 4]
            anchor = abs(b.sum() / row[3:].sum() if by_dc else large[0])
            most = min(2.0**room / (peak_gain * so_far * _SPARE), 1 / _size(b))
            factor = 2.0 ** math.floor(math.log2(most * anchor)) / anchor
            b *= factor
            so_far *= factor
            sos[-1, :3] /= factor
        lowered = 0 if clamped else max(0, headroom - room)
        # Where there are guard bits to give, the output's shift takes over a large last gain.
        oversize = math.ceil(math.log2(_size(sos[-1, :3])))
        lowered = max(lowered, min(oversize, input_shift // 2))
        sos[-1, :3] /= 2.0**lowered
        return Scaled(sos, input_shift, input_shift - lowered)


def _size(numerator: Floats) -> float:
    """Over 1 outside [-2, 2), where it would cost every section a bit of the common shift."""
    return float(max(numerator.max() * (1 + 1e-9), -numerator.min() * (1 - 1e-13))) / 2


def arrange(sos: Floats, target: IdealResponse) -> Arrangement:
    """Take next the section after which rounding matters least.

    The peak gain so far sets the size of an LSB there, and the rest of the cascade amplifies it.
    """
    gains = np.log(np.abs(section_gains(sos, target.powers)) + 1e-150)
    widths = np.gradient(target.hz)
    left, order = list(range(len(sos))), []
    before, after = np.zeros(len(widths)), gains.sum(axis=0)
    while left:
        rest = after - gains[left]
        top = rest.max(axis=1)
        noise = top + np.log(np.exp(2 * (rest - top[:, None])) @ widths) / 2
        costs = (before + gains[left]).max(axis=1) + noise
        # Near ties keep the given order, so that it does not hang on the last bits of a double.
        order.append(left.pop(int(np.argmax(costs <= costs.min() + 0.02))))
        before, after = before + gains[order[-1]], after - gains[order[-1]]
    return Arrangement(sos[order], np.array(Responses(sos[order]).signals))
