"""One small call of every public numerical name, with all its arrays in NumPy.

Each takes `given`, through which it passes every array, so that a test can choose the layout of
that array and overwrite it afterwards. States and partitions are passed with NumPy leaves.
"""

import jax
import numpy as np
import stim
from qiskit import quantum_info

import jaxstab as js
from jaxstab import circuits, gf2, graphs, invariants, networks, qudits
from jaxstab.qudits import QuditState

# With 32 columns, a row is exactly one word.
BATCH, QUBITS = 2, 32

_rng = np.random.default_rng(0)
_tableaux = [quantum_info.random_clifford(QUBITS, seed) for seed in range(BATCH)]
X, Z, SIGNS = (
    np.stack([getattr(tableau, part) for tableau in _tableaux])
    for part in ("stab_x", "stab_z", "stab_phase")
)
_upper = np.triu(_rng.integers(6, size=(BATCH, QUBITS, QUBITS)), 1)
WEIGHTS = _upper + _upper.swapaxes(1, 2)
GRAPH = WEIGHTS % 2
WORDS = _rng.integers(2**32, size=(BATCH, QUBITS, 1), dtype=np.uint32)
LABELS = {q: _rng.integers(q, size=(BATCH, QUBITS)) for q in (3, 4)}
A, B, C = (LABELS[4] == party for party in range(3))
KEY, RATES = np.array([0, 2601], np.uint32), np.array([0.1, 0.4])
GATE = quantum_info.random_clifford(2, 0).tableau
CIRCUIT = "CY 0 31\nDEPOLARIZE1(0.3) 0\nMRX 31\nTICK\nCX rec[-1] 5\nHERALDED_ERASE(0.5) 0\nM 5 0"
KEMPE = invariants.kempe()
VECTOR = np.array([[1, 0, 0, 1j, 0, -1, 1, 0], [0, 1, 1, 0, 1, 0, 0, 1]]) / 2


def in_numpy(given, tree):
    return jax.tree.map(lambda leaf: given(np.asarray(leaf)), tree)


def state(given):
    return in_numpy(given, js.StabilizerState.from_check_matrix(X, Z, SIGNS))


def code(given):
    return in_numpy(given, js.StabilizerState.from_css(X[:, :5]))


def small(given):
    return in_numpy(given, js.StabilizerState.from_graph(GRAPH[:, :4, :4]))


def noisy(given):
    return in_numpy(given, js.MixedState.from_check_matrix(X[:, :9], Z[:, :9], SIGNS[:, :9]))


def qutrits(given):
    return in_numpy(given, QuditState.from_graph(WEIGHTS, 3))


def parties(given, count=3):
    return in_numpy(given, js.Partition.from_labels(LABELS[count], count))


def every_method(given):
    few = js.Partition.from_labels(given(np.array([0, 1, 2, 1])))
    four = state(given), parties(given, 4)
    return [
        *(js.evaluate(small(given), few, KEMPE, m) for m in ("projection", "overlap", "dense")),
        js.evaluate(state(given), parties(given), KEMPE, "tripartite"),
        js.evaluate(code(given), parties(given), KEMPE, "css"),
        js.evaluate(*four, invariants.multi_entropy(2, 4), "coxeter"),
        js.evaluate(*four, invariants.multi_entropy(4, 4), "fourier"),
        js.evaluate(*four, invariants.multi_entropy(5, 4), "pieces"),
        js.evaluate(*four, invariants.multi_entropy(37, 4), "pieces"),
        js.evaluate(*four, js.Invariant([np.roll(range(5), k * k) for k in range(4)])),
        js.evaluate(*four, [invariants.multi_entropy(11, 4), *invariants.connected(4, 2)]),
    ]


def _decompose(given):
    pieces = js.decompose(state(given)[0], js.Partition.from_labels(given(LABELS[4][0])))
    return [(piece.name, count) for piece, count in pieces.items()]


def _extract(given):
    found = js.extract(state(given)[0], js.Partition.from_labels(given(LABELS[4][0])))
    return list(found.gates), found.state, [qubits for _, qubits in found.pieces]


def _sparse(given):
    found = js.SparseState.from_check_matrix(given(X[0]), given(Z[0]))
    model = js.models.Model(found, given(np.zeros((QUBITS, 1))), (1,), periodic=False)
    return js.entangled_part(found, parties(given)), js.entropy(found, given(A)), model.state


def _sparse_code(given):
    return [bits.toarray() for bits in js.SparseState.from_css(given(X[0, :5])).to_check_matrix()]


def _half(states):
    return js.entropy(states, A)


