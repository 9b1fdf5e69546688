"""Impulse responses of stable cascades, with a bound on the part that is cut off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from firgen.arrays import Floats

# Covers the rounding of doubles, which poles near the unit circle amplify.
_MARGIN = 1 + 2**-12
_LONGEST = 2**23


def pole_radii(sos: Floats) -> Floats:
    """The two radii of each section, the larger first."""
    half, product = np.abs(sos[:, 4]) / 2, sos[:, 5]
    spread = np.sqrt(np.abs(half**2 - product))
    real = np.column_stack([half + spread, np.abs(half - spread)])
    return np.where((half**2 >= product)[:, None], real, np.sqrt(np.abs(product))[:, None])


def time_constant(sos: Floats) -> float:
    """The samples in which the slowest pole decays by a factor of e."""
    return 1 / max(1 - float(pole_radii(sos).max()), 1e-300)


@dataclass(frozen=True, eq=False)
class Response:
    """An impulse response."""

    head: Floats
    tail: float = 0.0
    """A bound on the sum of the magnitudes that follow the head."""

    @property
    def peak_gain(self) -> float:
        """A bound on the output for any input within ±1: the sum of all magnitudes."""
        return (float(np.abs(self.head).sum()) + self.tail) * _MARGIN

    @property
    def one_sided_gain(self) -> float:
        """A bound on the output for any input from 0 to 1."""
        return (self.peak_gain + abs(float(self.head.sum())) + self.tail) / 2

    @property
    def release_gain(self) -> float:
        """A bound on the output after an input that had always been 1 has gone to 0."""
        return (float(np.abs(np.cumsum(self.head[::-1])).max()) + self.tail) * _MARGIN

    def shaped(self, taps: Floats) -> "Response":
        """This response followed by a short FIR."""
        whole = np.convolve(self.head, taps)
        spill = float(np.abs(whole[len(self.head) :]).sum())
        return Response(whole[: len(self.head)], spill + self.tail * float(np.abs(taps).sum()))


class Responses:
    """The responses between any two points of a cascade."""

    def __init__(self, sos: Floats) -> None:
        self._sos = sos
        # 1/A is two first-order filters in series, each with a peak gain of 1 / (1 - radius).
        self._ringing = 1 / np.prod(1 - pole_radii(sos), axis=1)
        length = 64 + 4 * len(sos) + math.ceil((24 + len(sos)) * time_constant(sos))
        while True:
            self._impulse = Response(np.pad([1.0], (0, min(length, _LONGEST))))
            self._gains = [
                self._through(self._impulse, k, row[:3], 0).peak_gain for k, row in enumerate(sos)
            ]
            self.signals = [each.peak_gain for each in self._onward(self._impulse, 0)]
            """The peak gain from the input to each section's output."""
            *_, self.output = self._onward(self._impulse, 0)
            if self.output.tail <= 2**-24 * self.output.peak_gain or length >= _LONGEST:
                break
            length *= 2

    def from_accumulator(self, section: int) -> Iterator[Response]:
        """From a section's accumulator to its own output, and to each later section's."""
        own = self._through(self._impulse, section, np.ones(1), 0)
        yield own
        yield from self._onward(own, section + 1)

    def _onward(self, response: Response, first: int) -> Iterator[Response]:
        for k in range(first, len(self._sos)):
            response = self._through(response, k, self._sos[k, :3], self._gains[k])
            yield response

    def _through(self, given: Response, k: int, numerator: Floats, gain: float) -> Response:
        head, state = lfilter(numerator, self._sos[k, 3:], given.head, zi=np.zeros(2))
        # What follows is the response to the input's tail, plus the ringing of the state.
        return Response(head, gain * given.tail + float(self._ringing[k] * np.abs(state).sum()))
