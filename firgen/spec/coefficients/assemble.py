"""Puts a file's groups of numbers together as one filter, and finds a use for every one."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

from firgen.spec.coefficients.model import CoefficientError, Given, Group, Row
from firgen.spec.coefficients.tables import as_recursive, full_rows, tidied

_INDEXED = re.compile(r"([^\W\d]+) *[\[(]? *(\d+) *[\])]?")


def assembled(groups: list[Group], read_table: Callable[[Group], Given]) -> Given:
    """`read_table` tells what numbers are that have no telling name."""
    if not groups[-1].rows and groups[-1].role in ("a", "gain") and any(g.rows for g in groups):
        raise CoefficientError(f"is cut off after {groups[-1].place}. Copy it again.")
    groups = [tidied(group) for group in _with_elements_joined([g for g in groups if g.rows])]
    if not groups:
        raise CoefficientError("holds no numbers. Give the coefficients, one a line.")
    if len(groups) == 1:
        return read_table(groups[0])
    counts = [group for group in groups if group.role == "count" and len(group.values) == 1]
    gains = [group for group in groups if group.role == "gain"]
    accounted = {*counts, *gains}
    lists = [g for g in groups if g not in accounted and not _only_describes(g)]
    given = _filter_of(lists, read_table)
    _check_lengths(groups)
    for count in counts:
        _check_count(count, given)
    factors = [value for group in gains for row in full_rows(group) for value in row]
    return replace(given, gains=(*given.gains, *factors))


def _filter_of(lists: list[Group], read_table: Callable[[Group], Given]) -> Given:
    roles = [group.role for group in lists]
    if len(lists) == 1:
        return read_table(lists[0])
    if lists and len(lists) % 2 == 0 and roles in (["b", "a"] * (len(lists) // 2), ["a", "b"]):
        sides = [[group for group in lists if group.role == role] for role in "ba"]
        return Given(pairs=[pair for b, a in zip(*sides, strict=True) for pair in _pairs(b, a)])
    if len(lists) == 2 and not any(group.name for group in lists):
        first, second = lists
        if len(first.rows) > 1 and all(len(row) == 6 and row[3] == 1 for row in first.rows):
            return replace(as_recursive(first), gains=tuple(_flat(second)))
        return read_table(Group("", first.line, [_flat(g) for g in lists], [g.line for g in lists]))
    if not lists:
        raise CoefficientError("holds no list of coefficients. Give them one a line.")
    unused = min(reversed(lists), key=lambda g: (g.role in ("b", "a", "sos"), len(g.values)))
    raise CoefficientError(
        f"holds more than one list or number, and {unused.place} has no part in the filter. "
        "Keep one filter, under the names b and a, or sos and g, or under none."
    )


def _pairs(b: Group, a: Group) -> list[tuple[Row, Row]]:
    """One filter or, as in MATLAB's C headers, a row of each for every section."""
    tops, bottoms = full_rows(b), full_rows(a)
    if len(tops) == len(bottoms) > 1 and {len(row) for row in (*tops, *bottoms)} == {3}:
        # A longer filter that is merely wrapped at three a line has no second a0.
        if all(row[0] == bottoms[0][0] for row in bottoms):
            return list(zip(tops, bottoms, strict=True))
        raise CoefficientError(
            f"has rows of three in {a.place} that do not all start with the same a0. Give each "
            "section its a0 = 1 or, for one filter, put all of a in one line."
        )
    return [(_flat(b), _flat(a))]


def _flat(group: Group) -> Row:
    return [value for row in full_rows(group) for value in row]


def _only_describes(group: Group) -> bool:
    """Such as "fs = 500" or "Bits: 16". A lone fraction under an unknown name may be a factor."""
    if group.role in ("remark", "lengths"):
        return len(group.values) <= 4 or group.role == "lengths"
    lone_whole = len(group.values) == 1 and group.values[0].is_integer()
    return bool(group.name) and group.role is None and lone_whole and not group.bracketed


def _with_elements_joined(groups: list[Group]) -> list[Group]:
    """Lines such as "h[0] = 0.25" and "h[1] = 0.5" become one list."""

    def array_name(group: Group) -> str | None:
        found = _INDEXED.fullmatch(group.name)
        return found[1] if found and len(group.values) == 1 and group.role != "remark" else None

    joined, starts = [], set()
    for name, run in groupby(groups, array_name):
        elements = list(run)
        if not name:
            joined += elements
            continue
        indices = [int(re.sub(r"\D", "", each.name)) for each in elements]
        starts.add(indices[0])
        if len(starts) > 1 or indices[0] > 1 or indices != [*range(indices[0], indices[-1] + 1)]:
            raise CoefficientError(
                f"lacks an element of {name[:40]}, near line {elements[0].line}. Give every one in "
                "turn, and a0 too."
            )
        joined.append(Group(name, elements[0].line))
        joined[-1].add([each.values[0] for each in elements], elements[0].line)
    return joined


def _check_lengths(groups: list[Group]) -> None:
    """MATLAB's NL and DL give the length of NUM and DEN, or of each of their rows."""
    for lengths in (group for group in groups if group.role == "lengths"):
        role = "b" if lengths.name.lower().startswith("n") else "a"
        for side in (group for group in groups if group.role == role):
            rows = side.rows if len(lengths.values) > 1 else [side.values]
            fits = len(rows) == len(lengths.values) and all(
                0 < length <= len(row) and not any(row[int(length) :])
                for length, row in zip(lengths.values, rows, strict=True)
            )
            if not fits:
                raise CoefficientError(
                    f"has other lengths in {lengths.place} than {side.place} has. Copy it again."
                )


def _check_count(count: Group, given: Given) -> None:
    sides = given.pairs[0] if given.pairs else ()
    found = [len(given.taps or given.sections or given.pairs or ()), *map(len, sides)]
    if count.values[0] not in found:
        raise CoefficientError(
            f"counts {count.values[0]:g} at {count.place}, but holds {max(found)}. "
            "Copy it again, or correct that line."
        )
