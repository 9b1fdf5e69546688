"""Quantizes an FIR by rounding each tap."""

import math
from dataclasses import replace

import numpy as np

from firgen.arrays import Floats
from firgen.errors import FirgenError
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import SampleFormat, to_integers
from firgen.spec.tables import FixedPoint

MAX_SHIFT = 62


def largest_shift(taps: Floats, bits: int, *, limit: int = MAX_SHIFT) -> int:
    """The largest shift, up to `limit`, at which no rounded tap overflows `bits`."""
    extremes = np.array([taps.min(), taps.max()])
    peak = float(np.abs(extremes).max())
    if peak == 0:
        return min(limit, bits - 1)
    for shift in range(min(limit, bits - math.frexp(peak)[1]), -1, -1):
        low, high = np.rint(np.ldexp(extremes, shift))
        if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1):
            return shift
    raise FirgenError(
        f"A tap of {peak:g} does not fit {bits} bits. Give real values, where 1.0 is unit gain, "
        "or raise coefficient_bits."
    )


def word_for(options: FixedPoint) -> tuple[int, int]:
    """The width of a tap, and the largest shift allowed."""
    if isinstance(options.coefficient_bits, int):
        return options.coefficient_bits, MAX_SHIFT
    # CMSIS-DSP always shifts by the sample format's own amount, and this keeps its table exact.
    samples = SampleFormat.named(options.samples)
    return samples.bits, samples.shift


def round_fir(taps: Floats, options: FixedPoint) -> FixedFir:
    bits, limit = word_for(options)
    shift = largest_shift(taps, bits, limit=limit)
    integers = tuple(to_integers(taps, bits=bits, shift=shift).tolist())
    return FixedFir(integers, shift, SampleFormat.named(options.samples), options.rounding)


def round_to_total(taps: Floats, options: FixedPoint, total: int) -> FixedFir:
    """Rounds taps that add up to `total` so that the integers do too, where their width allows.

    Those that rounding moved furthest go the other way. Symmetry and zeros are kept.
    """
    fir = round_fir(taps, options)
    integers, top = np.array(fir.taps), 2 ** (word_for(options)[0] - 1)
    missing = (total << fir.shift) - sum(fir.taps)
    step, last = (1 if missing > 0 else -1), len(taps) - 1
    mirrored = np.array_equal(taps, taps[::-1])
    order = np.argsort(step * (integers - np.ldexp(taps, fir.shift)), kind="stable").tolist()
    if mirrored:
        # Pairs move the total by two, so it is for the centre to make an odd difference even.
        order = [last // 2] * (missing % 2) + [index for index in order if 2 * index < last]
    for index in order:
        moved = sorted({index, last - index if mirrored else index})
        if taps[index] and len(moved) <= abs(missing) and -top <= integers[index] + step < top:
            integers[moved] += step
            missing -= step * len(moved)
    return replace(fir, taps=tuple(integers.tolist()))
