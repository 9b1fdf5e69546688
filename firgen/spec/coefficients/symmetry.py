"""Finds what is no tap among unnamed numbers: most filters are symmetric, and it spoils that."""

import math

import numpy as np

from firgen.spec.coefficients.model import CoefficientError, Row

_OR_BRACKETS = "If all are the taps of one filter, put them in brackets."


def taps_among(rows: list[Row], first_line: int) -> Row:
    """The rows as one list, without a count above it."""
    joined = [value for row in rows for value in row]
    if len(rows) == 1 or _is_mirrored(joined):
        return joined
    if len(rows[0]) == 1 and _counts(joined[0], joined[1:]):
        return joined[1:]
    if len(rows[0]) == 1 and _is_design(joined[1:]) and _dwarfs(joined[0], joined[1:]):
        raise CoefficientError(
            f"has {joined[0]:g} in line {first_line}, above {len(joined) - 1} taps that it does "
            f"not count. Delete it. {_OR_BRACKETS}"
        )
    if len(rows) == 2 and rows[0][0] == 1 and not any(rows[0][1:]) and _is_design(rows[1]):
        raise CoefficientError(f"seems to have a above b. Swap them. {_OR_BRACKETS}")
    *taps, last = np.trim_zeros(joined, "b") or [0.0]
    if last == 1 and _is_design(taps):
        raise CoefficientError(
            f"seems to have a = 1 below {len(taps)} taps. Delete it. {_OR_BRACKETS}"
        )
    columns = [list(column) for column in zip(*rows, strict=False)]
    if len(set(map(len, rows))) == 1 and any(all(map(_is_design, way)) for way in (rows, columns)):
        raise CoefficientError(f"seems to hold several filters. Keep one. {_OR_BRACKETS}")
    return joined


def _is_mirrored(taps: Row) -> bool:
    """Symmetric or antisymmetric, also where a design left only rounding errors."""
    sizes = [abs(tap) for tap in taps]
    noise = 1e-12 * max(sizes)
    return all(math.isclose(*pair, abs_tol=noise) for pair in zip(sizes, sizes[::-1], strict=True))


def _has_fractions(taps: Row) -> bool:
    return not all(tap.is_integer() for tap in taps)


def _is_design(taps: Row) -> bool:
    return len(taps) > 2 and len(set(taps)) > 1 and _has_fractions(taps) and _is_mirrored(taps)


def _counts(first: float, taps: Row) -> bool:
    """One sign beside the number itself could be chance, as in 3, 1, 2, 1."""
    if not first == len(taps) > 2:
        return False
    return _is_mirrored(taps) + _has_fractions(taps) + (first >= 8) > 1


def _dwarfs(first: float, taps: Row) -> bool:
    return first.is_integer() and first > max(4 * sum(map(abs, taps)), 2)
