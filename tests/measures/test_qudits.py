"""The verbs of `jaxstab` on qudits, against reduced density matrices."""

import math
from fractions import Fraction

import jax
import networkx as nx
import numpy as np
import pytest

import jaxstab as js
from jaxstab.qudits import QuditState

SIZE = 5
A, B, C = [0, 3], [1], [4]


def random_weights(rng, d, size=SIZE):
    upper = np.triu(rng.integers(d, size=(size, size)) * (rng.random((size, size)) < 0.7), 1)
    return upper + upper.T


def amplitudes(weights, d):
    digits = np.indices([d] * len(weights))
    exponents = np.einsum("u...,uv,v...->...", digits, np.triu(weights), digits)
    return np.exp(2j * np.pi * exponents / d) / math.sqrt(d ** len(weights))


def as_matrix(psi, region):
    return np.moveaxis(psi, region, range(len(region))).reshape(len(psi) ** len(region), -1)


def dense_entropy(psi, region):
    weights = np.linalg.svd(as_matrix(psi, region), compute_uv=False) ** 2
    weights = weights[weights > 1e-12]
    return -(weights * np.log(weights)).sum() / math.log(len(psi))


def dense_negativity(psi, a, b):
    matrix, d = as_matrix(psi, a + b), len(psi)
    rho = (matrix @ matrix.conj().T).reshape([d ** len(a), d ** len(b)] * 2)
    transposed = rho.swapaxes(1, 3).reshape(len(matrix), -1)
    return math.log(abs(np.linalg.eigvalsh(transposed)).sum(), d)


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_entropies_and_informations(rng, d):
    weights = np.stack([random_weights(rng, d) for _ in range(6)])
    states, order = QuditState.from_graph(weights, d), rng.permutation(SIZE).tolist()

    def s(*regions):
        union = [qudit for region in regions for qudit in region]
        return np.array([dense_entropy(amplitudes(own, d), union) for own in weights])

    pairs = [
        (js.entropy(states, A), s(A)),
        (js.entropy(states, []), s()),
        (js.mutual_information(states, A, B), s(A) + s(B) - s(A, B)),
        (js.conditional_mutual_information(states, A, B, C), s(A, C) + s(B, C) - s(C) - s(A, B, C)),
        (
            js.tripartite_information(states, A, B, C),
            s(A) + s(B) + s(C) - s(A, B) - s(B, C) - s(A, C) + s(A, B, C),
        ),
        (js.entropy_profile(states, order).T, [s(order[:k]) for k in range(SIZE + 1)]),
    ]
    for found, expected in pairs:
        np.testing.assert_allclose(found, expected, atol=1e-9)
    assert js.entropy_profile(states[:0]).shape == (0, SIZE + 1)


def test_measures_under_jit_and_vmap(rng):
    states = QuditState.from_graph([random_weights(rng, 12) for _ in range(3)], 12)

    def measures(state):
        return js.mutual_information(state, A, B), js.entropy_profile(state)

    for traced, eager in zip(jax.jit(jax.vmap(measures))(states), measures(states), strict=True):
        np.testing.assert_allclose(traced, eager, atol=1e-5)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_negativity(rng, d):
    weights = np.stack([random_weights(rng, d) for _ in range(8)])
    found = js.log_negativity(QuditState.from_graph(weights, d), A, B + C)
    expected = [dense_negativity(amplitudes(own, d), A, B + C) for own in weights]
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert found.max() >= 1


@pytest.mark.parametrize("d", [3, 4, 6])
def test_multi_entropies_and_their_genuine_part(rng, d):
    weights, labels = random_weights(rng, d, 4), np.arange(4)
    state, psi = QuditState.from_graph(weights, d), amplitudes(weights, d)

    def s(*groups):
        """The normalised multi-entropy at n = 2, by contraction."""
        vector = psi.transpose([qudit for group in groups for qudit in group]).ravel()
        dimensions, q = [d ** len(group) for group in groups], len(groups)
        z = js.dense.contract(vector, dimensions, js.invariants.multi_entropy(2, q))
        return -math.log(complex(z).real, d) / 2 ** (q - 2)

    def others(*group):
        return [[qudit] for qudit in labels if qudit not in group]

    singles = sum(dense_entropy(psi, [qudit]) for qudit in labels)
    merged = sum(s([a, b], *others(a, b)) for a in labels for b in range(a))
    four = js.Partition.from_labels(labels)
    assert js.multi_entropy(state, four, 2, True) == pytest.approx(s(*others()), abs=1e-4)
    expected = s(*others()) - merged / 3 + singles / 3
    assert js.genuine_multi_entropy(state, four, 2) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("d", [3, 6])
