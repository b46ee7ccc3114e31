"""Advice on gates, measurements, networks, and the circuits of other libraries."""

import jax
import numpy as np
import stim
from qiskit import QuantumCircuit

import jaxstab as js
from jaxstab import MixedState, StabilizerState, circuits
from tests.advice.refusing import BELL, GHZ, KEY, refuses

ZEROS, state_of = circuits.zeros(2), StabilizerState.from_paulis
PLUS = state_of(["XI", "IZ"])


def test_names():
    refuses(
        lambda: circuits.apply(ZEROS, "Hadamard"), "choose from I, X, Y, Z, H", "or pass a tableau"
    )
    for gate in ("H", [[0, 1, 0], [1, 0, 0]]):
        assert circuits.apply(ZEROS, gate, [0]) == PLUS
    refuses(
        lambda: circuits.noise(BELL, "loss"),
        "choose from X, Y, Z, erase, reset, or any Pauli product",
    )
    assert circuits.noise(BELL, "IZ") == MixedState.from_paulis(["ZZ"])
    assert circuits.noise(BELL, "erase") == MixedState.maximally_mixed(2)


def test_products_of_different_lengths():
    refuses(
        lambda: js.expectation(GHZ, ["ZZ", "XXX"]),
        "list a qubit for each letter, or pass sparse strings such as Z0*Z3",
    )
    assert js.expectation(GHZ, ["ZZ", "XXX"], [0, 2, 0, 1, 2]).tolist() == [1, 1]
    refuses(lambda: js.expectation(GHZ, [["ZZ", "X"]], [0, 1, 2]), "unless they are sparse strings")
    assert js.expectation(GHZ, [["Z0*Z1", "X2"]]).tolist() == [[1, 0]]


def test_running_a_file_and_too_much_of_a_circuit(write, lower):
    path = write("flip.stim", "X 0\nM 0")
    refuses(lambda: circuits.run(path, KEY), "for a file, pass stim.Circuit.from_file(path)")
    flip = stim.Circuit.from_file(path)
    assert circuits.run(flip, KEY).outcomes.tolist() == [True]

    lower(CIRCUIT_OPERATIONS=400, STATE_BYTES=1000)
    refuses(lambda: circuits.run(flip * 101, KEY), "run it in parts, and pass each part's state")
    half = circuits.run(flip * 50, KEY).state
    assert circuits.run(flip * 51, KEY, initial=half).state == state_of(["-Z"])
    refuses(lambda: circuits.run(flip * 50, KEY, 21), "take fewer trajectories at once, with other")
    assert circuits.run(flip * 50, KEY, 20).outcomes.sum() == 500


def test_circuits_as_sources():
    def mean(source, **options):
        return js.ensembles.run(source, "entropy@2", samples=64, **options).distributions[0].mean

    pair = "H 0\nCX 0 1"
    refuses(lambda: mean(pair, parameters={"p": 1}), "to sweep that, pass a function that builds")
    assert mean(lambda p: f"{pair}\nX_ERROR({p}) 0", parameters={"p": 1}) == 1
    refuses(lambda: mean(lambda key: stim.Circuit(pair)), "or if the circuit is not random, leave")
    assert mean(lambda: stim.Circuit(pair)) == 1

    def drawn(rng, qubits):
        return stim.Circuit(f"H {rng.integers(2)}\nCX 0 1\nTICK[{rng.random()}]")

    shared = np.random.default_rng(0)
    refuses(
        lambda: mean(lambda qubits: drawn(shared, qubits), qubits=2),
        "to draw a circuit for each sample, wrap a function of (rng, qubits)",
    )
    assert 0.3 < mean(js.ensembles.host_source(drawn), qubits=2) < 0.7


def test_mixed_states_from_files(write):
    path, half = write("code.txt", "XXXX\nZZZZ"), write("half.txt", "1 1 1 1")
    refuses(lambda: js.load(path), "For the mixture of all such states, pass mixed=True")
    refuses(lambda: js.load(path, mixed=True, purify=True), "pass only one of the two")
    refuses(lambda: js.load_css(half, half, "zero", mixed=True), "pass only one")
    assert js.entropy(js.load(path, mixed=True), range(4)) == 2
    rows = write("qutrits.txt", "1 1 | 0 0")
    refuses(lambda: js.load(rows, dimension=3, mixed=True), "for qudits, pass purify=True instead")
    assert js.entropy(js.load(rows, dimension=3, purify=True), [0, 1]) == 1


def test_large_intervals_and_purifications(lower):
    lower(INTERVAL_QUBITS=2, FILLED_BYTES=20)
    refuses(lambda: js.interval_entropies(GHZ), "use entropy_profile, with an order for each start")
    assert js.entropy_profile(GHZ, [1, 2, 0])[:3].tolist() == [0, 1, 1]
    few, more = np.ones((1, 6), int), np.ones((1, 4), int)
    refuses(
        lambda: js.SparseState.from_css(few, few, purify=True), "take a code with fewer logical"
    )
    refuses(lambda: js.SparseState.from_check_matrix([[1, 1]], [[0, 1]]), "or pass purify=True")
    assert js.SparseState.from_css(more, more, purify=True).num_qubits == 6
    assert js.SparseState.from_check_matrix([[1, 1]], [[0, 1]], purify=True).num_qubits == 3


