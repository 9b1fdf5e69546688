"""FIRs of every shape that a kernel must handle."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q7, Q15, Q31
from firgen.verify.vectors import ragged_calls, stress_vectors

# The two filters of the tables in docs/cost.md.
FILTER_A = {"type": "bandstop", "cutoff": [45, 55], "taps": 201, "window": "blackman-nuttall"}
FILTER_B = {"type": "lowpass", "cutoff": 200, "taps": 63, "window": "blackman"}

SHAPES = (
    "symmetric",
    "antisymmetric",
    "lopsided",
    "nearly symmetric",
    "sparse",
    "strided",
    "rails",
)


def random_fir(seed, shape, length, samples, bits, rounding="floor", gain=1.0):
    """Taps of `bits` bits, with a shift that makes the sum of |taps| about `gain`."""
    random = np.random.default_rng(seed)
    top = 2 ** (bits - 1)
    taps = random.integers(-top + 1, top, length) >> random.integers(0, bits, length)
    if shape == "rails":
        taps = random.choice([-top, top - 1], length)
    if shape == "sparse":
        taps[random.random(length) < 0.7] = 0
    if shape == "strided":
        taps[np.arange(length) % 3 > 0] = 0
    if shape.endswith("symmetric") or (shape in ("strided", "sparse") and seed % 2):
        sign = -1 if shape == "antisymmetric" else 1
        taps[length - length // 2 :] = sign * taps[: length // 2][::-1]
    if shape == "nearly symmetric":
        taps[random.integers(length)] //= 2
    shift = int(np.clip(np.round(np.log2(max(np.abs(taps).sum(), 1) / gain)), 0, 62))
    return FixedFir(tuple(taps.tolist()), shift, samples, rounding)


def scaled_fir(seed, shape, length, samples, gain, rounding="floor"):
    """Taps at the format's own shift, whose sizes add up to about `gain`."""
    taps = np.array(random_fir(seed, shape, length, samples, 16).taps)
    taps = np.rint(taps * gain * 2**samples.shift / max(np.abs(taps).sum(), 1))
    taps = np.clip(taps, -32767, 32767).astype(int)
    return FixedFir(tuple(taps.tolist()), samples.shift, samples, rounding)


def any_narrow_fir(random):
    seed, shape = int(random.integers(2**16)), random.choice(SHAPES)
    length = int(random.integers(1, random.choice([8, 70])))
    samples, rounding = [Q7, Q15, Q15][random.integers(3)], random.choice(["floor", "nearest"])
    gain = random.choice([0.4, 1.9, 2.01, 3.9, 9])
    if random.random() < 0.6:
        fir = scaled_fir(seed, shape, length, samples, gain, str(rounding))
    else:
        fir = random_fir(seed, shape, length, samples, random.integers(2, 17), str(rounding), gain)
    fir = spread(fir, random.choice([1, 1, 1, 2, 3, 10]))
    return replace(fir, taps=(0,) * random.integers(3) + fir.taps)


@st.composite
def firs(draw, formats=(Q7, Q15, Q31), longest=70):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    samples = draw(st.sampled_from(formats))
    return random_fir(
        int(random.integers(2**16)),
        draw(st.sampled_from(SHAPES)),
        int(random.integers(1, longest + 1)),
        samples,
        int(random.choice([samples.bits, samples.bits, random.integers(2, 33)])),
        draw(st.sampled_from(["floor", "nearest"])),
        float(random.choice([0.4, 1, 1.9, 5, 100])),
    )


def stress(filter_, seed=0):
    """All the stress vectors as one input, with ragged calls."""
    samples = np.concatenate([vector.samples for vector in stress_vectors(filter_)])
    random = np.random.default_rng(seed)
    return samples, ragged_calls(len(samples), filter_.spec.code.block_size, random)


def spread(fir, stride):
    """The same filter in z**stride."""
    taps = np.zeros((len(fir.taps) - 1) * stride + 1, int)
    taps[::stride] = fir.taps
    return replace(fir, taps=tuple(taps.tolist()))


def in_channels(filter_, channels):
    return replace(filter_, spec=filter_.spec.model_copy(update={"channels": channels}))


def assert_frames_exact(filter_, runner):
    """Loud noise in each channel gives the model's bits, from rest and primed."""
    samples, random = filter_.samples, np.random.default_rng(0)
    frames = random.integers(
        samples.min, samples.max, (filter_.settling + 90, filter_.spec.channels)
    )
    calls = ragged_calls(len(frames), 1, random)
    np.testing.assert_array_equal(runner.run(frames, calls), filter_.run(frames))
    primed = runner.run(frames[1:], prime=frames[0])
    np.testing.assert_array_equal(primed, filter_.run(frames[1:], frames[0]))