def test_the_genuine_part_of_three_parties_under_jit(d):
    ghz, thirds = QuditState.from_css([[1, 1, 1]], d), js.Partition.from_sizes([1, 1, 1])
    assert jax.jit(lambda state: js.genuine_multi_entropy(state, thirds, 4))(ghz) == -0.25
    source, measure = lambda key: ghz, "genuine-multi-entropy:4"
    found = js.ensembles.run(source, measure, samples=2).distribution(measure)
    assert found.counts == {Fraction(-1, 4): 2}


@pytest.mark.parametrize("d", [3, 12])
def test_stack_and_tensor_product(rng, d):
    x, z = np.array([[1, 1], [0, 0]]), np.array([[0, 0], [1, -1]])
    pair = QuditState.from_check_matrix(x, z, d)
    weights = np.stack([random_weights(rng, d) for _ in range(2)])
    graphs = js.stack(QuditState.from_graph(own, d) for own in weights)
    assert graphs == QuditState.from_graph(weights, d)

    def blocks(outer, inner):
        whole = np.zeros((2, SIZE + 4, SIZE + 4), int)
        whole[:, :2, :2] = whole[:, -2:, -2:] = outer
        whole[:, 2:-2, 2:-2] = inner
        return whole

    expected = QuditState.from_check_matrix(blocks(x, np.eye(SIZE)), blocks(z, weights), d)
    assert js.tensor_product(pair, graphs, pair) == expected


QUTRITS, QUQUARTS = (QuditState.from_css([[1, 1]], d) for d in (3, 4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: js.stack([QUTRITS, QUQUARTS]), "of 2 qudits of dimension 4"),
        (lambda: js.stack([QUTRITS, js.models.bell().state]), "of 2 qubits"),
        (lambda: js.tensor_product(js.models.bell().state, QUTRITS), "states of one kind"),
        (lambda: js.log_negativity(QUQUARTS, [0], [1]), "the negativity needs a prime d"),
        (lambda: js.entropy(js.qudits.toric_code(2, 3), [0]), "pass its .state"),
        (lambda: js.entropy("XX", [0]), "QuditState or SparseState, got str"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=message):
        call()


def weighted_pair(rng, dimension):
    return nx.Graph([(0, 1, {"weight": 2})])


def test_a_host_source_of_weighted_graphs_gives_qudits():
    source, sweep = js.ensembles.host_source(weighted_pair), {"dimension": [2, 3, 6, 8]}
    results = js.ensembles.run(source, "entropy", parties=2, parameters=sweep, samples=3)
    means = [found.mean for found in results.distributions]
    assert means == pytest.approx([0, 1, math.log(3, 6), 2 / 3])
    assert results.distributions[3].counts == {Fraction(2, 3): 3}
    assert results.settings["measures"]["entropy"].endswith("in units of log d")


def test_a_host_source_may_give_qudit_states_and_take_own_invariants():
    source = js.ensembles.host_source(lambda rng: QUTRITS)
    measures = {"own": lambda state, parties: js.evaluate(state, parties, js.invariants.renyi(3))}
    results = js.ensembles.run(source, measures, parties=2, samples=3)
    assert results.distribution("own").counts == {-2: 3}


def test_the_dimension_of_a_lattice_leaves_its_graph_as_qubits():
    source = js.ensembles.host_source(lambda rng, dimension: nx.grid_graph([2] * dimension))
    with pytest.warns(js.InputWarning, match="no whole weights, so they are read as qubits"):
        results = js.ensembles.run(source, "entropy@8", parameters={"dimension": 3}, samples=2)
    assert results.settings["measures"]["entropy@8"].endswith("in bits")
