"""Chooses the kernels for an FIR stage, and states their work without writing them."""

from itertools import pairwise

from firgen.codegen.fir.compact import compact_kernel
from firgen.codegen.fir.helium import with_helium
from firgen.codegen.fir.line import DelayLine, plan_line
from firgen.codegen.fir.portable import loops, portable_kernel
from firgen.codegen.fir.q15.plan import layouts_for, padded_line, plan_q15
from firgen.codegen.fir.q31.halves import halves_kernel
from firgen.codegen.fir.q31.smlal import smlal_kernel, split_terms
from firgen.codegen.fir.q31.wrapping import plan_wrapping
from firgen.codegen.fir.terms import terms_of
from firgen.codegen.model import Kernel, StagePlan, Work, struct_bytes
from firgen.fixed.fir import FixedFir
from firgen.fixed.formats import Q31
from firgen.spec.tables import CodeOptions


def plan_fir(fir: FixedFir, options: CodeOptions) -> StagePlan:
    if not (plan := plan_q15(fir, options)):
        line = plan_line(fir, options)
        tuned = _q31_kernel(fir, line, options) or compact_kernel(fir, line, options)
        kernels = (*filter(None, [tuned]), portable_kernel(fir, line, options))
        plan = StagePlan(line.members(fir.samples.c_type), kernels)
    return with_helium(plan, fir, options)


def fir_work(fir: FixedFir, options: CodeOptions) -> Work:
    """The counts are of products after folding, of taps, and of runs of neighbouring taps."""
    shape, core, size = fir.shape, options.core, options.optimize == "size"
    wide = max(fir.samples.bits, fir.coefficient_bits) > 16
    line, looped = plan_line(fir, options), size or loops(fir, options)
    if layouts := layouts_for(fir, options):
        line, looped = padded_line(layouts[-1], options)[0], bool(layouts[0].looped)
    elif wide and not core.long_multiply:
        looped = False  # The loop over halves skips zeros, as unrolled code does.
    elif fir.samples == Q31 and core.thumb and not size:
        looped = bool(split_terms(fir, options)[0])
    state = with_helium(StagePlan(line.members(fir.samples.c_type), ()), fir, options).state
    products, grid = len(terms_of(fir, fold=True)), shape.grid()
    counts = products, shape.nonzero, sum(bool(a and not b) for a, b in pairwise(shape.taps))
    if looped:
        slots = len(grid)
        counts = slots * products // max(shape.nonzero, 1), slots, slots * (grid.step > 1)
    form = "size" if size else "loop" if looped else "unrolled"
    return Work(struct_bytes(state), f"{'wide' if wide else 'narrow'} {form}", counts)


def _q31_kernel(fir: FixedFir, line: DelayLine, options: CodeOptions) -> Kernel | None:
    suited = fir.samples == Q31 and options.core.thumb and any(fir.taps)
    if not suited or not (wrapping := plan_wrapping(fir)):
        return None
    if options.core.long_multiply:
        return smlal_kernel(fir, line, wrapping, options)
    return halves_kernel(fir, line, wrapping)
