import re

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.oracles import states as oracle


def expected(paulis, order):
    inside = np.argsort(order) < np.arange(len(order) + 1)[:, None]
    return [k - oracle.subgroup_rank(paulis, mask) for k, mask in enumerate(inside)]


def test_against_schmidt_ranks(rng):
    paulis = oracle.random_states(rng, 6, 8)
    found = js.entropy_profile(js.StabilizerState.from_paulis(paulis))
    assert found.dtype == np.int32
    assert found.tolist() == [
        [oracle.schmidt_entropy(p, range(k)) for k in range(7)] for p in paulis
    ]


@pytest.mark.parametrize("run", [js.entropy_profile, jax.jit(js.entropy_profile)])
@pytest.mark.parametrize("num_qubits", [1, 32, 33, 65])
def test_every_state_in_every_order(rng, run, num_qubits):
    paulis = oracle.random_states(rng, num_qubits, 2)
    orders = np.argsort(rng.random((3, num_qubits)))
    found = run(js.StabilizerState.from_paulis(paulis)[:, None], orders)
    assert found.tolist() == [[expected(state, order) for order in orders] for state in paulis]


def test_a_chain_that_is_cut_ever_more_often():
    """With the even sites of an open cluster chain first, each adds a bit."""
    order = [*range(0, 600, 2), *range(1, 600, 2)]
    found = js.entropy_profile(js.models.cluster(600).state, iter(order))
    assert found.tolist() == [*range(300), *range(300, -1, -1)]


def test_empty_batch():
    assert js.entropy_profile(js.circuits.zeros(3, 0)).shape == (0, 4)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1], "must list all 3 qubits, got shape (2,)"),
        ([0, 1, 1], "qubit 1 is listed twice"),
        ([1, 2, 3], "there is no qubit 3"),
        ([0.0, 1.0, 2.0], "order must be integers"),
        ([[0, 1, 2]] * 3, "do not broadcast"),
    ],
)
def test_bad_orders(order, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        js.entropy_profile(js.circuits.zeros(3, 2), order)
