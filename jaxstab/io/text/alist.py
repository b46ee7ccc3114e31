"""The alist format: two sizes, two largest weights, every weight, and every list of ones."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import first_index, quote
from jaxstab.io.rows import bits_at
from jaxstab.io.source import Source

_ONLY_BITS = "only GF(2) is read from an alist, so save the matrix as CSV or .npy"


def read(source: Source) -> Any:
    """The matrix whose rows the file lists first. Many files mean its transpose."""
    entries = []
    for number, text in source.lines:
        for word in text.split():
            if not re.fullmatch("[0-9]{1,9}", word):
                raise source.error(f"{quote(word)} is not a whole number", number)
            entries.append((int(word), number))
    head = source.lines[0]
    if len(head.text.split()) == 3:
        raise source.error(f"the matrix is over GF({entries[2][0]}); {_ONLY_BITS}", head.number)
    sizes = [value for value, _ in entries[:2]]
    if len(entries) < 4 + sum(sizes):
        raise source.error("it ends before the weights of all rows and columns")

    weights = [value for value, _ in entries[4 : 4 + sum(sizes)]]
    # Zeros only pad the shorter lists.
    listed = [entry for entry in entries[4 + sum(sizes) :] if entry[0]]
    if len(listed) == 2 * sum(weights) > 0:
        raise source.error(
            "it lists a value for each entry, as a matrix over GF(4) or another field does; "
            + _ONLY_BITS
        )
    if len(listed) != sum(weights):
        raise source.error(f"the weights add up to {sum(weights)}, but it lists {len(listed)} ones")

    counts, first = sizes[0], sum(weights[: sizes[0]])
    rows, columns = _places(source, listed[:first], weights[:counts], sizes[1])
    turned_columns, turned_rows = _places(source, listed[first:], weights[counts:], sizes[0])
    places = rows * sizes[1] + columns, turned_rows * sizes[1] + turned_columns
    if (differences := np.setxor1d(*places, assume_unique=True)).size:
        entry = [int(place) + 1 for place in divmod(differences[0], sizes[1])]
        raise source.error(f"its two halves disagree on entry {entry}")
    with source.blamed():
        return bits_at(source, rows, columns, (sizes[0], sizes[1]))


def _places(
    source: Source, listed: list[tuple[int, int]], weights: list[int], width: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The row and column of each one in half of the file, from its index and line."""
    rows = np.repeat(np.arange(len(weights)), weights)
    indices = np.array([index for index, _ in listed], np.int64)
    is_new = np.zeros(len(rows), bool)
    is_new[np.unique(rows * (indices.max(initial=0) + 1) + indices, return_index=True)[1]] = True
    if faulty := first_index(~is_new | (indices > width)):
        index, number = listed[faulty[0]]
        raise source.error(f"index {index} is repeated, or outside 1..{width}", number)
    return rows, indices - 1
