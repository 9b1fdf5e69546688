"""The symmetric FIR with the least peak error, by linear programming.

The program is: minimise e, with |amplitude - desired| <= fixed + e * scale at every point of a
grid. HiGHS takes seconds on it at 500 taps, as its rows are dense, and a search solves it dozens
of times. So this is Mehrotra's interior-point method on the grid's FFTs. Every iterate keeps to
the constraints, so wherever it stops there is a filter.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from firgen.arrays import Floats, Integers
from firgen.design.grid import Grid, taps_of
from firgen.design.mask import Mask

_MOST_STEPS = 80
_RELATIVE_GAP = 1e-4
# Doubles give out about here, and no sample format reaches it.
_LEAST_STOP_GAIN = 1e-10
_STEP_SHARE = 0.99
# Each point has an upper and a lower limit.
_SIDES = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Solution:
    taps: Floats
    error: float
    """As `Mask` defines it."""
    solver: str


def linear_program(mask: Mask, offsets: Integers) -> Solution:
    """The best filter that has taps only at these offsets."""
    return _solved(mask, tuple(offsets.tolist()))


# Specs that differ only in their target or their phase, as in a sweep, pose the same programs.
@functools.lru_cache(maxsize=1024)
def _solved(mask: Mask, places: tuple[int, ...]) -> Solution:
    offsets = np.array(places)
    grid = Grid.of(mask, offsets)
    error = 2 * float(grid.errors(np.zeros(len(offsets))).max())
    # The unknowns are the cosines and then the error.
    unknowns = np.append(np.zeros(len(offsets)), error)
    slack = grid.fixed + error * grid.scale + _SIDES * grid.desired
    prices = np.tile(1 / slack.mean(axis=0), (2, 1))
    prices /= np.sum(prices * grid.scale)
    floor = _LEAST_STOP_GAIN / mask.corridor("stop").scale
    for _ in range(_MOST_STEPS):
        if np.sum(slack * prices) < _RELATIVE_GAP * unknowns[-1] or unknowns[-1] < floor:
            break
        try:
            move, slack_move, price_move = _direction(grid, slack, prices)
        except linalg.LinAlgError:
            break
        reach = _STEP_SHARE * _reach(slack, slack_move)
        unknowns, slack = unknowns + reach * move, slack + reach * slack_move
        prices = prices + _STEP_SHARE * _reach(prices, price_move) * price_move
    cosines = unknowns[:-1]
    taps = taps_of(cosines, offsets)
    taps.flags.writeable = False
    return Solution(taps, float(grid.errors(cosines).max()), "linear program")


def _direction(grid: Grid, slack: Floats, prices: Floats) -> tuple[Floats, Floats, Floats]:
    """The predictor-corrector step for the unknowns, the slacks and their prices."""
    weights = prices / slack
    normal = np.empty((len(grid.offsets) + 1,) * 2)
    normal[:-1, :-1] = grid.gram(weights.sum(axis=0))
    normal[-1] = normal[:, -1] = _pull(grid, -weights * grid.scale)
    # A wide free band leaves directions that the weights hardly see. This damps them.
    normal[np.diag_indices_from(normal)] *= 1 + 2e-14
    factor = linalg.cho_factor(normal.T, overwrite_a=True, check_finite=False)

    def towards(aim: Floats) -> tuple[Floats, Floats, Floats]:
        force = -_pull(grid, aim / slack)
        force[-1] -= 1
        move = linalg.cho_solve(factor, force, check_finite=False)
        slack_move = move[-1] * grid.scale - _SIDES * grid.amplitude(move[:-1])
        return move, slack_move, aim / slack - prices - weights * slack_move

    _, slack_move, price_move = towards(np.zeros_like(slack))
    gap = np.mean(slack * prices)
    slack_reach, price_reach = _reach(slack, slack_move), _reach(prices, price_move)
    predicted = np.mean((slack + slack_reach * slack_move) * (prices + price_reach * price_move))
    return towards(gap * (predicted / gap) ** 3 - slack_move * price_move)


def _pull(grid: Grid, values: Floats) -> Floats:
    """The transpose of the constraint matrix, times one value for each constraint."""
    return np.append(grid.project(values[0] - values[1]), -np.sum(values * grid.scale))


def _reach(values: Floats, move: Floats) -> float:
    """How much of a move, up to all of it, keeps every value positive."""
    return 1 / max(1.0, -float(np.min(move / values)))
