"""Minimum-phase FIRs, which need fewer taps than symmetric ones and delay far less."""

from dataclasses import replace

import numpy as np
from scipy import fft, signal

from firgen.arrays import Floats
from firgen.design.grid import offsets_of
from firgen.design.linear_program import linear_program
from firgen.design.mask import Mask

_POINTS_PER_TAP = 1024
# The lift goes this much further than it must. That takes the zeros off the unit circle, where
# the cepstrum could not resolve them.
_EXTRA_LIFT = 0.02


def minimum_phase_taps(mask: Mask, length: int) -> Floats:
    """Designs the squared gain as a symmetric FIR, lifts it above zero and takes its root."""
    assert mask.pass_gains and mask.stop_gain
    least, most = mask.pass_gains
    swing = mask.stop_gain**2 / (2 + _EXTRA_LIFT)
    power = replace(mask, pass_gains=(least**2 - swing, most**2 - swing), stop_gain=swing)
    taps = linear_program(power, offsets_of(2 * length - 1)).taps.copy()
    size = fft.next_fast_len(_POINTS_PER_TAP * length, real=True)
    amplitude = fft.rfft(np.roll(np.pad(taps, (0, size - len(taps))), 1 - length)).real
    taps[length - 1] += max(-amplitude.min(), 0) * (1 + _EXTRA_LIFT) + _EXTRA_LIFT * swing
    return np.asarray(signal.minimum_phase(taps, n_fft=size))
