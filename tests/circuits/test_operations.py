import re
from collections import Counter

import jax
import numpy as np
import pytest
import stim
from scipy import stats

import jaxstab as js
from jaxstab.circuits import apply, measure, random_gates, zeros
from tests.oracles import circuits
from tests.oracles import states as oracle

KEY = jax.random.key(0)
BATCH = 6


def random_groups(rng, num_qubits, count, size):
    return np.argsort(rng.random((BATCH, count, num_qubits)))[..., :size]


def check_states(states, simulators):
    assert list(map(oracle.canonical, states.to_paulis())) == list(
        map(circuits.stabilizers, simulators)
    )


def test_named_gates_are_stims(rng):
    paulis = oracle.random_states(rng, 5, BATCH)
    states = js.StabilizerState.from_paulis(paulis)
    gates = [gate for gate in stim.gate_data().values() if gate.is_unitary]
    for name in (name for gate in gates if not gate.takes_pauli_targets for name in gate.aliases):
        expected = [oracle.after(state, f"{name} 3 0 0 4") for state in paulis]
        assert apply(states, name, [3, 0, 0, 4]).to_paulis() == expected


@pytest.mark.parametrize(
    ("num_qubits", "size"), [(2, 1), (32, 2), (33, 3), (65, 16), (40, 17), (33, 33)]
)
def test_circuits_with_forced_outcomes_match_stim(rng, num_qubits, size):
    simulators = [circuits.simulator_of(oracle.ghz_groups(num_qubits), k) for k in range(BATCH)]
    states, count, kinds = zeros(num_qubits), 24, set()
    for _ in range(4):
        targets, probes = (random_groups(rng, num_qubits, count, size) for _ in range(2))
        codes = rng.integers(4, size=probes.shape)
        # Repeats are often certain, and by then a product of several generators.
        probes[:, -8:], codes[:, -8:] = probes[:, -16:-8], codes[:, -16:-8]
        gated, probed = rng.random((2, BATCH, count)) < 0.8
        tableaux = np.zeros((BATCH, count, 2 * size, 2 * size + 1), bool)
        expected = np.zeros((BATCH, count, 2), bool)
        for b, k in np.ndindex(BATCH, count):
            gate = circuits.random_gate(rng, size)
            tableaux[b, k] = circuits.tableau_bits(gate)
            if gated[b, k]:
                simulators[b].do_tableau(gate, targets[b, k].tolist())
        for b, k in np.argwhere(probed):
            expected[b, k] = circuits.measure(simulators[b], codes[b, k].tolist(), probes[b, k])

        states = apply(states, tableaux, targets.reshape(BATCH, -1), where=gated)
        states, outcomes, random = measure(
            states, codes, probes.reshape(BATCH, -1), outcomes=expected[..., 0], where=probed
        )
        np.testing.assert_array_equal(np.stack([outcomes, random], -1), expected)
        check_states(states, simulators)
        kinds |= set(map(tuple, expected[probed].tolist()))
    assert len(kinds) == 4


def test_certain_outcomes_of_long_products(rng):
    paulis = oracle.random_state(rng, 33)
    members = [stim.PauliString(pauli) for pauli in oracle.mixed(rng, paulis)]
    codes = np.array([list(member) for member in members])
    state = js.StabilizerState.from_paulis(paulis)
    after, outcomes, random = measure(state, codes, np.tile(np.arange(33), 33), key=KEY)
    assert outcomes.tolist() == [member.sign == -1 for member in members]
    assert not random.any()
    assert after.to_paulis() == paulis


def test_a_negated_product_flips_the_outcome():
    bell = js.StabilizerState.from_paulis(["XX", "ZZ"])
    certain = [measure(bell, pauli, key=KEY).outcomes.item() for pauli in ("YY", "-YY", "-XX")]
    assert certain == [True, False, True]
    assert oracle.stabilizes(measure(bell, "-ZI", outcomes=0).state.to_paulis(), "-ZI", "-IZ")
    assert not measure(bell, "-XX", key=KEY, where=False).outcomes.item()


