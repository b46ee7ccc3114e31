"""Advice on building states and partitions, and on passing the wrong type."""

import re

import jax
import networkx as nx
import numpy as np
import stim
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import MixedState, Partition, SparseState, StabilizerState, circuits, qudits
from jaxstab.qudits import QuditState
from tests.advice.refusing import BELL, GHZ, HALVES, KEY, THIRDS, refuses

FOUR = np.ones((1, 4), int)


def test_too_few_generators():
    refuses(
        lambda: StabilizerState.from_paulis(["XX"]),
        "add more, or pass purify=True to append reference qubits",
    )
    assert js.entropy(StabilizerState.from_paulis(["XX", "ZZ"]), [0]) == 1
    assert js.entropy(StabilizerState.from_paulis(["XX"], purify=True), [0, 1]) == 1

    x, z = [[1, 1], [0, 0]], [[0, 0], [1, 2]]
    refuses(
        lambda: QuditState.from_check_matrix(x[:1], z[:1], 3),
        "add more, or pass purify=True to append reference qudits",
    )
    assert js.entropy(QuditState.from_check_matrix(x, z, 3), [0]) == 1
    purified = QuditState.from_check_matrix(x[:1], z[:1], 3, purify=True)
    assert js.entropy(purified, [0, 1]) == 1


def test_too_few_sparse_generators():
    refuses(
        lambda: SparseState.from_check_matrix([[0, 0]], [[1, 1]]),
        "add more, or pick a state of a CSS code",
    )
    assert SparseState.from_css(np.zeros((0, 2)), [[1, 1]], logical="plus") == BELL

    message = refuses(
        lambda: SparseState.from_check_matrix([[1, 0]], [[0, 1]]),
        "add that operator as a generator",
    )
    missing = stim.PauliString(re.search(r"and (\S+) commutes", message)[1]) * stim.PauliString(2)
    x, z = missing.to_numpy()
    completed = SparseState.from_check_matrix([[1, 0], x], [[0, 1], z])
    assert completed == StabilizerState.from_paulis([stim.PauliString("XZ"), missing])


def test_logical_qubits():
    zero = StabilizerState.from_paulis(["XXXX", "ZZII", "IZZI", "IIZZ"])
    for kind in (StabilizerState, SparseState):
        refuses(
            lambda kind=kind: kind.from_css(FOUR, FOUR), 'pass logical="zero"', 'logical="plus"'
        )
        assert kind.from_css(FOUR, FOUR, logical="zero") == zero
        assert kind.from_css(FOUR, FOUR, logical="plus") == circuits.apply(zero, "H")
    refuses(
        lambda: StabilizerState.from_css(FOUR, FOUR, logical="zero", purify=True), "pass only one"
    )
    assert js.entropy(StabilizerState.from_css(FOUR, FOUR, purify=True), range(4)) == 2
    refuses(lambda: jax.jit(StabilizerState.from_css)(FOUR, FOUR), 'pass logical="zero"')
    assert jax.jit(lambda h: StabilizerState.from_css(h, h, logical="zero"))(FOUR) == zero


def test_entries_that_are_no_bits():
    class Field(np.ndarray):
        """As the `galois` package marks its arrays."""

        characteristic = order = 3

    refuses(
        lambda: StabilizerState.from_graph([[0, 2], [2, 0]]),
        "for integers modulo d, use jaxstab.qudits",
    )
    weights = np.array([[0, 2], [2, 0]]).view(Field)
    refuses(lambda: StabilizerState.from_graph(weights), "use jaxstab.qudits with d=3")
    assert js.entropy(QuditState.from_graph(weights, 3), [0]) == 1

    refuses(
        lambda: StabilizerState.from_css([[0, 1, 2]]), "if each row lists the qubits of a check"
    )
    assert StabilizerState.from_css([[1, 1, 1]]) == GHZ
    refuses(lambda: js.gf2.rank(np.eye(3, dtype=bool)), "use gf2.pack")
    assert js.gf2.rank(js.gf2.pack(np.eye(3, dtype=bool))) == 3


def test_strings_that_qiskit_has_cut_short():
    paulis = qi.PauliList(qi.Clifford(np.eye(120, dtype=bool)).to_labels(mode="S"))
    refuses(lambda: StabilizerState.from_paulis(list(map(str, paulis))), "Write them in full")
    assert StabilizerState.from_paulis(paulis.to_labels()) == circuits.zeros(60)


def test_partitions():
    refuses(
        lambda: Partition([0, 1]),
        "for one number per qubit or per party, use Partition.from_labels",
    )
    refuses(
        lambda: js.subgroup_ranks(BELL, [[0], [1]]), "use Partition(...) for each party's qubits"
    )
    for halves in (
        Partition([[0], [1]]),
        Partition.from_labels([0, 1]),
        Partition.from_sizes([1, 1]),
    ):
        assert js.subgroup_ranks(BELL, halves).tolist() == [0, 0, 0, 2]
    refuses(lambda: Partition.from_labels([0, 10**9]), "number the parties without gaps")
    assert Partition.from_labels([0, 1]).sizes.tolist() == [1, 1]
    refuses(lambda: jax.jit(Partition)(np.array([[0], [1]])), "use Partition.from_labels")
    assert jax.jit(lambda labels: Partition.from_labels(labels, 2))(np.array([0, 1])) == HALVES


def test_models_and_results_hold_states():
    bell, large = js.models.bell(), js.models.ghz(10**5)
    refuses(lambda: js.entropy(bell, [0]), "pass its .state")
    refuses(lambda: js.entropy(large, [0]), "pass its .sparse")
    refuses(lambda: large.state, "measure its .sparse, or take a smaller lattice")
    assert js.entropy(bell.state, [0]) == js.entropy(large.sparse, [0]) == 1
    refuses(lambda: bell == BELL, "compare with its .state")
    assert bell.state == BELL


