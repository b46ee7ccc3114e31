"""Under jit an invalid operation cannot be refused. It does nothing, and the state stays valid."""

import jax
import numpy as np
import pytest
import stim
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import circuits
from jaxstab.ensembles import run
from tests.oracles import states as oracle

KEY = jax.random.key(0)
PAULIS = ["XXXX", "ZZII", "IZZI", "-IIZZ"]
GHZ = js.StabilizerState.from_paulis(PAULIS)
OPERATIONS = {
    "gate": lambda qubits, where: circuits.apply(GHZ, "CX", qubits, where=where),
    "mixed": lambda qubits, where: circuits.apply(js.trace_out(GHZ, []), "CZ", qubits, where=where),
    "measurement": lambda qubits, where: circuits.measure(GHZ, "XZ", qubits, key=KEY, where=where),
}
INVALID = np.array([[0, 0], [3, 3], [1, 4], [-1, 2], [2, 2**31 - 1], [-(2**31), 1]], np.int32)


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_invalid_group_is_skipped_and_the_others_are_not(name):
    act = OPERATIONS[name]
    qubits = np.hstack([np.tile([0, 1], (6, 1)), INVALID, np.tile([3, 1], (6, 1))])
    found = jax.jit(act)(qubits, True)
    expected = act(np.tile([0, 1, 0, 1, 3, 1], (6, 1)), np.array([True, False, True]))
    jax.tree.map(np.testing.assert_array_equal, found, expected)
    for group in INVALID:
        with pytest.raises(js.InputError, match=r"twice|there is no qubit"):
            act(group, True)


def test_against_stim_with_random_pairs(rng):
    pairs, gates = rng.integers(-1, 6, (40, 2)), np.asarray(circuits.random_gates(KEY, 2, 40))
    found = jax.jit(circuits.apply)(circuits.zeros(5), gates, pairs.ravel())
    simulator = stim.TableauSimulator()
    simulator.set_num_qubits(5)
    for gate, (a, b) in zip(gates.astype(bool), pairs.tolist(), strict=True):
        if a != b and {a, b} <= set(range(5)):
            quarters = gate[:2, :2], gate[:2, 2:4], gate[2:, :2], gate[2:, 2:4]
            parts = dict(zip(["x2x", "x2z", "z2x", "z2z"], quarters, strict=True))
            signs = {"x_signs": gate[:2, 4], "z_signs": gate[2:, 4]}
            simulator.do_tableau(stim.Tableau.from_numpy(**parts, **signs), [a, b])
    expected = list(map(str, simulator.canonical_stabilizers()))
    assert oracle.canonical(found.to_paulis()) == oracle.canonical(expected)


def test_noise_gates_and_paulis_that_are_invalid():
    outside, no_clifford = np.array([4, -1]), np.zeros((2, 3), bool)
    assert jax.jit(lambda qubits: circuits.noise(GHZ, "reset", qubits))(outside) == GHZ
    assert jax.jit(lambda gate: circuits.apply(GHZ, gate))(no_clifford) == GHZ
    measure = jax.jit(lambda codes: circuits.measure(GHZ, codes, key=KEY).state)
    assert measure(np.array([7])) == GHZ


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_traced_tableau_is_skipped_exactly_if_qiskit_refuses_it(rng, size):
    tableaux = np.stack([qi.random_clifford(size, seed).tableau for seed in range(60)])
    tableaux[np.arange(50), *rng.integers(2 * size, size=(2, 50))] ^= True
    found = jax.jit(lambda gates: circuits.apply(GHZ, gates, range(size)))(tableaux[:, None])
    is_valid = [qi.Clifford(tableau, validate=False).is_unitary() for tableau in tableaux]
    assert set(is_valid) == {False, True}
    for state, tableau, valid in zip(found, tableaux, is_valid, strict=True):
        assert state == (circuits.apply(GHZ, tableau, range(size)) if valid else GHZ)


@pytest.mark.parametrize("qubits", [[0, 0], [9, 0], [0, -1]])
def test_an_invalid_qubit_to_remove_stands_for_the_last_other_one(qubits):
    state = js.StabilizerState.from_paulis(["XIII", "IYII", "IIZI", "-IIIZ"])
    for remove in (js.discard, js.trace_out):
        found = jax.jit(remove)(state, np.array(qubits))
        assert found == js.StabilizerState.from_paulis(["YI", "IZ"])


def all_to_all(key, qubits, leave_out_repeats=False):
    def step(state, key):
        pair_key, gate_key = jax.random.split(key)
        pair = jax.random.randint(pair_key, 2, 0, qubits)
        where = pair[0] != pair[1] if leave_out_repeats else True
        return circuits.apply(state, circuits.random_gates(gate_key, 2), pair, where=where), None

    return jax.lax.scan(step, circuits.zeros(qubits), jax.random.split(key, 200))[0]


def test_an_ensemble_sees_the_fault_in_its_first_samples():
    with pytest.raises(js.InputError, match=r"in sample 0 of the source, qubit \d is listed twice"):
        run(all_to_all, "entropy", qubits=8, samples=4)

    def measure(state, _):
        return js.entropy(
            circuits.apply(state, "CX", np.array([1, 0]) * js.entropy(state, [])), [0]
        )

    with pytest.raises(js.InputError, match="in sample 0 of measure 'm', qubit 0 is listed twice"):
        run("uniform", {"m": measure}, qubits=4, samples=4)


def test_a_deep_circuit_that_leaves_them_out_gives_uniform_states():
    """Counting stabilizer states gives 3.15 for the mean entropy of half of 8 qubits."""
    results = run(
        lambda key, qubits: all_to_all(key, qubits, True), "entropy@2", qubits=8, samples=512
    )
    found = results.distribution("entropy@2")
    assert abs(found.mean - 3.15) < 4 * found.standard_error < 0.15


def test_signs_of_monitored_circuits_compare_through_reference_qubits():
    """As the manual says: two starts get other signs, but one run holds the result for both."""
    zeros = circuits.zeros(4)
    pairs = circuits.apply(circuits.zeros(8), "H", range(4))
    pairs = circuits.apply(pairs, "CX", np.arange(8).reshape(2, 4).T.ravel())
    whole = circuits.monitored(KEY, 4, 6, 0, initial=pairs)
    finals = [
        js.discard(circuits.measure(whole, "Z", range(4, 8), outcomes=bit).state, range(4, 8))
        for bit in (0, 1)
    ]
    assert js.overlap(*finals).zero
    plain = circuits.monitored(KEY, 4, 6, 0, initial=zeros)
    unsigned = ([text[1:] for text in oracle.canonical(s.to_paulis())] for s in (*finals, plain))
    assert len(set(map(tuple, unsigned))) == 1
