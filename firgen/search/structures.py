"""The structures that the method "auto" tries, each at its least size."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firgen.design.biquad import FloatBiquads
from firgen.design.elliptic import elliptic_sections
from firgen.design.mask import Mask
from firgen.design.model import Design
from firgen.design.sparse import interpolated_masks, strided_masks
from firgen.errors import FirgenError
from firgen.fixed.model import Part
from firgen.fixed.quantize import quantize
from firgen.fixed.round_fir import round_fir
from firgen.search.firs import (
    shortest_equiripple,
    shortest_half_band,
    shortest_minimum_phase,
    still_a_filter,
    thinned,
)
from firgen.search.length import lengths_for
from firgen.search.limits import Costs, costs_of
from firgen.search.parts import fir_part, strided
from firgen.search.running_sums import high_edge, low_edge, sum_chains, sums_part
from firgen.search.trial import Rounder, Trial
from firgen.spec import Spec
from firgen.spec.requirements import MOST_TAPS

# Taps from first to last, zeros included: each is a sample of RAM.
_LONGEST_SPAN = 32_767
_STRIDES_TRIED = 3
_INTERPOLATIONS_TRIED = 2
_LONGEST_THINNED = 1200
_LONGEST_MINIMUM_PHASE = 300
# Thinning needs slack, which a longer filter has.
_THINNING_SLACKS = (0.1, 0.3)
# Notches in series are tried while their taps, by the estimate, stay under this.
_LONGEST_SERIES = 2500
# An FIR this short is designed even if it cannot win, so that the report can compare it.
# Direct FIRs, alone or in series, are what users know, so they are compared for longer.
_ALWAYS_TRIED, _LONGEST_COMPARED = 120, 600
# Even when thinned, an FIR keeps this share of the taps that Kaiser's estimate gives it.
_LEAST_SHARE = 0.4


class _Prototype(NamedTuple):
    """An FIR, and its mask, before it is spread out to its stride."""

    stride: int
    mask: Mask
    trial: Trial


@dataclass
class Structures:
    """Each method gives the parts of one structure: none where it does not apply."""

    mask: Mask
    outline: Design
    rounder: Rounder
    spec: Spec
    rival: Costs | None = None
    """The costs of the best part so far that meets every demand."""

    def by_name(self, *, linear_phase: bool) -> dict[str, Callable[[], list[Part]]]:
        """Those that are quick to design come first, as they may spare the search for the rest."""
        structures = {
            "running-sums": self.running_sums,
            "biquads": self.biquads,
            "strided": self.strided,
            "interpolated": self.interpolated,
            "direct": self.direct,
            "half-band": self.half_band,
            "thinned": self.thinned,
            "series": self.series,
            "minimum-phase": self.minimum_phase,
        }
        if linear_phase:
            del structures["biquads"], structures["minimum-phase"]
        return structures

    def direct(self) -> list[Part]:
        if not self._direct:
            return []
        trial = still_a_filter(self._direct, self.mask, self.rounder)
        return [self._part([trial], f"direct FIR, {len(trial.taps)} taps")]

    def strided(self) -> list[Part]:
        return [self._single(trial, stride, "FIR") for stride, _, trial in self._prototypes]

    def interpolated(self) -> list[Part]:
        parts = []
        for stride, masks in list(interpolated_masks(self.mask).items())[:_INTERPOLATIONS_TRIED]:
            if self._saves(sum(mask.usual_length() for mask in masks)):
                plain, sharp = self._shortest(masks[0], 1), self._shortest(masks[1], stride)
                words = f"FIR of {len(plain.taps)} taps, then one in z^{stride}, {_count(sharp)}"
                parts.append(self._part([plain, strided(sharp, stride)], words))
        return parts

    def half_band(self) -> list[Part]:
        (low, high), *others = self.mask.transitions
        middle = self.mask.nyquist / 2
        # It halves the taps, but its transition is centred on the middle, which may narrow it.
        if others or min(middle - low, high - middle) < (high - low) / 4:
            return []
        if not self._may_win(self.mask.usual_length(), halved=True):
            return []
        trial = shortest_half_band(self.mask, self.rounder)
        return [self._single(trial, 1, "half-band FIR")]

    def thinned(self) -> list[Part]:
        """The single FIR with the fewest taps, made longer and then thinned out."""
        if not self._shortest_single:
            return []
        stride, mask, single = self._shortest_single
        length = len(single.taps)
        if not single.meets or length > _LONGEST_THINNED or not self._may_win(length):
            return []
        fewest, parts = np.count_nonzero(single.fir.taps), []
        for longer in sorted({length + 2 * round(length * more / 2) for more in _THINNING_SLACKS}):
            trial = thinned(mask, longer, self.rounder)
            if trial.meets and (count := np.count_nonzero(trial.fir.taps)) < fewest:
                fewest = count
                parts.append(self._single(trial, stride, "thinned FIR"))
        return parts

    def minimum_phase(self) -> list[Part]:
        if not self._shortest_single:
            return []
        stride, mask, single = self._shortest_single
        if not (2 < len(single.taps) <= _LONGEST_MINIMUM_PHASE and self._may_win(len(single.taps))):
            return []
        trial = shortest_minimum_phase(mask, len(single.taps), self.rounder)
        return [self._single(trial, stride, "minimum-phase FIR")] if trial.meets else []

    def series(self) -> list[Part]:
        """A filter for each notch, each at its own best stride."""
        if len(self.outline.notches_hz) < 2 or len(self.mask.stops) < 2:
            return []
        share, chosen = self.mask.shared(len(self.mask.stops)), []
        for stop in self.mask.stops:
            notch = replace(share, stops=(stop,))
            options = {1: notch, **strided_masks(notch)}
            chosen.append(min(options.items(), key=lambda item: item[1].usual_length()))
        taps = sum(mask.usual_length() for _, mask in chosen)
        if taps > _LONGEST_SERIES or not (taps <= _LONGEST_COMPARED or self._may_win(taps)):
            return []
        trials = [strided(self._shortest(mask, stride), stride) for stride, mask in chosen]
        return [self._part(trials, f"{len(trials)} FIRs in series, {_count(*trials)}")]

    def running_sums(self) -> list[Part]:
        chains = sum_chains(self.mask, self.spec.fixed_point)
        return [sums_part(self.outline, chain) for chain in chains] or self._sums_then_fir()

    def _sums_then_fir(self) -> list[Part]:
        """A band-pass whose low edge is made by running sums, and its high edge by an FIR."""
        options = self.spec.fixed_point
        # The search for the fewest bits takes a part's stages to be all of one kind.
        if not (edge := low_edge(self.mask)) or options.coefficient_bits == "auto":
            return []
        lowpasses = {chain: high_edge(self.mask, chain) for chain in sum_chains(edge, options)}
        return [
            sums_part(self.outline, chain, then=self._shortest(mask, 1))
            for chain, mask in lowpasses.items()
            if self._saves(mask.usual_length())
        ]

    def biquads(self) -> list[Part]:
        parts = []
        for extra_order in range(2):
            sections = elliptic_sections(self.mask, extra_order=extra_order)
            plural = "s" if len(sections) > 1 else ""
            summary = f"{self.outline.summary}, {len(sections)} elliptic biquad{plural}"
            design = replace(self.outline, stages=(FloatBiquads(sections),), summary=summary)
            try:
                parts.append(quantize(design, self.spec))
            except FirgenError:
                # Its poles are too slow for a range proof. An FIR may still do.
                break
            # Only an odd order has a zero at DC.
            leaks = self.mask.dc_gain == 0 and not self.mask.holds_dc(parts[-1].stages)
            if self.mask.excess(parts[-1].stages) <= 1 and (extra_order or not leaks):
                return parts[-1:]
        return parts[:1]

    @cached_property
    def _direct(self) -> Trial | None:
        taps = self.mask.usual_length()
        wanted = taps <= _LONGEST_COMPARED or self._may_win(taps)
        return self._shortest(self.mask, 1) if wanted else None

    @cached_property
    def _prototypes(self) -> list[_Prototype]:
        return [
            _Prototype(stride, mask, self._shortest(mask, stride))
            for stride, mask in list(strided_masks(self.mask).items())[:_STRIDES_TRIED]
            if self._saves(mask.usual_length())
        ]

    @property
    def _shortest_single(self) -> _Prototype | None:
        direct = [_Prototype(1, self.mask, self._direct)] if self._direct else []
        return min(
            [*direct, *self._prototypes],
            key=lambda each: (not each.trial.meets, len(each.trial.taps)),
            default=None,
        )

    def _shortest(self, mask: Mask, stride: int) -> Trial:
        # At a stride, an even length would turn every other copy of the pass band upside down.
        lengths = lengths_for(mask, min(MOST_TAPS, _LONGEST_SPAN // stride), odd=stride > 1)
        return shortest_equiripple(mask, self.rounder, lengths)

    def _saves(self, taps: int) -> bool:
        return taps < min(self.mask.usual_length(), 1.2 * MOST_TAPS) and self._may_win(taps)

    def _may_win(self, taps: int, *, halved: bool = False) -> bool:
        """Whether an FIR of about so many taps is quick to find, or might beat the rival."""
        if not self.rival or taps <= _ALWAYS_TRIED:
            return True
        if taps > 1.2 * MOST_TAPS:
            return False
        fewest = round(_LEAST_SHARE * taps / (1 + halved))
        least = round_fir(np.hanning(fewest) / 2, self.spec.fixed_point)
        optimize = self.spec.code.optimize
        costs = costs_of(Part(self.outline, (least,)), self.spec)
        return costs.in_order(optimize) < self.rival.in_order(optimize)

    def _single(self, trial: Trial, stride: int, kind: str) -> Part:
        where = f" in z^{stride}" if stride > 1 else ""
        return self._part([strided(trial, stride)], f"{kind}{where}, {_count(trial)}")

    def _part(self, trials: list[Trial], words: str) -> Part:
        return fir_part(self.outline, trials, words)


def _count(*trials: Trial) -> str:
    return f"{sum(np.count_nonzero(trial.fir.taps) for trial in trials)} non-zero taps"
