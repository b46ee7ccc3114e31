"""Cycle notation as the paper writes it, with replicas counted from 1."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError

_ROW = re.compile(r"\s*(\([0-9,\s]*\)\s*)*")
_Cycles = list[list[str]]


def parse_cycles(rows: Iterable[str], num_replicas: int | None) -> NDArray[np.int32]:
    """The 0-based table, (q, n), of one string of cycles per party."""
    if isinstance(rows, str) or not np.iterable(rows):
        raise InputError(f'expected one string per party, such as ["(12)", "()"], got {rows!r}')
    texts = list(rows)
    written = [_tokens(text, party) for party, text in enumerate(texts)]
    read = [_split_digits(cycles) for cycles in written]
    numbers = [[[int(token) for token in cycle] for cycle in cycles] for cycles in read]
    if num_replicas is None:
        num_replicas = max((max(cycle) for cycles in numbers for cycle in cycles), default=1)
    size = as_count(
        num_replicas,
        "the number of replicas",
        minimum=1,
        maximum=limits.CYCLE_REPLICAS,
        advice="a named family, such as coxeter, needs no list",
    )

    table = np.tile(np.arange(size, dtype=np.int32), (len(texts), 1))
    for party, cycles in enumerate(numbers):
        name = f"row {party}, {texts[party]!r},"
        if size > 9 and read[party] != written[party]:
            raise InputError(
                f"{name} is ambiguous with {size} replicas: separate the numbers, as in (1 2), "
                "and write either every fixed point or none"
            )
        seen: set[int] = set()
        for cycle in cycles:
            for replica, image in zip(cycle, cycle[1:] + cycle[:1], strict=True):
                if not 1 <= replica <= size:
                    raise InputError(f"{name} has {replica}, but replicas are 1..{size}")
                if replica in seen:
                    raise InputError(f"{name} has {replica} twice")
                seen.add(replica)
                table[party, replica - 1] = min(image, size) - 1
    return table


def format_cycles(permutation: NDArray[np.int32]) -> str:
    """Every cycle, fixed points included, with spaces once a number needs two digits."""
    images = dict(enumerate(permutation.tolist()))
    separator = " " if len(images) > 9 else ""
    cycles = []
    for replica in range(len(images)):
        cycle = []
        while replica in images:
            cycle.append(str(replica + 1))
            replica = images.pop(replica)
        if cycle:
            cycles.append(f"({separator.join(cycle)})")
    return "".join(cycles)


def _tokens(text: object, party: int) -> _Cycles:
    if not isinstance(text, str) or not _ROW.fullmatch(text):
        raise InputError(f'row {party} must be cycles, such as "(12)(3)", got {text!r}')
    cycles = (re.findall("[0-9]+", cycle) for cycle in text.split(")"))
    return [cycle for cycle in cycles if cycle]


def _split_digits(cycles: _Cycles) -> _Cycles:
    """Read "(12)" as 1 and 2, unless the row lists every replica and so means twelve."""
    tokens = [token for cycle in cycles for token in cycle]
    if set(tokens) == {str(k + 1) for k in range(len(tokens))}:
        return cycles
    return [list(cycle[0]) if len(cycle) == 1 else cycle for cycle in cycles]
