"""Reads the PTX that nvcc makes of the kernels, and says what each instruction computes.

A register holds an array with an entry for each of a warp's 32 lanes.
"""

import functools
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

LANES = 32
Lanes = np.ndarray
Registers = dict[str, Lanes]


class Instruction(NamedTuple):
    # As in ("ld", "shared", "u32").
    words: tuple[str, ...]
    results: tuple[str, ...]
    operands: tuple[str, ...]
    # The predicate that a lane needs to have, or with "!" to lack.
    guard: str | None
    # Of an address, in bytes. Its register is the first operand.
    offset: int = 0


class Code(NamedTuple):
    instructions: list[Instruction]
    labels: dict[str, int]


def parse(text: str) -> dict[str, Code]:
    """The kernels in a PTX file, by their mangled names."""
    kernels = re.findall(r"(?ms)^[.\w ]*\.entry (\w+)\(.*?^\{(.*?)^\}", text)
    return {name: _parse_body(body) for name, body in kernels}


def _parse_body(body: str) -> Code:
    code = Code([], {})
    for line in map(str.strip, re.sub("//.*", "", body).splitlines()):
        if line.endswith(":"):
            code.labels[line[:-1]] = len(code.instructions)
        elif found := re.fullmatch(r"(?:@(\S+) )?([a-z][\w.]*)\s*(.*);", line):
            code.instructions.append(_parse_instruction(*found.groups()))
    return code


def _parse_instruction(guard: str | None, name: str, rest: str) -> Instruction:
    words, offset = tuple(name.split(".")), 0
    if address := re.search(r"\[([^]+]+)\+?(-?\d*)\]", rest):
        rest, offset = rest.replace(address[0], address[1]), int(address[2] or 0)
    groups = [tuple(re.findall(r"[^\s{},|]+", g)) for g in re.findall(r"\{.*?\}|[^\s,]+", rest)]
    if words[0] in ("st", "bra", "bar", "ret"):
        return Instruction(words, (), sum(groups, ()), guard, offset)
    return Instruction(words, groups[0], sum(groups[1:], ()), guard, offset)


@functools.cache
def dtype_of(suffix: str) -> np.dtype:
    if suffix == "pred":
        return np.dtype(bool)
    return np.dtype(("int" if suffix[0] == "s" else "uint") + suffix[1:])


def reader(operand: str, dtype: np.dtype) -> Callable[[Registers], Lanes]:
    """A function that gives an operand's value in each lane."""
    if operand.startswith("%"):
        unset = np.zeros(LANES, dtype)

        def read(registers: Registers) -> Lanes:
            value = registers.get(operand, unset)
            return value if value.dtype is dtype else value.astype(dtype)

        return read
    # The only symbols are shared memory and the parameters, which both begin at address 0.
    number = int(operand.rstrip("U"), 0) if re.match(r"-?\d", operand) else 0
    constant = np.full(LANES, number % 2**64, np.uint64).astype(dtype)
    return lambda _: constant


def arithmetic(instruction: Instruction) -> Callable[[Registers], Lanes]:
    """The result of any instruction that needs neither memory nor other warps."""
    words = instruction.words
    dtype = dtype_of(words[-1])
    types = [dtype] * len(instruction.operands)
    if words[0] == "selp":
        types[2] = dtype_of("pred")
    elif words[0] == "vote":
        types[0] = dtype_of("pred")
    elif words[:2] == ("mad", "wide"):
        types[2] = _twice_as_wide(dtype)
    readers = list(map(reader, instruction.operands, types))
    function = _function(words, dtype)
    return lambda registers: function(*[read(registers) for read in readers])


def _function(words: tuple[str, ...], dtype: np.dtype) -> Callable[..., Lanes]:
    match words:
        case ("setp", comparison, _):
            return getattr(operator, comparison)
        case ("cvt", target, _):
            return lambda a: a.astype(dtype_of(target))
        case ("mul" | "mad", "lo", _):
            return lambda a, b, c=0: a * b + c
        case ("mul" | "mad", "wide", _):
            return lambda a, b, c=0: a.astype(_twice_as_wide(dtype)) * b + c
        case ("mul", "hi", _) if dtype.itemsize < 8:
            wide, bits = _twice_as_wide(dtype), 8 * dtype.itemsize
            return lambda a, b: (a.astype(wide) * b >> bits).astype(dtype)
        case ("shf", "l", "wrap", _):
            return lambda low, high, by: high << (by & 31) | low >> (32 - (by & 31))
        case ("shf", "r", "wrap", _):
            return lambda low, high, by: low >> (by & 31) | high << (32 - (by & 31))
        case ("shfl", "sync", "idx", _):
            return _shuffle
        case ("vote", "sync", "ballot", _):
            return lambda votes, _: np.packbits(votes, bitorder="little").view("<u4").repeat(LANES)
        case ("bfind", "shiftamt", "u32"):
            return lambda a: np.where(a, 32 - np.frexp(a)[1], -1).astype(np.uint32)
        case (name, *_) if name in _PLAIN:
            return _PLAIN[name]
    raise NotImplementedError(f"the simulator lacks the instruction {'.'.join(words)}")


def _twice_as_wide(dtype: np.dtype) -> np.dtype:
    return np.dtype(f"{dtype.kind}{2 * dtype.itemsize}")


def _shuffle(values: Lanes, owners: Lanes, control: Lanes, _: Lanes) -> Lanes:
    team_bits = int(control[0]) >> 8 & 31
    return values[np.arange(LANES) & team_bits | owners & (31 ^ team_bits)]


def _quotient(a: Lanes, b: Lanes) -> Lanes:
    """Towards zero. Lanes that take no part may hold a divisor of 0."""
    b = np.where(b == 0, 1, b)
    return (a - np.fmod(a, b)) // b


def _insert_bits(field: Lanes, word: Lanes, start: Lanes, length: Lanes) -> Lanes:
    mask = ((word.dtype.type(1) << length) - 1) << start
    return word & ~mask | field << start & mask


def _extract_bits(word: Lanes, start: Lanes, length: Lanes) -> Lanes:
    bits = 8 * word.dtype.itemsize
    return word << (bits - start - length) >> (bits - length)


def _reverse_bits(word: Lanes) -> Lanes:
    return (
        np.packbits(np.unpackbits(word.view(np.uint8), bitorder="little")).view(">u4").astype("u4")
    )


def _permute_bytes(low: Lanes, high: Lanes, selectors: Lanes) -> Lanes:
    pool = np.stack([low, high], -1).view(np.uint8)
    nibbles = selectors[:, None] >> np.arange(0, 16, 4, dtype=np.uint32) & 15
    chosen = np.take_along_axis(pool, nibbles & 7, -1)
    signs = np.where(chosen > 127, 255, 0).astype(np.uint8)
    return np.where(nibbles > 7, signs, chosen).view(np.uint32)[:, 0]


_PLAIN: dict[str, Any] = {
    "mov": lambda a: a,
    "cvta": lambda a: a,
    "add": np.add,
    "sub": np.subtract,
    "neg": np.negative,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "div": _quotient,
    "rem": lambda a, b: a - _quotient(a, b) * b,
    "and": np.bitwise_and,
    "or": np.bitwise_or,
    "xor": np.bitwise_xor,
    "not": np.invert,
    "shl": np.left_shift,
    "shr": np.right_shift,
    "selp": lambda a, b, choice: np.where(choice, a, b),
    "popc": lambda a: np.bitwise_count(a).astype(np.uint32),
    "bfi": _insert_bits,
    "bfe": _extract_bits,
    "prmt": _permute_bytes,
    "brev": _reverse_bits,
}
