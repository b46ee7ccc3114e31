import re

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import StabilizerState
from jaxstab.networks import contract
from tests.oracles import states as oracle


def traced_out(paulis, pairs):
    """The dense tensor, with each pair of legs summed over."""
    legs = list(range(len(paulis)))
    for first, second in pairs:
        legs[second] = first
    kept = [leg for leg in legs if legs.count(leg) == 1]
    return np.einsum(oracle.vector(paulis).reshape((2,) * len(paulis)), legs, kept).ravel()


@pytest.mark.parametrize("run", [contract, jax.jit(contract)], ids=["eager", "jit"])
@pytest.mark.parametrize("count", [1, 3])
def test_against_dense_tensors(rng, run, count):
    paulis = oracle.random_states(rng, 8, 120)
    pairs = np.argsort(rng.random((120, 8)))[:, : 2 * count].reshape(120, count, 2)
    states, zero = run(StabilizerState.from_paulis(paulis), pairs)
    for given, legs, found, vanishes in zip(paulis, pairs, states.to_paulis(), zero, strict=True):
        expected = traced_out(given, legs.tolist())
        assert vanishes == (np.linalg.norm(expected) < 1e-6)
        if not vanishes:
            overlap = abs(np.vdot(oracle.vector(found), expected)) / np.linalg.norm(expected)
            assert overlap == pytest.approx(1, abs=1e-5)
    assert 0 < zero.sum() < 120


def test_a_vanishing_pair_takes_its_own_bell_state():
    """Qubits 0 and 1 are always opposite, so the pair can only be |01> + |10>."""
    state = StabilizerState.from_paulis(["-ZZII", "XXXX", "IZZI", "-IIZZ"])
    rest, zero = contract(state, [(0, 1)])
    assert zero
    assert oracle.stabilizes(rest.to_paulis(), "XX", "-ZZ")


def test_a_chain_of_bell_pairs_carries_a_gate_across_word_boundaries():
    bell = js.models.bell().state
    chain = js.tensor_product(*[bell] * 20, js.circuits.apply(bell, "S", [0]), *[bell] * 20)
    ends, zero = contract(chain, zip(range(1, 80, 2), range(2, 81, 2), strict=True))
    assert not zero
    assert oracle.stabilizes(ends.to_paulis(), "YX", "ZZ")


def test_no_pairs_and_no_states():
    bell = js.models.bell().state
    same, zero = contract(bell, [])
    assert (same == bell, bool(zero)) == (True, False)
    none, zero = contract(js.circuits.zeros(3, 0), [(0, 1)])
    assert (none.shape, none.num_qubits, zero.shape) == ((0,), 1, (0,))


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 1), (1, 2)], "qubit 1 is listed twice; a leg can be contracted only once"),
        ([(3, 3)], "qubit 3 is listed twice"),
        ([(0, 6)], "there is no qubit 6"),
        ([0, 1], "shape (..., m, 2), as [(0, 1)] has, got (2,)"),
        ([(0, 1, 2)], "got (1, 3)"),
        ([(0.0, 1.0)], "pairs must be integers"),
        ([(0, 1), (2, 3), (4, 5)], "leaves no state"),
        (np.zeros((3, 1, 2), int), "do not broadcast"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        contract(js.circuits.zeros(6, 2), pairs)
