"""The alist format: two sizes, two largest weights, every weight, and every list of ones."""

import itertools
import re

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.io.source import Source

_ONLY_BITS = "only GF(2) is read from an alist, so save the matrix as CSV or .npy"


def read(source: Source) -> NDArray[np.bool_]:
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
    with source.blamed():
        check_bit_matrix(tuple(sizes), "the matrix")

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

    halves, remaining = [np.zeros(sizes, bool), np.zeros(sizes[::-1], bool)], iter(listed)
    for row, weight in zip(itertools.chain(*halves), weights, strict=True):
        for index, number in itertools.islice(remaining, weight):
            if index > len(row) or row[index - 1]:
                raise source.error(f"index {index} is repeated, or outside 1..{len(row)}", number)
            row[index - 1] = True
    if (differences := np.argwhere(halves[0] != halves[1].T)).size:
        raise source.error(f"its two halves disagree on entry {(differences[0] + 1).tolist()}")
    return halves[0]
