import math

import numpy as np
import pytest

import jaxstab as js
from tests.oracles import contraction, gf2
from tests.oracles import states as oracle


@pytest.mark.parametrize("regions", [[], [[0, 1], [2]], [[0, 1, 2], [1, 3], [0, 3], []]], ids=str)
def test_products_of_subgroups_match_a_search_of_the_group(rng, regions):
    paulis, labels = oracle.random_states(rng, 6, 10), rng.integers(4, size=(10, 6))
    expected = []
    for state, parties in zip(paulis, labels, strict=True):
        choices, supports = oracle.group_supports(state)
        inside = [~supports[:, ~np.isin(parties, region)].any(1) for region in regions]
        expected.append(gf2.rank(choices[np.any([np.zeros(64, bool), *inside], axis=0)]))
    problem = js.StabilizerState.from_paulis(paulis), js.Partition.from_labels(labels, 4)
    assert js.product_subgroup_rank(*problem, regions).tolist() == expected


def test_fattals_measure_counts_the_ghz_states_of_all_parties(rng):
    labels = np.arange(33) % 4
    fewer = [(16, 17, 18), (21, 22, 32), (27, 28)]
    paulis = [
        oracle.scrambled(
            rng, oracle.ghz_groups(33, *np.arange(4 * k).reshape(k, 4), *fewer), labels
        )
        for k in range(4)
    ]
    states = js.StabilizerState.from_paulis(paulis)
    assert js.fattal_entanglement(states, js.Partition.from_labels(labels)).tolist() == [0, 1, 2, 3]
    assert js.fattal_entanglement(states[:0], js.Partition.from_labels(labels)).shape == (0,)
    with pytest.raises(js.InputError, match="parties must be at least 2"):
        js.fattal_entanglement(states, js.Partition.from_sizes([33]))


def test_k_factors_give_the_conjectured_product_and_the_monotone(rng):
    paulis, labels = oracle.random_states(rng, 4, 10), [0, 1, 2, 1]
    problem = js.StabilizerState.from_paulis(paulis), js.Partition.from_labels(labels)
    invariant = js.invariants.coxeter((2, 3, 2))
    log2 = np.array([contraction.of_state(p, labels, invariant.permutations)[1] for p in paulis])

    subsets = [[a for a in range(3) if mask >> a & 1] for mask in range(8)]
    counts = [js.invariants.count_components(invariant, subset) for subset in subsets]
    np.testing.assert_array_equal(np.dot(js.k_factors(*problem), counts) - 6 * 4, 2 * log2)
    np.testing.assert_allclose(js.coxeter_monotone(*problem, invariant), 1 - 2 ** (log2 / 6))


def test_the_monotone_survives_underflow():
    ghz, singles = js.models.ghz(8).state, js.Partition.from_sizes([1] * 8)
    expected = 1 - 2 ** (1 / 348_364_800 - 1)
    found = js.coxeter_monotone(ghz, singles, js.invariants.coxeter("E8"))
    assert math.isclose(found, expected, rel_tol=1e-15)
    with pytest.raises(js.InputError, match="coxeter_monotone needs a Coxeter invariant"):
        js.coxeter_monotone(ghz, singles, js.invariants.multi_entropy(3, 8))
