import itertools
import math
from collections import Counter

import jax
import numpy as np
import pytest

from jaxstab import InputError, Invariant, LimitError, invariants
from jaxstab.invariants import bipartition_exponents, coxeter
from jaxstab.invariants.coxeter_groups import find_coxeter_matrix

# A group's order is the product of the degrees of its basic invariants.
DEGREES = {
    "A1": [2],
    "A4": [2, 3, 4, 5],
    "B4": [2, 4, 6, 8],
    "C3": [2, 4, 6],
    "D5": [2, 4, 5, 6, 8],
    "E6": [2, 5, 6, 8, 9, 12],
    "E7": [2, 6, 8, 10, 12, 14, 18],
    "E8": [2, 8, 12, 14, 18, 20, 24, 30],
    "F4": [2, 6, 8, 12],
    "G2": [2, 6],
    "H3": [2, 6, 10],
    "H4": [2, 12, 20, 30],
    "I2(7)": [2, 7],
    "a_2 \N{MULTIPLICATION SIGN} B3": [2, 3, 2, 4, 6],
    "A1^3 x I2(2)": [2] * 5,
}


def descent_sets(invariant):
    """The length and descent set of each vertex, by a breadth-first search from ket 0."""
    table = invariant.permutations
    neighbours = np.hstack([table + table.shape[1], np.argsort(table)])
    lengths, level = np.full(neighbours.shape[1], -1), np.array([0])
    while len(level):
        lengths[level] = lengths.max() + 1
        level = np.unique(neighbours[:, level][lengths[neighbours[:, level]] < 0])
    return lengths, 2 ** np.arange(len(table)) @ (lengths[neighbours] < lengths)


@pytest.mark.parametrize(("name", "degrees"), DEGREES.items())
def test_orders(name, degrees):
    invariant = coxeter(name)
    assert (invariant.num_parties, 2 * invariant.num_replicas) == (len(degrees), math.prod(degrees))
    assert sum(bipartition_exponents(invariant)) == math.prod(degrees)


@pytest.mark.parametrize("name", [name for name in DEGREES if name not in ("E7", "E8")])
def test_cayley_graphs_have_the_right_lengths_and_descents(name):
    lengths, descents = descent_sets(Invariant(coxeter(name).permutations))
    poincare = [1]
    for degree in DEGREES[name]:
        poincare = np.convolve(poincare, np.ones(degree, int))
    np.testing.assert_array_equal(np.bincount(lengths), poincare)
    assert bipartition_exponents(coxeter(name)) == tuple(np.bincount(descents))


def test_exponents_of_a_symmetric_group():
    assert bipartition_exponents(coxeter("A3")) == (1, 3, 5, 3, 3, 5, 3, 1)
    counts = Counter(
        sum((word[a] > word[a + 1]) << a for a in range(6))
        for word in itertools.permutations(range(7))
    )
    assert bipartition_exponents(coxeter("A6")) == tuple(counts[mask] for mask in range(64))


def test_a_triple_gives_the_orders_of_ab_bc_and_ca():
    a, b, c = coxeter((3, 4, 2)).permutations
    for first, second, order in [(a, b, 3), (b, c, 4), (c, a, 2)]:
        step = np.eye(24, dtype=int)[np.argsort(first)[second]]
        fixed = [np.trace(np.linalg.matrix_power(step, k)) for k in range(1, order + 1)]
        assert fixed == [0] * (order - 1) + [24]


def test_groups_are_finite_exactly_when_their_cosine_form_is_positive(rng):
    kinds = Counter()
    for _ in range(3000):
        rank = rng.integers(2, 10)
        matrix = np.full((rank, rank), 2)
        for node in [*range(1, rank), *rng.integers(1, rank, int(rng.random() < 0.1))]:
            parent = max(0, node - rng.choice([1, 2, 3], p=[0.7, 0.2, 0.1]))
            m = rng.choice([2, 3, 4, 5, 6], p=[0.04, 0.8, 0.1, 0.03, 0.03])
            matrix[node, parent] = matrix[parent, node] = m
        np.fill_diagonal(matrix, 1)
        order = rng.permutation(rank)
        lowest = np.linalg.eigvalsh(-np.cos(np.pi / matrix))[0]
        kind = "finite" if lowest > 1e-9 else "affine" if lowest > -1e-9 else "infinite"
        kinds[kind] += 1
        if kind == "finite":
            assert coxeter(matrix[order][:, order]).num_replicas == coxeter(matrix).num_replicas
        else:
            with pytest.raises(InputError, match=kind):
                coxeter(matrix[order][:, order])
    assert min(kinds.values()) > 100


def test_coxeter_invariants_are_recognised_however_they_were_built(rng):
    kets, bras = rng.permutation(24), rng.permutation(24)
    disguised = Invariant(bras[coxeter("B3").permutations[:, kets]])
    assert find_coxeter_matrix(disguised) == ((1, 3, 2), (3, 1, 4), (2, 4, 1))
    assert find_coxeter_matrix(invariants.renyi(7)) == ((1, 7), (7, 1))
    assert bipartition_exponents(invariants.multi_entropy(2, 4)) == (1,) * 16


@pytest.mark.parametrize(
    "invariant",
    [
        invariants.kempe(),
        invariants.multi_entropy(3, 3),
        Invariant.from_cycles(["(12)(34)", "()"]),
        Invariant.from_cycles(["(12)(345)", "()"]),
        # Two copies of a graph half the size of A1^4's, whose faces are all squares too.
        Invariant(np.arange(8) ^ np.arange(4)[:, None]),
    ],
    ids=repr,
)
def test_other_invariants_are_not(invariant):
    with pytest.raises(InputError, match="needs a Coxeter invariant"):
        bipartition_exponents(invariant)


def test_huge_groups_never_list_their_elements():
    matrix = np.array(find_coxeter_matrix(coxeter("E8")))
    assert coxeter(matrix) == coxeter("E8") != coxeter(matrix[::-1, ::-1])
    count = jax.jit(lambda invariant: invariant.num_parties)
    assert count(coxeter("E8")) == count(coxeter(matrix[::-1, ::-1])) == 8
    with pytest.raises(LimitError, match="348,364,800 replicas, too many to list"):
        _ = coxeter("E8").permutations


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ((3, 3, 3), r"is infinite.*parties \[0, 1, 2\] generate the affine group ~A2"),
        ((2, 4, 4), "affine group ~C2"),
        ((2, 3, 6), "affine group ~G2"),
        ((2, 3, 7), r"\[2, 3, 7\] is infinite.*indefinite type"),
        ((2, 2, np.inf), r"parties \[0, 2\] generate the affine group ~A1"),
        ("A2xE9", r"A2xE9 is infinite.*parties \[2, .*10\] generate the affine group ~E8"),
        ("I2(inf)", r"I2\(inf\) is infinite"),
        ("H5", "H5 is infinite"),
        ("D3", "no finite Coxeter group is named 'D3'"),
        ("I2(1)", "no finite Coxeter group"),
        ("A0", "rank of a Coxeter group must be at least 1"),
        ("A1^999", "above the limit of 64"),
        ([[1, 3], [4, 1]], r"symmetric, but entry \[0, 1\] is 3 and \[1, 0\] is 4"),
        ([[2, -1], [-1, 2]], r"1 on its diagonal.*entry \[0, 0\] is 2"),
        ((2, 2.5, 3), r"entry \[1, 2\] is 2.5"),
        ((2, 3), "a square Coxeter matrix or a triple"),
    ],
    ids=str,
)
def test_bad_groups(group, message):
    with pytest.raises(InputError, match=message):
        coxeter(group)
