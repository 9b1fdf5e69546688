"""Lays a section's sum out as C statements that no input can overflow.

The sum is split into a whole part, which goes straight to the output `y`, and a fraction, which
goes through the accumulator `acc`. Where products are too wide for the accumulator, values and
factors are cut into digits and added place by place, as in long multiplication.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from firgen.codegen.biquad.terms import Addend, Sum, Value, fits, span, sum_of, word_for
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.formats import signed_bits


@dataclass(frozen=True)
class Statement:
    """add: acc += term. whole: y += term. carry: y += acc >> bits. mask: acc keeps its low bits.
    keep: those bits join the remainder. drop: acc >>= bits."""

    op: Literal["add", "whole", "carry", "mask", "keep", "drop"]
    term: Addend | None = None
    bits: int = 0
    place: int = 0
    """The bit of the whole sum at which the term or the kept bits start."""


@dataclass(frozen=True)
class Variable:
    """An unsigned one wraps on the way, but ends on the right value."""

    bits: int
    signed: bool


@dataclass(frozen=True)
class Split:
    value: Value
    high: Value
    low: Value
    digit_bits: int


@dataclass(frozen=True)
class Body:
    """One section, unrolled around its coefficients."""

    sum: Sum
    splits: tuple[Split, ...]
    statements: tuple[Statement, ...]
    acc: Variable
    y: Variable

    @property
    def accumulates(self) -> bool:
        return any(each.op != "whole" for each in self.statements)

    @property
    def multiplies(self) -> int:
        products = sum(not each.term.is_shift for each in self.statements if each.term)
        return products + sum(name[0] == "f" for name in self.sum.reads)


def plan_body(stage: FixedBiquads, k: int, *, long_multiply: bool) -> Body:
    """The cheapest layout, on a core with or without a 32 x 32 -> 64 bit multiply."""
    total, y_bits = sum_of(stage, k), word_for(stage.state_bits)
    digits = [(64, min(total.shift, 30)), (64, 26)]
    if not long_multiply:
        digits += [(32, bits) for bits in {13, 14, 15, 16, min(total.shift, 16)}]
    layouts = [
        *(_wrapping(total, y_bits, word) for word in (32, 64)),
        *(
            _by_places(total, y_bits, word, digit_bits, centred)
            for word, digit_bits in [(32, 0), (64, 0), *sorted(digits)]
            for centred in (False, True)
            if digit_bits <= total.shift
        ),
    ]
    return min(filter(None, layouts), key=lambda body: _cost(body, long_multiply))


def _cost(body: Body, long_multiply: bool) -> float:
    """Roughly, in cycles."""
    cost = 2.0 * len(body.splits) + 0.1 * (not body.acc.signed)
    for each in body.statements:
        words = (body.y if each.op == "whole" else body.acc).bits // 32
        if each.term and not each.term.is_shift:
            wide_operands = (each.term.value.bits > 32) + (abs(each.term.factor) >= 2**31)
            cost += 4 if words == 1 else (5 + 4 * wide_operands) if long_multiply else 45
        else:
            cost += words * (2 if each.term else 1)
    return cost


def _wrapping(total: Sum, y_bits: int, word: int) -> Body | None:
    """Every term in one unsigned accumulator, which only the whole sum has to fit."""
    if total.bits > word or any(abs(term.factor) >> word for term in total.terms):
        return None
    statements = [*(Statement("add", term) for term in total.terms), *_ending(total, 0)]
    y = Variable(word if total.clamp_bits else y_bits, signed=True)
    return Body(total, (), tuple(statements), Variable(word, signed=False), y)


def _by_places(total: Sum, y_bits: int, word: int, digit_bits: int, centred: bool) -> Body | None:
    """Signed sums, place by place. If `centred`, fractions are brought within ±1/2."""
    unit = 1 << total.shift
    places: dict[int, list[Addend]] = defaultdict(list)
    whole, splits = [], []
    for term in total.terms:
        multiple = whole_part(term.factor, total.shift) if centred or not term.factor % unit else 0
        whole.append(replace(term, factor=multiple))
        fraction = replace(term, factor=term.factor - multiple * unit)
        split = split_value(term.value, digit_bits) if fraction.factor else None
        splits += [split] if split else []
        for place, product in digit_products(fraction, split, digit_bits):
            if place < total.shift:
                places[place].append(product)
            else:
                whole.append(replace(product, factor=product.factor << (place - total.shift)))
    whole = [term for term in whole if term.factor]
    statements = _accumulated(places, total, word)
    if statements is None:
        return None
    ends = [span(terms, 0, total.bias) for terms in places.values()]
    carried = sum(max(-low, high) << place for place, (low, high) in zip(places, ends, strict=True))
    carried = (carried >> total.shift) + 2
    # With no whole part, a lone carry is the output itself.
    lone = not whole and not total.clamp_bits and all(s.op != "mask" for s in statements)
    y = Variable(y_bits, lone or fits(whole, y_bits, -carried, carried))
    if total.clamp_bits and not y.signed:
        y = Variable(64, signed=True)
        if not fits(whole, 64, -carried, carried):
            return None
    statements = [*(Statement("whole", term, place=total.shift) for term in whole), *statements]
    return Body(total, tuple(splits), tuple(statements), Variable(word, signed=True), y)


def whole_part(factor: int, shift: int) -> int:
    """factor / 2**shift, to the nearest whole number."""
    return (factor + (1 << shift >> 1)) >> shift


def split_value(value: Value, digit_bits: int) -> Split | None:
    if not digit_bits or signed_bits(value.low, value.high) <= digit_bits + 1:
        return None
    ends = (value.low >> digit_bits, value.high >> digit_bits)
    high = Value(f"{value.name}_high", *ends, word_for(signed_bits(*ends)))
    return Split(value, high, Value(f"{value.name}_low", 0, (1 << digit_bits) - 1, 32), digit_bits)


def digit_products(
    term: Addend, split: Split | None, digit_bits: int
) -> Iterator[tuple[int, Addend]]:
    """The term as products of digits, each with its place."""
    high = whole_part(term.factor, digit_bits) if digit_bits else 0
    factors = [(0, term.factor - (high << digit_bits)), (digit_bits, high)]
    values = [(0, split.low), (digit_bits, split.high)] if split else [(0, term.value)]
    for value_place, value in values:
        for factor_place, factor in factors:
            if factor:
                yield value_place + factor_place, Addend(factor, value, term.label)


def _accumulated(places: dict[int, list[Addend]], total: Sum, word: int) -> list[Statement] | None:
    """Adds up the places from the lowest, carrying into y before the accumulator could overflow."""
    statements: list[Statement] = []
    at, low, high = 0, total.bias, total.bias
    if signed_bits(low, high) > word or total.shift - max(places, default=0) >= word:
        return None
    for place in sorted(places):
        if place > at and (statements or total.bias):
            statements += [*_keep(total, at, place - at), Statement("drop", bits=place - at)]
            low, high = low >> (place - at), high >> (place - at)
        at = place
        for term in places[place]:
            if not fits([term], word, low, high):
                above = total.shift - place
                statements += [Statement("carry", bits=above), Statement("mask", bits=above)]
                low, high = 0, (1 << above) - 1
                if not fits([term], word, low, high):
                    return None
            statements.append(Statement("add", term, place=place))
            low, high = span([term], low, high)
    return [*statements, *_ending(total, at)] if statements else []


def _ending(total: Sum, place: int) -> list[Statement]:
    above = total.shift - place
    return [*_keep(total, place, above), Statement("carry", bits=above)]


def _keep(total: Sum, place: int, bits: int) -> list[Statement]:
    return [Statement("keep", bits=bits, place=place)] if total.remainders else []