def test_teleportation_with_feedback_under_jit():
    @jax.jit
    def teleport(states, key):
        states = apply(apply(states, "H", 1), "CX", [1, 2, 0, 1])
        states, outcomes, _ = measure(apply(states, "H", 0), "Z", [0, 1], key=key)
        states = apply(states, "X", 2, where=outcomes[..., 1:])
        return apply(states, "Z", 2, where=outcomes[..., :1]), outcomes

    letters = [sign + letter for sign in "+-" for letter in "XYZ"] * 100
    start = js.StabilizerState.from_paulis([[one + "II", "IZI", "IIZ"] for one in letters])
    states, outcomes = teleport(start, KEY)
    for one, paulis in zip(letters, states.to_paulis(), strict=True):
        assert oracle.stabilizes(paulis, f"{one[0]}II{one[1]}")
    counts = Counter(map(tuple, outcomes.tolist()))
    assert len(counts) == 4
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_a_traced_call_reports_the_certain_outcome():
    result = jax.jit(lambda state: measure(state, "Z", outcomes=1))(zeros(2))
    assert (result.outcomes.tolist(), result.state.to_paulis()) == ([False] * 2, ["+ZI", "+IZ"])


def test_nothing_to_do():
    assert apply(zeros(2), "CX", []).to_paulis() == ["+ZI", "+IZ"]
    assert measure(zeros(2, 3), "X", [], key=KEY).outcomes.shape == (3, 0)
    assert measure(apply(zeros(2, 0), "H"), "X", key=KEY).outcomes.shape == (0, 2)


@pytest.mark.parametrize("size", [1, 2])
def test_random_gates_are_uniform(size):
    gates = circuits.all_gates(size)
    counts = Counter(map(bytes, np.asarray(random_gates(KEY, size, 30 * len(gates)))))
    assert set(counts) == {bytes(circuits.tableau_bits(gate)) for gate in gates}
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: apply(s, "T", 0), "unknown Clifford gate 'T'"),
        (lambda s: apply(s, "CX", [0, 1, 2]), "needs whole groups, got 3"),
        (lambda s: apply(s, "CX", [0, 1, 2, 2]), "qubit 2 is listed twice in group 1"),
        (lambda s: apply(s, "H", np.c_[[0, 3]]), "is no qubit 3 in group 0 (batch entry [1])"),
        (lambda s: apply(s, "H", [-1]), "there is no qubit -1"),
        (lambda s: apply(s, "H", [0.5]), "qubits must be integers"),
        (lambda s: apply(s, np.eye(2), 0), "shape (..., 2k, 2k + 1), got (2, 2)"),
        (lambda s: apply(s, [[1, 0, 0], [1, 0, 1]], 0), "X0 and Z0 must anticommute"),
        (lambda s: apply(s, np.eye(4, 5)[[0, 2, 1, 3]], [0, 1]), "X0 and X1 must commute"),
        (lambda s: apply(s, "H", 0, where=[1, 0]), "where has 2 entries for 1 groups"),
        (lambda s: apply(s, "H", np.zeros((5, 1), int)), "do not broadcast"),
        (lambda s: apply("ZZ", "H", 0), "state must be of type StabilizerState"),
        (lambda s: measure(s, "Z"), "pass either key="),
        (lambda s: measure(s, "Z", key=KEY, outcomes=0), "pass either key="),
        (lambda s: measure(s, "Z", outcomes=-1), "0 for +1 or 1 for -1"),
        (lambda s: measure(s, "Q", key=KEY), "not I, X, Y or Z"),
        (lambda s: measure(s, [4], key=KEY), "codes are 0 to 3"),
        (lambda s: measure(s, "Z", outcomes=[0, 1, 0]), "measurement 1 is certain to give 0"),
        (lambda s: random_gates(KEY, 3), "above the limit of 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call(zeros(3, 2))


def test_the_second_y_of_a_bell_pair_is_opposite_to_the_first():
    bells = js.StabilizerState.from_paulis(["XX", "ZZ"])[None][np.zeros(1000, int)]
    _, outcomes, random = measure(bells, "Y", [0, 1], key=KEY)
    assert (random == np.array([True, False])).all()
    assert (outcomes[:, 0] != outcomes[:, 1]).all()
    assert stats.binomtest(int(outcomes[:, 0].sum()), 1000).pvalue > 1e-3
