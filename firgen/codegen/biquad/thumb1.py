"""A cascade's step for Cortex-M0, whose multiply gives only 32 bits.

A wide sum is long multiplication in 15-bit digits. Each value is cut once, and its products go to
three sums at once: the low digit, the middle digit and the output.
"""

from firgen.codegen.biquad.placement import Placed, UnsuitedError, headed, placed
from firgen.codegen.biquad.statements import digit_products, split_value, whole_part
from firgen.codegen.biquad.terms import Addend, Value, span
from firgen.codegen.thumb.constants import thumb1_constant
from firgen.codegen.thumb.ops import Address, Op, Registers, Routine, noted, op
from firgen.fixed.biquad.model import FixedBiquads
from firgen.fixed.formats import signed_bits

_STATE, _Y, _LOW, _MIDDLE, _VALUE, _HIGH, _FACTOR, _SPARE = (f"r{k}" for k in range(8))
_X = "r12"
_DIGIT_BITS = 15
_LONGEST_OFFSET = 124


def step_routine(stage: FixedBiquads) -> Routine:
    """T step(state *s, T sample)"""
    if stage.accumulator_bits <= 32:
        # With one sum and no digits, compilers do as well.
        raise UnsuitedError
    saved = (_VALUE, _HIGH, _FACTOR, _SPARE)
    ops = [op("push", Registers((*saved, "lr")))]
    ops += [op("lsls", _Y, _Y, stage.input_shift)] * (stage.input_shift > 0)
    for section in placed(stage):
        ops += headed(section.note, _SectionWriter(section).section())
    ops += noted("The output", [op("ldr", _LOW, Address(_STATE, 0))])
    ops += [op("stmia", f"{_STATE}!", Registers((_Y, _LOW))), *_output(stage)]
    roles = {
        "state": [_STATE],
        "a section's input": [_X],
        "its output": [_Y],
        "lower digits": [_LOW, _MIDDLE],
    }
    return Routine([*ops, op("pop", Registers((*saved, "pc")))], roles)


def _output(stage: FixedBiquads) -> list[Op]:
    right = stage.output_shift
    ops = []
    if stage.output_bias:
        ops += [op("asrs", _Y, _Y, right - 1)] * (right > 1) + [op("adds", _Y, 1)]
        right = 1
    if not stage.can_saturate:
        return [*ops, op("asrs" if right > 0 else "lsls", "r0", _Y, abs(right))]
    ops += [op("asrs", _Y, _Y, right)] * (right > 0)
    return [*ops, *_saturate("r0", stage.samples.bits, max(0, -right))]


def _saturate(target: str, bits: int, left: int) -> list[Op]:
    """target = y << left, saturated to `bits`."""
    up = 32 - bits + left
    return [
        op("lsls", _LOW, _Y, up),
        op("asrs", _MIDDLE, _LOW, up),
        op("cmp", _MIDDLE, _Y),
        op("beq", "1f"),
        op("lsrs", _Y, _Y, 31),
        *thumb1_constant(_LOW, 2**31),
        op("subs", _LOW, 1),
        op("adds", _LOW, _LOW, _Y),
        Op("1"),
        op("asrs", target, _LOW, 32 - bits) if bits < 32 else op("movs", target, _LOW),
    ]


