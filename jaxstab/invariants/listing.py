"""Every connected invariant of a given size."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count, describe_count
from jaxstab.base.ownership import owned
from jaxstab.errors import LimitError
from jaxstab.invariants.families import renyi
from jaxstab.invariants.invariant import Invariant

# For each of many tuples of permutations, the image of each replica under each: (count, n, r).
_Images = NDArray[np.int8]


def connected(num_parties: int, num_replicas: int) -> list[Invariant]:
    """One of each connected invariant, up to relabelling the kets and the bras.

    An invariant is connected if its graph is, and the Z of any other is a product of such Zs.
    Each has `num_parties` permutations of `num_replicas` replicas, and the last is the identity.
    The order is always the same. Two that differ by an exchange of parties are both listed.

    >>> [invariant.to_cycles()[:2] for invariant in js.invariants.connected(3, 2)]
    [['(1)(2)', '(12)'], ['(12)', '(1)(2)'], ['(12)', '(12)']]
    """
    q = as_count(num_parties, "num_parties", minimum=1, maximum=limits.PARTIES)
    n = as_count(num_replicas, "num_replicas", minimum=1)
    if q <= 2:
        return [renyi(n)] if q == 2 else [Invariant([[0]])] if n == 1 else []
    _check_count(q, n)
    images = _list_in_order_of_discovery(n, q - 1)
    for start in range(1, n):
        images = images[_is_no_later(images, _renumber_from(images, start))]
    identity = np.broadcast_to(np.arange(n, dtype=np.int32), (len(images), 1, n))
    return list(map(Invariant._from_table, owned(np.concatenate([images.mT, identity], 1))))


def _check_count(q: int, n: int) -> None:
    # The count grows with the replicas, so the first that is too large ends the search.
    for replicas in range(1, n + 1):
        if (count := count_connected(q, replicas)) > limits.LISTED_INVARIANTS:
            raise LimitError(
                f"{q} parties have {describe_count(count)} connected invariants of {replicas} "
                f"replicas{', and more beyond' if replicas < n else ''}, above the limit of "
                f"{limits.LISTED_INVARIANTS:,}; use at most {replicas - 1}, or draw permutations "
                "at random"
            )


def count_connected(q: int, n: int) -> int:
    """The conjugacy classes of subgroups of index n in the free group on q - 1 generators.

    M. Hall's recursion counts the subgroups, and Burnside's lemma gives Liskovets's sum for their
    classes.
    """
    tuples = [math.factorial(m) ** (q - 2) for m in range(n + 1)]
    subgroups = [0]
    for m in range(1, n + 1):
        subgroups.append(m * tuples[m] - sum(tuples[m - k] * subgroups[k] for k in range(m)))

    def count_generating(order: int, length: int) -> int:
        """The tuples of that length that generate a cyclic group of that order."""
        smaller = (count_generating(d, length) for d in range(1, order) if order % d == 0)
        return order**length - sum(smaller)

    divisors = (m for m in range(1, n + 1) if n % m == 0)
    return sum(subgroups[m] * count_generating(n // m, (q - 2) * m + 1) for m in divisors) // n


def _list_in_order_of_discovery(n: int, r: int) -> _Images:
    """All connected tuples whose images, read row by row, meet the replicas in the order 1, 2, …"""
    images, found = np.full((1, n, r), -1, np.int8), np.ones(1, np.int8)
    for replica, party in np.ndindex(n, r):
        is_free = (images[:, :, party, None] != np.arange(n, dtype=np.int8)).all(1)
        # A tuple that has not met this replica by now is not connected.
        is_allowed = (np.arange(n) <= found[:, None]) & (replica < found[:, None])
        rows, choices = np.nonzero(is_free & is_allowed)
        images, found = images[rows], found[rows] + (choices == found[rows])
        images[:, replica, party] = choices
    return images


def _renumber_from(images: _Images, start: int) -> _Images:
    """The same tuples, with the replicas numbered in the order that they are met from `start`."""
    (count, n, r), rows = images.shape, np.arange(len(images))
    # The last column takes what is written once all replicas have been met.
    numbers, replicas = np.full((count, n), -1, np.int8), np.full((count, n + 1), start, np.int8)
    numbers[:, start], found, renumbered = 0, np.ones(count, np.int8), np.empty_like(images)
    for number, party in np.ndindex(n, r):
        image = images[rows, replicas[:, number], party]
        is_new = numbers[rows, image] < 0
        renumbered[:, number, party] = np.where(is_new, found, numbers[rows, image])
        numbers[rows, image], replicas[rows, found] = renumbered[:, number, party], image
        found += is_new
    return renumbered


def _is_no_later(first: _Images, second: _Images) -> NDArray[np.bool_]:
    """In the order of a dictionary."""
    difference = (second - first).reshape(len(first), -1)
    return difference[np.arange(len(first)), (difference != 0).argmax(-1)] >= 0
