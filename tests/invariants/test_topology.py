import itertools

import pytest

from jaxstab import InputError, Invariant, invariants
from jaxstab.invariants import count_components, topology


@pytest.mark.parametrize(
    ("invariant", "expected"),
    [
        (Invariant([[0]] * 3), (1, 1, 1, 1, 2, 0)),
        (invariants.multi_entropy(2, 3), (1, 2, 2, 2, 2, 0)),
        (invariants.kempe(), (1, 1, 1, 1, 0, 1)),
        (invariants.coxeter((2, 3, 3)), (1, 6, 4, 4, 2, 0)),
        (invariants.coxeter((2, 3, 5)), (1, 30, 20, 12, 2, 0)),
        # Two tori and a sphere.
        (Invariant.from_cycles(["(123)(456)", "(132)(465)", "(7)"]), (3, 3, 3, 3, 2, 2)),
    ],
    ids=repr,
)
def test_known_surfaces(invariant, expected):
    assert topology(invariant) == expected


@pytest.mark.parametrize("n", [1, 3, 4, 10**9])
def test_multi_entropy_has_the_genus_of_a_fermat_curve(n):
    assert topology(invariants.multi_entropy(n, 3)).genus == (n - 1) * (n - 2) // 2


@pytest.mark.parametrize(
    "family",
    [invariants.renyi(5), invariants.multi_entropy(3, 4), invariants.coxeter("A1xH3")],
    ids=repr,
)
def test_closed_forms_match_a_search_of_the_graph(family):
    table = Invariant(family.permutations)
    for choice in itertools.product([False, True], repeat=family.num_parties):
        parties = list(itertools.compress(range(family.num_parties), choice))
        assert count_components(family, parties) == count_components(table, parties)


def test_bad_input():
    with pytest.raises(InputError, match="a surface needs 3 parties"):
        topology(invariants.renyi(2))
    with pytest.raises(InputError, match="there is no party 3"):
        count_components(invariants.kempe(), [0, 3])
    with pytest.raises(InputError, match="a list of parties"):
        count_components(invariants.kempe(), "AB")
