import pickle

import jax
import numpy as np
import pytest

from jaxstab import InputError, Invariant, LimitError, invariants


def test_equal_tables_are_equal_invariants():
    swap = Invariant([[1, 0], [0, 1]])
    same = [Invariant(np.array([[1, 0], [0, 1]], np.uint8)), invariants.renyi(2)]
    assert {swap, *same, invariants.multi_entropy(2, 2)} == {swap}
    assert swap != Invariant([[0, 1], [1, 0]])
    assert swap != [[1, 0], [0, 1]]


def test_invariants_are_immutable():
    table = np.array([[1, 0], [0, 1]], np.int32)
    invariant = Invariant(table)
    table[0] = 0, 1
    assert invariant.permutations.tolist() == [[1, 0], [0, 1]]
    with pytest.raises(ValueError, match="read-only"):
        invariant.permutations[0, 0] = 0


@pytest.mark.parametrize("invariant", [Invariant([[2, 0, 1]]), invariants.kempe()], ids=repr)
def test_pickling(invariant):
    assert pickle.loads(pickle.dumps(invariant)).permutations.tolist() == (
        invariant.permutations.tolist()
    )


@pytest.mark.parametrize(("n", "q"), [(1, 3), (2, 1), (2, 4), (3, 3), (4, 4)])
def test_multi_entropy_shifts_one_coordinate_per_party(n, q):
    sites = list(np.ndindex(*[n] * (q - 1)))
    expected = [
        [sites.index(tuple((c + (k == a)) % n for k, c in enumerate(site))) for site in sites]
        for a in range(q)
    ]
    assert invariants.multi_entropy(n, q).permutations.tolist() == expected


def test_families_build_permutations_only_when_asked():
    huge = invariants.multi_entropy(n=100, q=20)
    assert huge.num_replicas == 100**19
    assert {huge, invariants.multi_entropy(100, 20)} == {huge}
    assert jax.jit(lambda invariant: invariant.num_parties)(huge) == 20
    with pytest.raises(LimitError, match=r"about 10\^38 replicas"):
        _ = huge.permutations


@pytest.mark.parametrize(
    ("permutations", "message"),
    [
        ([[0, 1, 2], [0, 2, 2]], r"row 1, \[0, 2, 2\], is not a permutation of 0..2: it lacks 1"),
        ([[1, 2, 3]], "row 0.* it lacks 0"),
        ([[0, -1]], "it lacks 1"),
        ([[0, 2**32 + 1]], "it lacks 1"),
        ([[0, 1], [0]], "rows differ in length"),
        ([[0.0, 1.0]], "must be integers"),
        ([1, 0], "one non-empty row per party"),
        ([[]], "one non-empty row per party"),
    ],
)
def test_bad_permutations(permutations, message):
    with pytest.raises(InputError, match=message):
        Invariant(permutations)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: invariants.renyi(0), "n must be at least 1, got 0"),
        (lambda: invariants.renyi(2.5), "n must be an integer, got 2.5"),
        (lambda: invariants.multi_entropy(2, 0), "q must be at least 1"),
        (lambda: jax.jit(invariants.renyi)(2), "make it static"),
        (lambda: jax.jit(Invariant)(np.array([[0]])), "cannot be traced"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
