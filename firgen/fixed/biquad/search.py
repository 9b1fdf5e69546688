"""A local search over the integer coefficients, bounded by steps."""

import numpy as np

from firgen.arrays import Complexes, Floats
from firgen.fixed.biquad.coefficients import Rows
from firgen.fixed.biquad.ideal_response import IdealResponse, section_gains
from firgen.fixed.biquad.lattice import obeying, steps, usable

_MOVES = 80
_PARTNERS = 8
_MOST_STEPS = 200
# The peak alone has too many corners for a descent, so gentler norms lead the way to it.
_NORMS = (2, 8, 32)
# How much a required band's excess counts beside the distance from the float response.
_EXCESS_WEIGHT = 30.0
# Frequencies times rows times steps.
_MOST_WORK = 3e7


def descents(start: Rows, scale: float, bits: int, target: IdealResponse) -> list[Rows]:
    """Where a descent from `start` stands after each of its norms.

    `scale` is the gain of the shifts before and after the sections. A step moves one section, or
    two at once when no single move helps, since one section can make up for another.
    """
    moves = [obeying(steps(2), rules)[:_MOVES] for rules in start.rules]
    if any(len(each) < _PARTNERS for each in moves):
        moves = [obeying(steps(4), rules)[:_MOVES] for rules in start.rules]
    rows, stops = start.rows.copy(), []
    budget = min(_MOST_STEPS, int(_MOST_WORK / (len(target.hz) * _MOVES * len(rows))) + 2)
    near = [usable(row + each, bits) for row, each in zip(rows, moves, strict=True)]
    gains = [section_gains(each.astype(np.float64), target.powers) for each in near]
    for norm in _NORMS:
        for _ in range(budget):
            if not (chosen := _best_step(gains, scale, target, norm)):
                break
            for k, index in chosen.items():
                rows[k] = near[k][index]
                near[k] = usable(rows[k] + moves[k], bits)
                gains[k] = section_gains(near[k].astype(np.float64), target.powers)
        stops.append(Rows(rows.copy(), start.rules))
    return stops


def _best_step(
    gains: list[Complexes], scale: float, target: IdealResponse, norm: int
) -> dict[int, int]:
    """Which neighbour each moving section takes. Neighbour 0 is the section as it stands."""
    now = np.array([each[0] for each in gains])

    def others(*moving: int) -> Complexes:
        return np.asarray(scale * np.delete(now, moving, axis=0).prod(axis=0))

    chosen, ranks = {}, []
    for k, each in enumerate(gains):
        costs = _costs(each * others(k), target, norm)
        ranks.append(np.argsort(costs, kind="stable")[:_PARTNERS])
        if costs.min() < 0.999 * costs[0]:
            chosen[k] = int(costs.argmin())
            now[k] = each[chosen[k]]
    if chosen:
        return chosen
    least = 0.999 * _costs(others()[None], target, norm)[0]
    for k in range(len(gains)):
        for other in range(k + 1, min(k + 4, len(gains))):
            pairs = gains[k][ranks[k], None] * (gains[other][ranks[other]] * others(k, other))
            costs = _costs(pairs, target, norm)
            if costs.min() < least:
                first, second = np.unravel_index(costs.argmin(), costs.shape)
                least = costs.min()
                chosen = {k: int(ranks[k][first]), other: int(ranks[other][second])}
    return chosen


def _costs(gains: Complexes, target: IdealResponse, norm: int) -> Floats:
    errors = np.abs(gains - target.ideal)
    if target.bands:
        errors += _EXCESS_WEIGHT * target.excess(np.abs(gains))
    peak = errors.max(axis=-1, keepdims=True) + 1e-300
    errors /= peak
    for _ in range(norm.bit_length() - 1):
        errors = np.square(np.maximum(errors, 1e-30))
    return np.asarray(peak[..., 0] * errors.mean(axis=-1) ** (1 / norm))
