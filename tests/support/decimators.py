"""Decimators of every shape that a kernel must handle, and an outside reference for them."""

import numpy as np
from hypothesis import strategies as st
from scipy.signal import upfirdn

from firgen.fixed.decimator import FixedDecimator, sums_decimator
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.spec.tables import FixedPoint

# The decimator of docs/decimation.md, at 2000 Hz.
BY_EIGHT = {"type": "decimate", "factor": 8, "passband": 100, "attenuation_db": 80}


def random_step(seed, length, factor, samples, rounding="floor", *, bits=None, gain=1.5, holes=0):
    """Symmetric taps whose sizes add up to about `gain`, with every `holes`-th one zero."""
    random = np.random.default_rng(seed)
    shift = (bits or samples.bits) - 1
    half = random.uniform(-0.6, 1, (length + 1) // 2)
    if holes:
        half[1::holes] = 0
    real = np.concatenate([half, half[: length // 2][::-1]])
    real = np.clip(real * gain / np.abs(real).sum(), -0.99, 0.99)
    taps = np.rint(np.ldexp(real, shift)).astype(np.int64)
    return FixedDecimator(tuple(taps.tolist()), shift, samples, rounding, factor)


@st.composite
def steps(draw, formats=(Q7, Q15, Q31), roundings=("floor", "nearest")):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    samples, rounding = draw(st.sampled_from(formats)), draw(st.sampled_from(roundings))
    factor = int(random.integers(2, 8))
    if random.random() < 0.25:
        options = FixedPoint(samples=samples.name, rounding=rounding)
        return sums_decimator(factor, int(random.integers(1, 5)), options)
    gain, holes = random.choice([0.7, 1.8]), random.choice([0, 2, 3])
    length = int(random.integers(1, 50))
    return random_step(random, length, factor, samples, rounding, gain=gain, holes=holes)


def by_upfirdn(taps, shift, factor, samples, x, rounding="floor"):
    """SciPy's sums, taken in 16-bit halves so that doubles hold them exactly."""
    taps, kept, total = np.array(taps), -(-len(x) // factor), 0
    for tap_place, tap_half in ((0, taps & 0xFFFF), (16, taps >> 16)):
        for place, half in ((0, x & 0xFFFF), (16, x >> 16)):
            sums = upfirdn(tap_half, half, down=factor)[:kept].astype(np.int64)
            total = total + (sums.astype(object) << (tap_place + place))
    total += 2**shift // 2 if rounding == "nearest" else 0
    return np.clip(total >> shift, samples.min, samples.max).astype(np.int64)
