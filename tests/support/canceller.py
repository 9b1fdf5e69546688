"""Cancellers, and signals in µV to try them on."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.hum import ADAPTIVE, filter_for


def canceller(samples="q15", rate=500, code=None, **keys):
    return filter_for({**ADAPTIVE, **keys}, samples, rate, **(code or {}))


def heart(seconds, rate=500):
    """A made-up ECG with no line in it: P, Q, R, S and T waves on wander and 3 µV of noise."""
    random, time = np.random.default_rng(1), np.arange(round(seconds * rate)) / rate
    signal = 200 * np.sin(2 * np.pi * 0.3 * time) + 3 * random.standard_normal(len(time))
    waves = [(-0.2, 150, 0.025), (-0.03, -200, 0.008), (0, 1500, 0.009), (0.03, -400, 0.008)]
    for beat in np.cumsum(random.uniform(0.7, 0.9, 2 * seconds)):
        for at, height, width in [*waves, (0.28, 350, 0.05)]:
            signal += height * np.exp(-0.5 * ((time - beat - at) / width) ** 2)
    return signal


def alpha(seconds, rate=500):
    """A rhythm of 60 µV rms around 10 Hz, on 3 µV of noise."""
    noise = np.random.default_rng(2).standard_normal((2, round(seconds * rate)))
    radius = 1 - 3 / rate
    rhythm = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * 10 / rate), radius**2], noise[0])
    return 60 * rhythm / rhythm.std() + 3 * noise[1]


def tones(hz, length, rate=500, shares=(1, 0.1, 0.2)):
    """Hum of 500 µV with its harmonics, which alias as they would in an ADC."""
    phase = 2 * np.pi * hz * np.arange(length) / rate
    return 500 * sum(share * np.sin(k * (phase + 1)) for k, share in enumerate(shares, 1))


def rms(values):
    return np.sqrt(np.mean(values**2))