def _ring(given):
    coordinates = given(np.arange(8.0)[:, None])
    return js.models.Model(js.models.cluster(8, periodic=True).state, coordinates, (8,), True)


def _ensemble(given):
    parameters = {"p": given(RATES)}
    results = js.ensembles.run("graph", "ghz", qubits=6, parameters=parameters, samples=8)
    return [sorted(map(repr, found.counts.items())) for found in results.distributions]


def _from_qiskit(given):
    clifford = quantum_info.Clifford(given(_tableaux[0].tableau), copy=False)
    return js.StabilizerState.from_qiskit(clifford)


def _on(measure, count=3, make=state):
    return lambda given: measure(make(given), parties(given, count))


def _on_regions(measure, *regions):
    return lambda given: measure(state(given), *map(given, regions))


CALLS = {
    "Invariant": lambda g: js.Invariant(g(np.array([[1, 2, 0], [0, 1, 2]]))).permutations,
    "InvariantValue": lambda g: js.InvariantValue(g(np.array([1, -1])), g(np.array([-2, -3]))),
    "MixedState.from_check_matrix": lambda g: js.MixedState.from_check_matrix(
        g(X[:, :9]), g(Z[:, :9]), g(SIGNS[:, :9])
    ),
    "MixedState.from_css": lambda g: js.MixedState.from_css(*[g(np.ones((2, QUBITS), int))] * 2),
    "MixedState.from_qiskit": lambda g: js.MixedState.from_qiskit(quantum_info.PauliList(["-XY"])),
    "MixedState.from_stim": lambda g: js.MixedState.from_stim(
        stim.Circuit("H 0\nCX 0 1\nHERALDED_ERASE(0.5) 0"), seed=g(np.array([1, 2]))
    ),
    "MixedState.to_check_matrix": lambda g: noisy(g).to_check_matrix(),
    "MixedState.from_paulis": lambda g: js.MixedState.from_paulis(["XXI", "-ZZI"]),
    "MixedState.maximally_mixed": lambda g: js.MixedState.maximally_mixed(QUBITS, BATCH),
    "MixedState.purify": lambda g: noisy(g).purify(),
    "MixedState.to_paulis": lambda g: noisy(g).to_paulis(),
    "Partition": lambda g: js.Partition(g(np.array([[0, 3], [2, 1]]))),
    "Partition.from_labels": lambda g: js.Partition.from_labels(g(LABELS[3])).sizes,
    "Partition.from_sizes": lambda g: js.Partition.from_sizes(g(np.array([2, 0, 1]))),
    "StabilizerState.from_check_matrix": lambda g: js.StabilizerState.from_check_matrix(
        g(X), g(Z), g(SIGNS)
    ),
    "StabilizerState.from_css": lambda g: [
        js.StabilizerState.from_css(g(X[:, :5])),
        js.StabilizerState.from_css(*[g(np.ones((2, QUBITS), int))] * 2, logical="plus"),
    ],
    "StabilizerState.from_graph": lambda g: js.StabilizerState.from_graph(g(GRAPH), g(X[0, :3])),
    "StabilizerState.from_paulis": lambda g: js.StabilizerState.from_paulis(["-XY"], purify=True),
    "StabilizerState.from_qiskit": _from_qiskit,
    "StabilizerState.from_stim": lambda g: js.StabilizerState.from_stim(
        [stim.Circuit("H 0\nM 0")] * 2, seed=g(np.array([1, 2])), before_readout=False
    ),
    "StabilizerState.to_check_matrix": lambda g: [
        state(g).to_check_matrix(),
        state(g)[g(np.array([1, 0]))],
        state(g)[1],
    ],
    "StabilizerState.to_graph": lambda g: state(g).to_graph(),
    "StabilizerState.to_networkx": lambda g: [list(n.edges) for n in small(g).to_networkx()],
    "StabilizerState.to_paulis": lambda g: state(g).to_paulis(),
    "StabilizerState.to_qiskit": lambda g: [s.clifford.tableau for s in small(g).to_qiskit()],
    "StabilizerState.to_stim": lambda g: [str(tableau) for tableau in small(g).to_stim()],
    "StabilizerState.to_vector": lambda g: small(g).to_vector(),
    "choose_method": lambda g: js.choose_method(
        code(g), parties(g, 4), js.Invariant([np.roll(range(5000), k) for k in range(4)])
    ),
    "conditional_mutual_information": _on_regions(js.conditional_mutual_information, A, B, C),
    "coxeter_monotone": _on(lambda *on: js.coxeter_monotone(*on, invariants.coxeter("A3"))),
    "css_subgroup_ranks": _on(js.css_subgroup_ranks, make=code),
    "decompose": _decompose,
    "ensembles.draw": lambda given: js.ensembles.draw(
        "uniform", 3, qubits=QUBITS, parties=js.Partition.from_labels(given(LABELS[3][0]))
    ),
    "SparseState.from_check_matrix": _sparse,
    "SparseState.from_css": _sparse_code,
    "SparseState.to_check_matrix": _sparse_code,
    "entangled_part": _on(js.entangled_part),
    "dephase": lambda g: js.dephase(
        small(g), g(np.array([3, 0])), g(np.array([1, 2])), g(X[0, :BATCH, :2])
    ),
    "discard": lambda g: js.discard(js.tensor_product(small(g), small(g)), g(np.arange(4))),
    "entropy": lambda g: [js.entropy(state(g), g(A)), js.entropy(state(g), g(np.array([0, 31])))],
    "entropy_profile": lambda g: js.entropy_profile(state(g), g(np.argsort(LABELS[3]))),
    "evaluate": every_method,
    "expectation": lambda g: [
        js.expectation(state(g), g(X[:, :4] ^ 3 * Z[:, :4]), g(np.tile(np.arange(32), 4))),
        js.expectation(noisy(g), ["XY", "Z"], g(np.array([31, 0, 5])), renyi=2),
    ],
    "interval_entropies": lambda g: js.interval_entropies(noisy(g), g(np.argsort(LABELS[3]))),
    "extract": _extract,
    "local_equivalence": lambda g: list(js.local_equivalence(state(g)[0], state(g)[0])),
    "fattal_entanglement": _on(js.fattal_entanglement),
    "genuine_multi_entropy": _on(lambda *on: js.genuine_multi_entropy(*on, [[4], [1]], a=0.5), 4),
    "ghz_decomposition": _on(js.ghz_decomposition),
    "k_factors": _on(js.k_factors),
    "log_negativity": _on_regions(js.log_negativity, A, B),
    "multi_entropy": lambda g: js.multi_entropy(state(g), parties(g), g(np.array([[1.5], [3]]))),
    "mutual_information": _on_regions(js.mutual_information, A, B),
    "overlap": lambda g: js.overlap(state(g), code(g)),
    "product_subgroup_rank": _on(lambda *on: js.product_subgroup_rank(*on, [[0, 1], [1, 2]])),
    "random_css_states": lambda g: js.random_css_states(g(KEY), QUBITS, 5, g(RATES)),
    "random_graph_states": lambda g: js.random_graph_states(g(KEY), QUBITS, g(RATES)),
    "random_partitions": lambda g: js.random_partitions(g(KEY), g(np.array([2, 0, 30])), BATCH),
    "random_states": lambda g: js.random_states(g(KEY), QUBITS + 1, BATCH),
    "stack": lambda g: js.stack([state(g), code(g)]),
    "subgroup_ranks": _on(js.subgroup_ranks),
    "tensor_product": lambda g: js.tensor_product(small(g), small(g)),
    "trace_out": lambda g: js.trace_out(noisy(g), g(np.array([7, 0]))),
    "tripartite_information": _on_regions(js.tripartite_information, A, B, C),
    "circuits.apply": lambda g: circuits.apply(
        state(g),
        g(GATE),
        g(np.arange(32)),
        where=g(A[:, :16]),
    ),
    "circuits.measure": lambda g: circuits.measure(
        state(g),
        g(LABELS[4].reshape(BATCH, 16, 2)),
        g(np.arange(32)),
        key=g(KEY),
        where=g(B[:, 16:]),
    ),
    "circuits.monitored": lambda g: [
        circuits.monitored(g(KEY), QUBITS, 2, g(RATES)),
        circuits.monitored(g(KEY), (2, 4), 3, 0.2, initial=noisy(g), reset=g(RATES)),
    ],
    "circuits.noise": lambda g: circuits.noise(state(g), "reset", g(np.arange(32)), g(A)),
    "circuits.monitored_history": lambda g: circuits.monitored_history(
        g(KEY), QUBITS, 2, g(RATES), _half
    ),
    "circuits.random_gates": lambda g: circuits.random_gates(g(KEY), 2, 3),
    "circuits.run": lambda g: circuits.run(CIRCUIT, g(KEY), initial=noisy(g), measure=_half),
    "circuits.zeros": lambda g: circuits.zeros(QUBITS, g(np.array([BATCH]))),
    "dense.contract": lambda g: js.dense.contract(g(VECTOR), g(np.array([2, 2, 2])), KEMPE),
    "ensembles.run": _ensemble,
    "gf2.echelon": lambda g: gf2.echelon(g(WORDS)),
    "gf2.null_space": lambda g: gf2.null_space(g(WORDS[:, :9]), 30),
    "gf2.pack": lambda g: [gf2.pack(g(X)), gf2.pack(g(GRAPH))],
    "gf2.rank": lambda g: gf2.rank(g(WORDS)),
    "gf2.reduce_quadratic_form": lambda g: gf2.reduce_quadratic_form(g(WORDS)),
    "gf2.unpack": lambda g: gf2.unpack(g(WORDS), QUBITS),
    "graphs.big_graph": lambda g: graphs.big_graph(g(GRAPH), parties(g), KEMPE),
    "graphs.local_complement": lambda g: graphs.local_complement(g(GRAPH), g(np.array([3, 31]))),
    "graphs.product_overlap": lambda g: graphs.product_overlap(g(GRAPH), g(LABELS[4])),
    "graphs.project": lambda g: graphs.project(g(GRAPH), g(np.array([3, 31])), g(np.array([0, 2]))),
    "invariants.coxeter": lambda g: invariants.coxeter(g(np.array([[1, 3], [3, 1]]))).permutations,
    "models.Model.box": lambda g: _ring(g).box(g(np.array([6])), g(np.array([9]))),
    "models.Model.boxes": lambda g: [_ring(g).boxes(g(np.array([2]))), _ring(g).coordinates],
    "models.Model.kitaev_preskill": lambda g: js.models.toric_code(4).kitaev_preskill(
        1, g(np.array([1, 2]))
    ),
    "models.bell": lambda g: js.models.bell().state,
    "models.cluster": lambda g: js.models.cluster(g(np.array([4, 8]))).state,
    "models.ghz": lambda g: js.models.ghz(QUBITS).state,
    "models.haah_code": lambda g: js.models.haah_code(g(np.array([2, 2, 2]))).state,
    "models.happy": lambda g: js.models.happy(1).state,
    "models.toric_code": lambda g: js.models.toric_code(g(np.array([4, 4]))).state,
    "models.x_cube": lambda g: js.models.x_cube(g(np.array([2, 2, 2]))).state,
    "networks.contract": lambda g: networks.contract(small(g), g(np.array([[0, 3]]))),
    "networks.random": lambda g: networks.random(g(KEY), [(0, 1)], [0, 1], 2, BATCH),
    "qudits.QuditState.from_check_matrix": lambda g: QuditState.from_check_matrix(
        g(np.eye(QUBITS, dtype=int)), g(WEIGHTS), 3
    ),
    "qudits.QuditState.from_css": lambda g: QuditState.from_css(g(WEIGHTS[:, :5]), 3),
    "qudits.QuditState.from_graph": lambda g: QuditState.from_graph(g(WEIGHTS), 6),
    "qudits.QuditState.to_check_matrix": lambda g: qutrits(g).to_check_matrix(),
    "qudits.entropy": lambda g: qudits.entropy(qutrits(g), g(A)),
    "qudits.evaluate": _on(lambda *on: qudits.evaluate(*on, KEMPE), make=qutrits),
    "qudits.genuine_multi_entropy": _on(
        lambda *on: qudits.genuine_multi_entropy(*on, 2), 4, make=qutrits
    ),
    "qudits.ghz_decomposition": _on(qudits.ghz_decomposition, make=qutrits),
    "qudits.multi_entropy": lambda g: qudits.multi_entropy(qutrits(g), parties(g), g(RATES)),
    "qudits.random_states": lambda g: qudits.random_states(g(KEY), 5, 3, BATCH),
    "qudits.toric_code": lambda g: qudits.toric_code(g(np.array([4, 4])), 3).state,
}

# Public names that run no program, or only those of the names above.
NOT_NUMERICAL = {
    "pictures": "plot.*",
    "files": "load load_css save ensembles.load",
    "permutations": "Invariant.*_cycles invariants.Invariant* invariants.bipartition_exponents "
    "invariants.connected "
    "invariants.count_components invariants.kempe invariants.multi_entropy invariants.renyi "
    "invariants.partial_transpose invariants.realignment invariants.reflected_entropy "
    "invariants.topology",
    "statistics of histograms": "ensembles.Distribution.* ensembles.Results.* ensembles.collapse "
    "ensembles.crossings ensembles.entropy_distribution ensembles.*_mean collapse().scaled",
    "wrappers": "ensembles.host_* Partition.tree_*",
}
