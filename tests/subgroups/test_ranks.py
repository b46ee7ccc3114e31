import numpy as np
import pytest

import jaxstab as js
from tests.oracles import states as oracle


def test_orders_match_a_count_of_the_whole_group(rng):
    paulis, labels = oracle.random_states(rng, 6, 10), rng.integers(4, size=(10, 6))
    found = js.subgroup_ranks(
        js.StabilizerState.from_paulis(paulis), js.Partition.from_labels(labels, 4)
    )
    for state, parties, ranks in zip(paulis, labels, found.tolist(), strict=True):
        _, supports = oracle.group_supports(state)
        orders = [(~supports[:, region >> parties & 1 == 0].any(1)).sum() for region in range(16)]
        assert [2**rank for rank in ranks] == orders


@pytest.mark.parametrize(
    ("num_qubits", "num_parties"), [(1, 1), (32, 3), (33, 5), (65, 2), (290, 4)]
)
def test_every_state_against_every_partition(rng, num_qubits, num_parties):
    paulis = oracle.random_states(rng, num_qubits, 2)
    labels = rng.integers(num_parties, size=(3, num_qubits))
    labels[0] = 0
    found = js.subgroup_ranks(
        js.StabilizerState.from_paulis(paulis)[:, None],
        js.Partition.from_labels(labels, num_parties),
    )
    regions = range(2**num_parties)
    assert found.tolist() == [
        [[oracle.subgroup_rank(state, r >> row & 1 == 1) for r in regions] for row in labels]
        for state in paulis
    ]


def test_empty_batch():
    states = js.StabilizerState.from_graph(np.zeros((0, 3, 3)))
    assert js.subgroup_ranks(states, js.Partition.from_sizes([1, 2])).shape == (0, 4)


def test_too_many_parties():
    state = js.StabilizerState.from_graph(np.zeros((30, 30)))
    with pytest.raises(js.LimitError, match="parties is 30, above the limit of 24"):
        js.subgroup_ranks(state, js.Partition.from_sizes([1] * 30))


def test_more_cuts_than_one_item_holds():
    """In a GHZ state, a set of k parties, short of all, holds k - 1 stabilizers."""
    ranks = js.subgroup_ranks(js.models.ghz(13).state, js.Partition.from_sizes([1] * 13))
    assert ranks.tolist() == [0, *(np.bitwise_count(np.arange(1, 2**13 - 1)) - 1), 13]
