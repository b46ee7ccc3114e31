"""Lists and ranges of numbers in options."""

import re
from argparse import ArgumentTypeError
from decimal import Decimal

from jaxstab.base import limits

_NUMBER = r"\s*[-+]?([0-9]{1,18}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?\s*"


def reals(text: str) -> list[float]:
    return list(map(float, _decimals(text)))


def integers(text: str) -> list[int]:
    values = _decimals(text)
    if fractions := [value for value in values if value != int(value)]:
        raise ArgumentTypeError(f"{fractions[0]} is not an integer")
    return list(map(int, values))


def sizes(text: str) -> list[int] | list[tuple[int, ...]]:
    """Numbers of qubits, or the sides of lattices, as in 8x8,12x12."""
    if "x" not in text:
        return integers(text)
    if not all(re.fullmatch(r"[0-9]{1,6}(x[0-9]{1,6})+", item) for item in text.split(",")):
        raise ArgumentTypeError(f"expected lattices such as 8x8,12x12, got {text!r}")
    return [tuple(map(int, item.split("x"))) for item in text.split(",")]


def count_or_sizes(text: str) -> int | list[int]:
    if not re.fullmatch(r"[0-9]{1,9}(\+[0-9]{1,9})*", text):
        raise ArgumentTypeError(f"expected a count such as 3 or sizes such as 2+2+4, got {text!r}")
    first, *others = sizes = list(map(int, text.split("+")))
    if others and sum(sizes) > limits.QUBITS:
        raise ArgumentTypeError(f"{sum(sizes):,} qubits are above the limit of {limits.QUBITS:,}")
    return sizes if others else first


def _decimals(text: str) -> list[Decimal]:
    """Decimal, so that a range's values are those that one would type."""
    values = []
    for item in text.split(","):
        parts = item.split(":")
        if len(parts) not in (1, 3) or not all(re.fullmatch(_NUMBER, part) for part in parts):
            raise ArgumentTypeError(f"{item!r} is neither a number nor FIRST:LAST:STEP")
        first, last, step = map(Decimal, parts if len(parts) == 3 else [item, item, "1"])
        if step <= 0 or not 0 <= (last - first) / step < limits.SWEEP_POINTS:
            raise ArgumentTypeError(
                f"{item!r} must rise to LAST, in under {limits.SWEEP_POINTS:,} steps"
            )
        values += [first + k * step for k in range(int((last - first) / step) + 1)]
    return values
