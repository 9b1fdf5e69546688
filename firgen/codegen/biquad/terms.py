"""A section's sum as products of constants and named values, with as few multiplies as it needs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from firgen.fixed.biquad.model import FixedBiquads, Section
from firgen.fixed.formats import signed_bits

_LABELS = ("b0", "b1", "b2", "-a1", "-a2")


def word_for(bits: int) -> int:
    return 32 if bits <= 32 else 64


@dataclass(frozen=True)
class Value:
    """A C variable, and the range that it is proven to keep within."""

    name: str
    low: int
    high: int
    bits: int
    """The width of its type."""
    parts: tuple["Addend", ...] = ()
    """What it is the sum of, if it is one."""

    @property
    def words(self) -> str:
        """As in "y1" or "(x + 2 x1 + x2)"."""
        signs = {1: "+ ", -1: "- ", 2: "+ 2 ", -2: "- 2 "}
        parts = " ".join(signs[part.factor] + part.value.name for part in self.parts)
        return f"({parts.removeprefix('+ ')})" if parts else self.name


@dataclass(frozen=True)
class Addend:
    factor: int
    value: Value
    label: str = ""
    """The coefficient that the factor comes from, as the stage's legend names it."""

    @property
    def is_shift(self) -> bool:
        return abs(self.factor).bit_count() == 1

    @property
    def expanded(self) -> list["Addend"]:
        """The same, over the section's own variables."""
        parts = self.value.parts
        return [replace(part, factor=self.factor * part.factor) for part in parts] or [self]

    @property
    def names(self) -> set[str]:
        return {term.value.name for term in self.expanded}


def span(terms: Iterable[Addend], low: int = 0, high: int = 0) -> tuple[int, int]:
    """The range of a value from `low` to `high` plus any of the terms."""
    for term in terms:
        ends = (term.factor * term.value.low, term.factor * term.value.high)
        low, high = low + min(0, *ends), high + max(0, *ends)
    return low, high


def fits(terms: Sequence[Addend], bits: int, low: int = 0, high: int = 0) -> bool:
    """Whether adding the terms cannot overflow. C subtracts a negative term's magnitude."""
    magnitudes = (span([Addend(abs(term.factor), term.value)]) for term in terms)
    return all(signed_bits(*ends) <= bits for ends in (span(terms, low, high), *magnitudes))


@dataclass(frozen=True)
class Sum:
    """A section's output: (bias + terms) >> shift, saturated if it can reach its clamp."""

    section: Section
    clamp_bits: int | None
    terms: tuple[Addend, ...]
    bias: int
    shift: int
    bits: int
    """The width that the whole sum fits."""

    def traced(self, label: str, constant: int) -> str:
        """How a constant in the code follows from a coefficient, as in "-a1 * 2^2 = 1234"."""
        coefficient = self.section.named(0).get(label.lstrip("-"), constant)
        up = abs(constant).bit_length() - abs(coefficient).bit_length()
        scale = f" * 2^{up}" if up > 0 else f" / 2^{-up}" if up else ""
        return f"{label}{scale} = {constant}"

    @property
    def reads(self) -> set[str]:
        return {name for term in self.terms for name in term.names}

    @property
    def remainders(self) -> int:
        """How many past remainders it needs."""
        return max((int(name[1]) for name in self.reads if name[0] in "ef"), default=0)


def sum_of(stage: FixedBiquads, k: int) -> Sum:
    """Section k's sum over x, x1, x2, y1, y2 and the remainders e1 and e2.

    With fractional error feedback, f1 and f2 stand for the remainders' floored products.
    """
    section, bits = stage.sections[k], word_for(stage.state_bits)
    bias, coefficients = stage.bias(section), (*section.b, -section.a[0], -section.a[1])
    # Zeros at the end of every coefficient would only widen the products.
    idle = stage.idle_bits(section)
    shift = stage.shift - idle
    values = [Value(name, *stage.signal_range(k), bits) for name in ("x", "x1", "x2")]
    values += [Value(name, *stage.signal_range(k + 1), bits) for name in ("y1", "y2")]
    terms = list(map(Addend, [c >> idle for c in coefficients], values, _LABELS))
    errors = []
    for age, factor in enumerate(section.error_feedback, 1):
        if stage.error_shift and factor:
            terms.append(Addend(1, Value(f"f{age}", min(factor, 0), max(factor, 0), 32)))
        elif shift:
            remainder = Value(f"e{age}", 0, (1 << shift) - 1, word_for(stage.shift + 1))
            errors.append(Addend(factor, remainder, f"k{age}"))
    signals, small = terms[:5], terms[5:]
    gathered = (*_gathered(errors, ["errors"]), *small, *_gathered(signals, ["u", "v"]))
    clamp_bits = stage.clamp_bits if stage.bounds.clamps[k] else None
    width = signed_bits(*stage.accumulator_range(k)) - idle
    return Sum(section, clamp_bits, gathered, bias >> idle, shift, width)


def _gathered(terms: list[Addend], names: list[str]) -> list[Addend]:
    """Terms whose factors are in the ratio ±1 or ±2 share one multiply, where their sum fits."""
    terms, gathered = [term for term in terms if term.factor], []
    while terms:
        size = min(abs(term.factor) for term in terms)
        kin = [term for term in terms if abs(term.factor) in (size, 2 * size)]
        base = next(term for term in kin if abs(term.factor) == size)
        parts = tuple(replace(term, factor=term.factor // base.factor) for term in kin)
        if len(kin) > 1 and fits(parts, base.value.bits):
            total = Value(names.pop(0), *span(parts), base.value.bits, parts)
            gathered.append(replace(base, value=total))
        else:
            kin = [base]
            gathered.append(base)
        terms = [term for term in terms if term not in kin]
    # The new input comes last, as it is the last to be ready.
    return sorted(gathered, key=lambda term: "x" in term.names)