def test_other_things_in_place_of_a_state():
    tableau, edge = stim.Tableau.from_circuit(stim.Circuit("H 0\nCX 0 1")), nx.path_graph(2)
    refuses(lambda: js.entropy(tableau, [0]), "convert it with StabilizerState.from_stim")
    refuses(lambda: tableau == BELL, "convert it with StabilizerState.from_stim")
    assert StabilizerState.from_stim(tableau) == BELL
    refuses(lambda: js.entropy(edge, [0]), "convert it with StabilizerState.from_graph")
    assert js.entropy(StabilizerState.from_graph(edge), [0]) == 1
    refuses(
        lambda: js.entropy(["XX", "ZZ"], [0]), "for Pauli strings, use StabilizerState.from_paulis"
    )
    refuses(lambda: js.entropy([BELL, BELL], [0]), "join a list of states into a batch with stack")
    assert js.entropy(js.stack([StabilizerState.from_paulis(["XX", "ZZ"])] * 2), [0]).tolist() == [
        1,
        1,
    ]
    refuses(lambda: js.tensor_product([BELL, BELL]), "pass a list of states as *states")
    assert js.entropy(js.tensor_product(*[BELL, BELL]), [0, 2]) == 2

    vector = np.array([1, 0, 0, 1]) / np.sqrt(2)
    refuses(lambda: js.entropy(vector, [0]), "for a vector of amplitudes, dense.contract")
    assert np.isclose(-np.log2(js.dense.contract(vector, (2, 2), js.invariants.renyi(2))), 1)


def test_conversions():
    arrows = nx.DiGraph([(0, 1)])
    refuses(lambda: StabilizerState.from_graph(arrows), "see graph.to_undirected()")
    assert StabilizerState.from_graph(arrows.to_undirected()) == StabilizerState.from_paulis(
        ["XZ", "ZX"]
    )
    refuses(lambda: jax.jit(lambda state: state.to_stim())(BELL), "convert outside jit")
    assert jax.jit(lambda state: state)(BELL).to_stim().to_stabilizers(canonicalize=True) == [
        stim.PauliString("XX"),
        stim.PauliString("ZZ"),
    ]


def test_mixed_states_where_a_pure_one_is_needed():
    zero, plus = MixedState.from_paulis(["Z"]), MixedState.from_paulis(["X"])
    refuses(lambda: js.overlap(zero, plus), "if its entropy is 0, pass StabilizerState.from_paulis")
    pure = (StabilizerState.from_paulis(state.to_paulis()) for state in (zero, plus))
    assert np.isclose(js.overlap(*pure).value, np.sqrt(0.5))

    mixed = MixedState.from_paulis(["XXI", "ZZI"])
    refuses(lambda: js.discard(mixed, [2]), "use trace_out")
    assert js.trace_out(mixed, [2]) == BELL
    refuses(lambda: js.dephase(mixed, [0]), "use circuits.noise(state, basis, qubits)")
    assert circuits.noise(mixed, "Z", [0]) == MixedState.from_paulis(["ZZI"])

    # Contracting teleports qubit 2, which is maximally mixed, to qubit 0.
    refuses(lambda: js.networks.contract(mixed, [(1, 2)]), "pass its .purify(), and then trace_out")
    left = js.networks.contract(mixed.purify(), [(1, 2)]).state
    assert js.trace_out(left, [1, 2, 3]) == MixedState.maximally_mixed(1)


def test_qubits_and_qudits():
    refuses(
        lambda: qudits.entropy(BELL, [0]), "for qubits, use the function of this name in jaxstab"
    )
    assert js.entropy(BELL, [0]) == 1
    pair, purity = QuditState.from_graph([[0, 1], [1, 0]], 3), js.invariants.renyi(2)
    refuses(
        lambda: js.subgroup_ranks(pair, HALVES),
        "measure qudits with evaluate, entropy or multi_entropy",
    )
    assert js.entropy(pair, [0]) == js.multi_entropy(pair, HALVES, 2) == 1
    refuses(lambda: js.evaluate(pair, HALVES, purity, "projection"), "leave it out")
    assert np.isclose(js.evaluate(pair, HALVES, purity).value, 1 / 3)


def test_sparse_states():
    state = js.models.ghz(3).sparse
    refuses(
        lambda: circuits.apply(state, "H"),
        "for a dense state, use js.entangled_part",
        "*state.to_check_matrix()",
    )
    assert StabilizerState.from_check_matrix(*state.to_check_matrix()) == GHZ
    part, parties = js.entangled_part(state, THIRDS)
    assert js.ghz_decomposition(circuits.apply(part, "H"), parties).ghz == 1

    masks = np.tri(3, dtype=bool)
    refuses(
        lambda: jax.vmap(lambda mask: js.entropy(state, mask))(masks),
        "call this outside jit and vmap, with a batch",
    )
    assert js.entropy(state, masks).tolist() == [1, 1, 0]


def test_comparing_z_with_a_number():
    z = js.evaluate(BELL, HALVES, js.invariants.renyi(2))
    refuses(lambda: z == 0.5, "compare its .value")
    assert z.value == 0.5


def test_arguments_that_must_be_known():
    refuses(lambda: jax.jit(circuits.zeros)(2), "make it static")
    assert jax.jit(circuits.zeros, static_argnums=0)(2).to_paulis() == ["+ZI", "+IZ"]

    keys = jax.random.split(KEY, 600)
    refuses(lambda: js.random_states(keys, 1), "pass shape=, or use vmap")
    for states in (
        js.random_states(KEY, 1, shape=600),
        jax.vmap(lambda key: js.random_states(key, 1))(keys),
    ):
        assert len(set(states)) == 6
