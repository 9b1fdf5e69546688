"""The short sequences that put a constant in a register, or add one to it."""

from firgen.codegen.thumb.ops import Bits, Op, is_low, op


def wrapped(value: int) -> int:
    """What a register that is given `value` holds, as a signed number."""
    return (value + 2**31) % 2**32 - 2**31


def thumb1_constant(register: str, value: int, held: int | None = None) -> list[Op]:
    """Few 16-bit instructions that leave `value` in a register, which may hold a known one."""
    if value < 0:
        fresh = [*thumb1_constant(register, -value), op("negs", register, register)]
    elif value < 256:
        fresh = [op("movs", register, value)]
    elif value % 256 == 0 or value // (value & -value) < 256:
        zeros = (value & -value).bit_length() - 1
        fresh = [*thumb1_constant(register, value >> zeros), op("lsls", register, register, zeros)]
    else:
        fresh = [*thumb1_constant(register, value & ~255), op("adds", register, value & 255)]
    ways = [fresh]
    if held is not None and abs(value - held) <= 2 * 255:
        ways.append(thumb1_add(register, value - held))
    if held is not None and abs(value + held) <= 2 * 255:
        ways.append([op("negs", register, register), *thumb1_add(register, value + held)])
    return min(ways, key=len)


def thumb1_add(register: str, amount: int) -> list[Op]:
    name = "adds" if amount > 0 else "subs"
    return [op(name, register, min(left, 255)) for left in range(abs(amount), 0, -255)]


def thumb2_constant(register: str, value: int) -> list[Op]:
    if 0 <= value < 256 and is_low(register):
        return [op("movs", register, value)]
    if 0 <= value < 2**16:
        return [op("movw", register, value)]
    top, bottom = divmod(value % 2**32, 2**16)
    return [op("movw", register, Bits(bottom)), op("movt", register, Bits(top))]


def thumb2_add(target: str, source: str, amount: int) -> Op:
    """For an amount within 4095."""
    if target == source and is_low(target) and abs(amount) < 256:
        return op("adds" if amount > 0 else "subs", target, abs(amount))
    return op("addw" if amount > 0 else "subw", target, source, abs(amount))