class _SectionWriter:
    """Writes one section. It finds the state at r0 and its input in r1, and leaves them ready for
    the next."""

    def __init__(self, section: Placed) -> None:
        self._section, self._sum = section, section.sum
        self._digit_bits = min(_DIGIT_BITS, section.sum.shift)
        self._ops: list[Op] = [op("mov", _X, _Y)]
        self._ranges: dict[str, tuple[int, int]] = {}
        """What each sum holds so far. One that is missing has not been started."""
        self._factor: int | None = None

    def section(self) -> list[Op]:
        total, clamp_bits = self._sum, self._sum.clamp_bits
        if not total.shift or (clamp_bits and total.bits - total.shift > 32):
            raise UnsuitedError
        self._accumulate()
        if clamp_bits and clamp_bits < 32:
            self._ops += _saturate(_Y, clamp_bits, 0)
        self._ops += [op("mov", _LOW, _X), op("ldr", _MIDDLE, Address(_STATE, 0))]
        return [*self._ops, op("stmia", f"{_STATE}!", Registers((_LOW, _MIDDLE)))]

    def _accumulate(self) -> None:
        digit_bits = self._digit_bits
        self._start(_LOW, self._sum.bias % (1 << digit_bits))
        self._start(_MIDDLE, self._sum.bias >> digit_bits)
        for term in self._sum.terms:
            self._term(term)
        self._start(_LOW, 0, always=True)
        self._carry(_LOW, keep=bool(self._sum.remainders))
        self._carry(_MIDDLE, keep=bool(self._sum.remainders))
        if self._sum.remainders:
            self._ops += [op("lsls", _MIDDLE, _MIDDLE, digit_bits), op("orrs", _LOW, _MIDDLE)]
            self._keep(_LOW)

    def _term(self, term: Addend) -> None:
        shift, digit_bits = self._sum.shift, self._digit_bits
        start = len(self._ops)
        self._load(term.value)
        multiple = whole_part(term.factor, shift)
        fraction = Addend(term.factor - (multiple << shift), term.value)
        if multiple:
            self._multiply([(_Y, multiple, _VALUE, (0, 0))], spend=not fraction.factor)
        split = split_value(term.value, digit_bits) if fraction.factor else None
        if split:
            self._ops.append(op("asrs", _HIGH, _VALUE, digit_bits))
            self._mask(_VALUE, digit_bits)
        products = []
        for place, each in digit_products(fraction, split, digit_bits):
            source = _HIGH if split and each.value is split.high else _VALUE
            target = _Y if place >= shift else _MIDDLE if place else _LOW
            factor = each.factor << max(0, place - shift)
            products.append((target, factor, source, span([each])))
        self._multiply(sorted(products, key=lambda product: abs(product[1])))
        high = whole_part(fraction.factor, digit_bits)
        digits = (
            (multiple, shift),
            (high, digit_bits),
            (fraction.factor - (high << digit_bits), 0),
        )
        parts = " + ".join(f"{digit} * 2^{place}" for digit, place in digits if digit)
        note = f"{self._sum.traced(term.label, term.factor)} = {parts.replace('+ -', '- ')}"
        self._ops[start:] = noted(f"{note}, times {term.value.words}", self._ops[start:])

    def _multiply(
        self, products: list[tuple[str, int, str, tuple[int, int]]], *, spend: bool = True
    ) -> None:
        """Adds factor * source to each target, overwriting an operand once it is not needed."""
        for k, (target, factor, source, ends) in enumerate(products):
            size, later = abs(factor), products[k + 1 :]
            if size == 1:
                result = source
            elif size.bit_count() == 1:
                self._ops.append(op("lsls", result := _SPARE, source, size.bit_length() - 1))
            else:
                if size != self._factor:
                    self._ops += thumb1_constant(_FACTOR, size)
                self._factor = size
                if all(abs(each[1]) != size for each in later):
                    result, other, self._factor = _FACTOR, source, None
                elif spend and all(each[2] != source for each in later):
                    result, other = source, _FACTOR
                else:
                    result, other = _SPARE, _FACTOR
                    self._ops.append(op("movs", result, source))
                self._ops.append(op("muls", result, other, result))
            self._add(target, result, ends, negated=factor < 0)

    def _add(self, target: str, source: str, ends: tuple[int, int], *, negated: bool) -> None:
        """`ends` is the range of what is added. The output may wrap, so its range is unused."""
        if target not in self._ranges:
            self._ops.append(op("negs" if negated else "movs", target, source))
            self._ranges[target] = ends
        else:
            if self._overflows(target, ends):
                # The carry needs a register, and every one may be in use.
                self._ops.append(op("mov", "lr", _SPARE))
                self._carry(target, keep=True)
                self._ops.append(op("mov", _SPARE, "lr"))
            low, high = self._ranges[target]
            self._ops.append(op("subs" if negated else "adds", target, target, source))
            self._ranges[target] = (low + ends[0], high + ends[1])
        if self._overflows(target, (0, 0)):
            raise UnsuitedError

    def _overflows(self, target: str, ends: tuple[int, int]) -> bool:
        low, high = self._ranges.get(target, (0, 0))
        return target != _Y and signed_bits(low + ends[0], high + ends[1]) > 32

    def _carry(self, source: str, *, keep: bool) -> None:
        """Moves what lies above a digit into the next sum. With `keep`, the digit stays."""
        bits = self._digit_bits if source == _LOW else self._sum.shift - self._digit_bits
        target = _MIDDLE if source == _LOW else _Y
        ends = (self._ranges[source][0] >> bits, self._ranges[source][1] >> bits)
        if self._overflows(target, ends):
            self._carry(target, keep=True)
        self._ops.append(op("asrs", _SPARE, source, bits) if bits else op("movs", _SPARE, source))
        self._add(target, _SPARE, ends, negated=False)
        if keep:
            self._mask(source, bits)
            self._ranges[source] = (0, (1 << bits) - 1)

    def _start(self, target: str, value: int, *, always: bool = False) -> None:
        if target not in self._ranges and (value or always):
            self._ops += thumb1_constant(target, value)
            self._ranges[target] = (value, value)

    def _mask(self, register: str, bits: int) -> None:
        shifts = [op(name, register, register, 32 - bits) for name in ("lsls", "lsrs")]
        self._ops += shifts if bits else [op("movs", register, 0)]

    def _load(self, value: Value) -> None:
        """Leaves a variable, or a sum of them, in the register for values."""
        first, *others = sorted(Addend(1, value).expanded, key=lambda part: part.factor != 1)
        self._fetch(_VALUE, first.value.name)
        for part in others:
            self._fetch(_HIGH, part.value.name)
            name = "adds" if part.factor > 0 else "subs"
            self._ops += [op(name, _VALUE, _VALUE, _HIGH)] * abs(part.factor)

    def _fetch(self, register: str, name: str) -> None:
        if name == "x":
            self._ops.append(op("mov", register, _X))
        else:
            self._access("ldr", register, name)

    def _keep(self, register: str) -> None:
        if self._sum.remainders == 2:
            self._access("ldr", _VALUE, "e1")
            self._access("str", _VALUE, "e2")
        self._access("str", register, "e1")

    def _access(self, mnemonic: str, register: str, name: str) -> None:
        start = {"x": 0, "y": 8, "e": self._section.remainder - self._section.history}[name[0]]
        offset = start + 4 * (int(name[1]) - 1)
        if offset <= _LONGEST_OFFSET:
            self._ops.append(op(mnemonic, register, Address(_STATE, offset)))
        else:
            self._ops += thumb1_constant(_SPARE, offset)
            self._ops.append(op(mnemonic, register, f"[{_STATE}, {_SPARE}]"))
