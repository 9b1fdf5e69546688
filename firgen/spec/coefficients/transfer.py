"""Turns b and a, the numerator and denominator that `lfilter` takes, into a stage's keys."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
from scipy import signal

from firgen.spec.biquad import MAX_ORDER
from firgen.spec.coefficients.model import CoefficientError, Row

# What printing 15 digits can do to a coefficient, with some to spare.
_PRINTED = 2e-14
# The response may move by this share when the last bit of a coefficient does.
_MOST_DOUBT = 0.1
_AS_SECTIONS = 'Export it as second-order sections: output="sos" in SciPy, zp2sos in MATLAB.'


def is_recursive(a: Row) -> bool:
    return any(a[1:])


def is_stable_denominator(a: Row) -> bool:
    return _is_scaled(a) and len(a) <= MAX_ORDER + 1 and bool(np.all(np.abs(np.roots(a)) < 1))


def taps_of(b: Row, a: Row) -> Row:
    _check_start(a)
    if is_recursive(a):
        raise CoefficientError(
            "holds more than one list, in rows or columns: b and a of a recursive filter. "
            'Set type = "biquad".'
        )
    return [value / a[0] for value in b]


def sections_of(b: Row, a: Row) -> list[Row]:
    """SciPy's SOS rows with the same response."""
    _check_start(a)
    b, a = (list(np.trim_zeros(side, "b")) for side in (b, a))
    if not b:
        raise CoefficientError("has only zeros in b, so it gives only silence.")
    if (order := max(len(b), len(a)) - 1) <= 2:
        return [[*b, 0.0, 0.0][:3] + [*a, 0.0, 0.0][:3]]
    if order > MAX_ORDER:
        way_out = _AS_SECTIONS if len(a) > 3 else 'Give b as a stage of type = "fir".'
        raise CoefficientError(f"has b and a of order {order}. The limit is {MAX_ORDER}. {way_out}")
    core = list(np.trim_zeros(b, "f"))
    if not _is_scaled(core):
        raise CoefficientError(f"has a b that starts with {core[0]:g}. Make that 0.")
    poles = _checked_poles(a)
    rows: list[Row] = signal.zpk2sos(_zeros(core), poles, core[0] / a[0]).tolist()
    # Leading zeros of b are a delay, which its roots do not show.
    pairs, single = divmod(len(b) - len(core), 2)
    return rows + [[0.0, 0, 1, 1, 0, 0]] * pairs + [[0.0, 1, 0, 1, 0, 0]] * single


def _is_scaled(side: Row) -> bool:
    """Whether it can be divided by its first number."""
    return bool(side) and 1e-100 < abs(side[0]) > 1e-30 * max(map(abs, side)) < 1e70


def _check_start(a: Row) -> None:
    if not _is_scaled(a):
        raise CoefficientError(
            "has an a that starts with 0. It starts with a0, which is usually 1."
        )


def _checked_poles(a: Row) -> list[complex]:
    poles = np.roots(a)
    if (radius := np.abs(poles).max(initial=0)) >= 1:
        raise CoefficientError(
            f"is unstable as b and a: it has a pole at radius {radius:.6g}. At such an order, "
            f"rounding alone can do that. {_AS_SECTIONS}"
        )
    nearest = np.exp(1j * np.angle(poles))
    least = abs(a[0]) * np.abs(nearest[:, None] - poles).prod(axis=1).min(initial=np.inf)
    if np.finfo(float).eps * np.abs(a).sum() > _MOST_DOUBT * least:
        raise CoefficientError(
            f"has poles so close together that no digits of b and a can place them. {_AS_SECTIONS}"
        )
    return list(poles)


def _zeros(b: Row) -> list[complex]:
    """Zeros at DC and Nyquist are divided out first: a root finder would scatter a repeated one."""
    rest, sizes = [Fraction(value) for value in b], [abs(value) for value in b]
    zeros: list[complex] = []
    for root in (1, -1):
        while len(rest) > 1:
            quotient = [rest[0]]
            for value in rest[1:]:
                quotient.append(root * quotient[-1] + value)
            remainder = quotient.pop()
            *grown, size = accumulate(sizes)
            if abs(remainder) > _PRINTED * size:
                break
            zeros.append(root)
            rest, sizes = quotient, grown
    return [*zeros, *np.roots([float(value) for value in rest])]
