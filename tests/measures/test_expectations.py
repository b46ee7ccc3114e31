"""Expectation values, and the other functions that take Pauli products of any weight."""

import jax
import numpy as np
import pytest
import stim

import jaxstab as js
from jaxstab import MixedState, StabilizerState, circuits
from tests.oracles import circuits as in_stim
from tests.oracles import mixed
from tests.oracles import states as oracle

GHZ = StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])


def random_products(rng, paulis, count):
    """Half are products of the generators, with either sign."""
    size, rows = len(paulis[0]) - 1, list(map(stim.PauliString, paulis))
    found = [stim.PauliString(rng.integers(4, size=size).tolist()) for _ in range(count)]
    for k in range(0, count, 2):
        found[k] = stim.PauliString(size)
        for row in rows:
            found[k] *= row if rng.random() < 0.5 else 1
    return [own * int(sign) for own, sign in zip(found, rng.choice([1, -1], count), strict=True)]


@pytest.mark.parametrize("path", ["numpy", "xla"])
@pytest.mark.parametrize("num_qubits", [1, 32, 33, 65])
def test_pure_states_against_stim(rng, monkeypatch, num_qubits, path):
    monkeypatch.setenv("JAXSTAB_RUN_IN", path)
    states = oracle.random_states(rng, num_qubits, 2)
    products = [own for paulis in states for own in random_products(rng, paulis, 20)]
    expected = [
        list(map(in_stim.simulator_of(s).peek_observable_expectation, products)) for s in states
    ]
    assert {-1, 1} <= set(expected[0])
    batch = StabilizerState.from_paulis(states)
    assert js.expectation(batch, products).tolist() == expected
    assert js.expectation(batch, products, renyi=2).tolist() == np.square(expected).tolist()


@pytest.mark.parametrize("count", range(1, 5))
def test_mixed_states_against_density_matrices(rng, count):
    whole = oracle.random_state(rng, 4)
    state, matrix = MixedState.from_paulis(whole[:count]), mixed.density(whole[:count], 4)
    products = list(stim.PauliString.iter_all(4))
    turned = [mixed.matrix_of(own) @ matrix for own in products]
    first = [np.trace(own).real for own in turned]
    second = [np.trace(own @ own).real / np.trace(matrix @ matrix).real for own in turned]
    np.testing.assert_allclose(js.expectation(state, products), first, atol=1e-6)
    np.testing.assert_allclose(js.expectation(state, products, renyi=2), second, atol=1e-6)


def test_all_pairs_of_a_batch_in_several_parts(monkeypatch):
    monkeypatch.setattr("jaxstab.runtime.chunks._CPU_CORE_CHUNK_BYTES", (1 << 12, 1 << 12))
    groups = [[0, 5, 39], [7, 8], [31, 32, 33]]
    states = js.stack(
        [StabilizerState.from_paulis(oracle.ghz_groups(40, *groups)), circuits.zeros(40)]
    )
    pairs = np.stack(np.triu_indices(40, 1), -1)
    grouped = {q for group in groups for q in group}
    expected = [any({a, b} <= set(g) for g in groups) or not {a, b} & grouped for a, b in pairs]
    found = js.expectation(states, "ZZ", pairs.ravel())
    assert found.tolist() == [expected, [1] * len(pairs)]


def test_groups_with_batch_axes_none_at_all_and_traced_ones_that_are_invalid():
    assert js.expectation(GHZ, [[[3, 3]], [[1, 1]]], np.array([[0, 1]] * 2)).tolist() == [[1], [0]]
    assert js.expectation(js.stack([GHZ] * 2), "ZZ", []).shape == (2, 0)
    assert js.expectation(circuits.zeros(2, 0), "Z").shape == (0, 2)
    traced = jax.jit(lambda qubits: js.expectation(GHZ, "-ZZ", qubits))
    assert traced(np.array([0, 2, 1, 1, 0, 3])).tolist() == [-1, 0, 0]
    with pytest.raises(js.InputError, match="renyi"):
        js.expectation(GHZ, "Z", renyi=3)


@pytest.mark.parametrize(
    ("pauli", "qubits"),
    [
        (["ZZ", "Z", "-YYX"], [2, 0, 1, 1, 0, 2]),
        (["ZZ", "Z", "-YYX"], [[2, 0], [1], [1, 0, 2]]),
        (list(map(stim.PauliString, ["ZZ", "Z", "-YYX"])), np.array([2, 0, 1, 1, 0, 2])),
        ([[3, 3], [3], [1, 1, 1]], [2, 0, 1, 1, 0, 2]),
        (["Z0*Z2", "Z1", "X0*X1*X2"], None),
        (["ZIZ", "IZI", "XXX"], None),
    ],
)
def test_products_of_different_weights(pauli, qubits):
    assert js.expectation(GHZ, pauli, qubits).tolist() == [1, 0, 1]
    after, _, random = circuits.measure(GHZ, pauli, qubits, outcomes=[0, 1, 0])
    assert random.tolist() == [False, True, True]
    assert after == GHZ
    assert circuits.noise(GHZ, pauli, qubits) == MixedState.from_paulis(["ZZI", "IZZ"])


def test_products_of_different_weights_on_traced_or_bad_qubits():
    def values(qubits):
        return js.expectation(GHZ, ["ZZ", "I", "XXX"], qubits)

    qubits = np.array([[2, 0, 0, 1, 0, 2], [1, 1, 3, 2, 1, 0]])
    assert jax.jit(values)(qubits).tolist() == [[1, 1, 1], [0, 0, 1]]
    with pytest.raises(js.InputError, match="in group 0"):
        values([1, 1, 0, 2, 1, 0])
    with pytest.raises(js.InputError, match="in group 1"):
        values([1, 0, 3, 2, 1, 0])


def test_dephasing_by_products_against_density_matrices(rng):
    for _ in range(10):
        paulis = oracle.random_state(rng, 4)
        codes, wanted = rng.integers(4, size=(3, 2)), rng.random(3) < 0.8
        pairs, matrix = np.argsort(rng.random((3, 4)))[:, :2], mixed.density(paulis, 4)
        for letters, pair in zip(codes[wanted], pairs[wanted], strict=True):
            error = mixed.on_qubits(mixed.matrix_of(letters.tolist()), pair, 4)
            matrix = (matrix + error @ matrix @ error) / 2
        found = circuits.noise(StabilizerState.from_paulis(paulis), codes, pairs.ravel(), wanted)
        np.testing.assert_allclose(mixed.density(found.to_paulis(), 4), matrix, atol=1e-6)
