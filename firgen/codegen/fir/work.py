"""What an FIR's kernel will cost. Writing out its assembly to know would take too long."""

import math

import numpy as np

from firgen.codegen.fir.line import plan_line
from firgen.codegen.fir.plan import plan_fir
from firgen.codegen.fir.terms import terms_of
from firgen.codegen.model import Work, struct_bytes
from firgen.fixed.fir import FixedFir
from firgen.spec.tables import CodeOptions

# Roughly the non-zero taps past which kernels turn to a loop, which must multiply zeros too.
_MOST_UNROLLED = {"narrow": 384, "wide": 224, "portable narrow": 640, "portable wide": 320}
# Up to this many bytes pad each part of a delay line, and its index.
_PADDING_BYTES = 36


def fir_work(fir: FixedFir, options: CodeOptions) -> Work:
    """The counts are of products after folding, of taps, and of runs of neighbouring taps."""
    width = "narrow" if max(fir.samples.bits, fir.coefficient_bits) <= 16 else "wide"
    target, ram = options.core.rates, _ram_bytes(fir, options)
    places = np.flatnonzero(fir.taps)
    products, taps = len(terms_of(fir, fold=True)), len(places)
    runs = int(np.count_nonzero(np.diff(places) > 1))
    stride, slots = _grid(fir)
    most = _MOST_UNROLLED[f"portable {width}" if target == "portable" else width]
    # That one loop skips zeros wherever they are.
    skips = target == "cortex-m0" and width == "wide"
    if skips or (options.optimize == "speed" and (taps <= most or slots > 2 * taps)):
        form = "size" if options.optimize == "size" else "unrolled"
        return Work(ram, f"{width} {form}", (products, taps, runs))
    counts = slots * products // max(taps, 1), slots, slots if stride > 1 else 0
    return Work(ram, f"{width} {'size' if options.optimize == 'size' else 'loop'}", counts)


def _grid(fir: FixedFir) -> tuple[int, int]:
    """The spacing of the widest grid that has every tap on it, and its number of places."""
    places = np.flatnonzero(fir.taps).tolist() or [0]
    stride = math.gcd(*(place - places[0] for place in places)) or 1
    return stride, (places[-1] - places[0]) // stride + 1


def _ram_bytes(fir: FixedFir, options: CodeOptions) -> int:
    if options.optimize == "size":
        return struct_bytes(plan_fir(fir, options.model_copy(update={"target": "portable"})).state)
    line, size = plan_line(fir, options), fir.samples.bits // 8
    length = line.history + line.room
    if options.core.dsp and size < 4:
        # Dual multiplies take 16-bit samples, and may keep a thinned filter's twice.
        stride = _grid(fir)[0]
        length, size = (2 * (length + stride) if stride > 1 else length), 2
    return length * size + (_PADDING_BYTES if options.core.thumb else 8)
