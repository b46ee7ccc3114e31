"""The list of all connected invariants."""

import itertools
import pickle

import numpy as np
import pytest

import jaxstab as js
from jaxstab.invariants import connected
from jaxstab.invariants.listing import count_connected

# Conjugacy classes of subgroups of free groups: OEIS A057005, A057006 and A057007.
COUNTS = {3: [1, 3, 7, 26, 97, 624, 4163], 4: [1, 7, 41, 604, 13753], 5: [1, 15, 235]}


@pytest.mark.parametrize("q", COUNTS)
def test_the_published_counts(q):
    lists = [connected(q, n) for n in range(1, len(COUNTS[q]) + 1)]
    assert [len(set(own)) for own in lists] == [*map(len, lists)] == COUNTS[q]
    assert [count_connected(q, n + 1) for n in range(len(lists))] == COUNTS[q]


def least_relabelling(table):
    """Over all orders of the kets. The bras follow, so that the last row is the identity."""
    tables = (table[:, kets] for kets in itertools.permutations(range(table.shape[1])))
    return min(np.argsort(own[-1])[own].tobytes() for own in tables)


def is_connected(table):
    steps = np.eye(table.shape[1], dtype=int)[table].sum(0)
    return np.linalg.matrix_power(steps @ steps.T, table.shape[1]).all()


@pytest.mark.parametrize(("q", "n"), [(1, 1), (1, 2), (2, 1), (2, 4), (3, 4), (4, 3), (6, 2)])
def test_against_all_tuples_of_permutations(q, n):
    rows = itertools.product(itertools.permutations(range(n)), repeat=q - 1)
    tables = (np.array([*own, range(n)]) for own in rows)
    expected = {least_relabelling(table) for table in tables if is_connected(table)}
    found = [least_relabelling(own.permutations) for own in connected(q, n)]
    assert sorted(found) == sorted(expected)


def test_its_entries_are_like_any_invariant():
    invariant = connected(4, 4)[300]
    again = js.Invariant(invariant.permutations.tolist())
    assert invariant == again == pickle.loads(pickle.dumps(invariant))
    assert hash(invariant) == hash(again)
    assert len(pickle.dumps(invariant)) < 1000
    with pytest.raises(ValueError, match="read-only"):
        invariant.permutations[0, 0] = 1


def test_a_family_and_its_table_have_one_hash():
    for family in (js.invariants.kempe(), js.invariants.multi_entropy(17, 4)):
        assert hash(family) == hash(js.Invariant(family.permutations))


@pytest.mark.parametrize(
    ("q", "n", "message"),
    [
        (4, 7, "of 7 replicas, above the limit of 1,048,576; use at most 6"),
        (3, 10**9, "of 10 replicas, and more beyond"),
        (22, 2, "2,097,151 connected invariants"),
        (65_536, 3, "use at most 1"),
        (0, 1, "num_parties must be at least 1"),
        (3, 0, "num_replicas must be at least 1"),
        (3, 2.0, "must be an integer"),
    ],
)
def test_refusals(q, n, message):
    with pytest.raises(js.InputError, match=message):
        connected(q, n)