def test_where():
    refuses(lambda: circuits.apply(ZEROS, "X", where=0.1), "where= is a mask, and for a rate p")
    flipped = circuits.apply(ZEROS, "X", where=jax.random.bernoulli(KEY, 0.1, (2000, 2)))
    assert abs(circuits.measure(flipped, "Z", key=KEY).outcomes.mean() - 0.1) < 0.02

    batch, wanted = circuits.zeros(2, 3), np.array([True, False, True])
    refuses(
        lambda: circuits.apply(batch, "H", [0], where=wanted),
        "to give one to each state, add an axis",
    )
    assert list(circuits.apply(batch, "H", [0], where=wanted[:, None])) == [PLUS, ZEROS, PLUS]

    refuses(
        lambda: circuits.apply(PLUS, "CX", [1, 1, 0, 1]), "to leave such groups out, pass where="
    )
    assert circuits.apply(PLUS, "CX", [1, 1, 0, 1], where=[False, True]) == BELL


def test_outcomes():
    refuses(lambda: circuits.measure(BELL, "Z"), "pass either key=, to draw the outcomes")
    assert circuits.measure(BELL, "ZZ", key=KEY).outcomes.tolist() == [False]
    assert circuits.measure(BELL, "Z", outcomes=1).state == state_of(["-ZI", "-IZ"])
    refuses(
        lambda: circuits.measure(BELL, "-Z0*Z1", [0, 1], key=KEY),
        "so leave out the argument qubits",
    )
    assert circuits.measure(BELL, "-Z0*Z1", key=KEY).outcomes.tolist() == [True]


def test_removing_qubits():
    refuses(lambda: js.discard(GHZ, [2]), "measure them first, or use trace_out")
    assert js.discard(circuits.measure(GHZ, "X", [2], outcomes=0).state, [2]) == BELL
    assert js.trace_out(GHZ, [2]) == MixedState.from_paulis(["ZZ"])

    mask = np.array([True, False])
    refuses(lambda: jax.jit(js.dephase)(BELL, mask), "list the qubits, and to dephase only some")
    dephased = jax.jit(lambda mask: js.dephase(BELL, [0, 1], where=mask))(mask)
    assert js.trace_out(dephased, [2, 3]) == MixedState.from_paulis(["ZZ"])


def test_a_start_that_is_too_small():
    refuses(
        lambda: circuits.monitored(KEY, 4, 0, 0, initial=BELL), "add the others with tensor_product"
    )
    state = circuits.monitored(KEY, 4, 0, 0, initial=js.tensor_product(BELL, ZEROS))
    assert state == state_of(["XXII", "ZZII", "IIZI", "IIIZ"])


def test_a_long_history(lower):
    def history(every):
        return circuits.monitored_history(
            KEY, 2, 8, 1, lambda s: js.entropy(s, [0]), every=every, initial=BELL
        )

    lower(HISTORY_TIMES=4)
    refuses(lambda: history(1), "raise the argument every")
    assert history(4).tolist() == [1, 0, 0]


def test_a_closed_network():
    refuses(
        lambda: js.networks.contract(BELL, [(0, 1)]), "to learn whether a closed network is zero"
    )
    pairs = state_of([["XX", "ZZ"], ["XX", "-ZZ"]])
    closed = js.networks.contract(js.tensor_product(pairs, circuits.zeros(1)), [(0, 1)])
    assert closed.zero.tolist() == [False, True]


def test_networks_that_are_too_large(lower):
    def network(bond_qubits):
        return js.networks.random(KEY, [(0, 1)], [0, 1], bond_qubits)

    lower(NETWORK_QUBITS=8)
    refuses(lambda: network(8), "take narrower bonds")
    lower(NETWORK_QUBITS=100, NETWORK_LETTERS=50)
    refuses(lambda: network(8), "take fewer vertices or narrower bonds")
    assert network(1).num_qubits == 2


def test_long_circuits(lower):
    lower(CIRCUIT_OPERATIONS=50, EXPANDED_GATES=50, CIRCUIT_NESTING=2)
    flips = stim.Circuit("REPEAT 101 {\nX 0\n}")
    refuses(lambda: StabilizerState.from_stim(flips), "repeat fewer times, or simulate it in Stim")
    (simulator := stim.TableauSimulator()).do(flips)
    for given in (simulator, stim.Circuit("REPEAT 3 {\nX 0\n}")):
        assert StabilizerState.from_stim(given) == state_of(["-Z"])

    nested = stim.Circuit("REPEAT 3 {\n" * 3 + "X 0\n" + "}\n" * 3)
    refuses(lambda: StabilizerState.from_stim(nested), "flatten some")
    assert StabilizerState.from_stim(nested.flattened()) == state_of(["-Z"])

    lower(CIRCUIT_OPERATIONS=1000)
    with (looped := QuantumCircuit(1)).for_loop(range(101)):
        looped.x(0)
    refuses(lambda: StabilizerState.from_qiskit(looped), "write the circuit for Stim")
    assert StabilizerState.from_stim(flips) == state_of(["-Z"])


def test_a_tag_that_names_another_gate():
    refuses(
        lambda: StabilizerState.from_stim(stim.Circuit("H 0\nS[T] 0")),
        "write a Clifford gate in its place",
    )
    assert StabilizerState.from_stim(stim.Circuit("H 0\nS 0")) == state_of(["Y"])
