"""Says what a given filter does, so that coefficients that were misread show at a glance."""

import numpy as np

from firgen.arrays import Floats
from firgen.design.model import Linear
from firgen.design.response import response, response_grid

_KINDS = {
    (True, False): "low-pass",
    (False, True): "high-pass",
    (False, True, False): "band-pass",
    (True, False, True): "band-stop",
}
# A peak this near to 1 is ripple on a gain of 1.
_UNIT_PEAKS = (0.95, 1.13)
_MOST_EDGES_NAMED = 6


def in_words(stage: Linear, sample_rate: float) -> str:
    """As in "high-pass, −3 dB at 0.5 Hz". The gain is named too, unless it is 1."""
    places, gain = _gains(stage)
    if not (level := _level(gain)):
        return "silent"
    over = gain - level * 0.5**0.5
    steps = np.flatnonzero((over[:-1] > 0) != (over[1:] > 0))
    shares = over[steps] / (over[steps] - over[steps + 1])
    edges_hz = sample_rate * (places[steps] + shares * np.diff(places)[steps])
    passing = tuple((over[np.append(steps, -1)] > 0).tolist())
    kind = _KINDS.get(passing, f"{sum(passing)} pass bands")
    words = f"{kind}, −3 dB at {_listed(edges_hz)} Hz" if len(steps) else "flat within 3 dB"
    return words if level == 1 else f"{words}, with a gain of {level:.3g}"


def _level(gain: Floats) -> float:
    """The gain of the pass bands."""
    peak, (lower_end, higher_end) = float(gain.max()), sorted(gain[[0, -1]].tolist())
    # A low-pass or high-pass may peak at its corner.
    resonant = peak / 4 < higher_end < peak / _UNIT_PEAKS[1] and lower_end < higher_end / 2
    level = higher_end if resonant else peak
    return 1.0 if _UNIT_PEAKS[0] < level < _UNIT_PEAKS[1] else level


def _gains(stage: Linear) -> tuple[Floats, Floats]:
    """Rising frequencies, as shares of the rate, that miss no detail, and the gain at each."""
    factors = stage.factors()
    poles = np.concatenate([np.roots(bottom) for _, bottom in factors])
    if not len(poles):
        size = 1 << max(14, (32 * sum(len(top) for top, _ in factors)).bit_length())
        return np.linspace(0, 0.5, size // 2 + 1), np.abs(response_grid([stage], size))
    # The response turns within about a pole's distance from the unit circle.
    reaches = np.outer(1 - np.abs(poles), np.sinh(np.linspace(-5, 5, 201)))
    around = (np.abs(np.angle(poles))[:, None] + reaches).ravel() / (2 * np.pi)
    places = np.unique(np.clip([*around, *np.linspace(0, 0.5, 2001)], 0, 0.5))
    with np.errstate(all="ignore"):
        return places, np.nan_to_num(np.abs(response([stage], places, 1)))


def _listed(edges_hz: Floats) -> str:
    """To three digits, or as many as tell them apart."""
    shown = edges_hz[:_MOST_EDGES_NAMED]
    for digits in range(3, 10):
        words = [f"{float(f'{hz:.{digits}g}'):.10g}" for hz in shown]
        if len(set(words)) == len(words):
            break
    if len(edges_hz) > len(shown):
        return f"{', '.join(words)}, ..."
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
