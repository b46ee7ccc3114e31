import re
from collections import Counter

import jax
import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats

import jaxstab as js
from jaxstab import qudits
from jaxstab.qudits import QuditState
from jaxstab.sampling import qudits as sampling
from jaxstab.sampling.keys import Keys
from tests.oracles import qudits as oracle

KEY = jax.random.key(0)


def group(state):
    return oracle.span(np.hstack(state.to_check_matrix()), state.d)


@pytest.mark.parametrize("d", [2, 4, 5, 6, 12])
def test_the_group_is_kept_whatever_its_generators(rng, d):
    for _ in range(8):
        x, z = oracle.disguised(rng, oracle.random_graph(rng, 3, d), d)
        state = QuditState.from_check_matrix(x, z, d)
        assert group(state) == oracle.span(np.hstack([x, z]), d)
        more = np.vstack([rng.integers(-d, d, (2, 3)), np.eye(3, dtype=int)[::-1]])
        assert QuditState.from_check_matrix(more @ x, more @ z, d) == state
    assert jax.jit(QuditState.from_check_matrix, static_argnums=2)(x, z, d) == state


@pytest.mark.parametrize("d", [3, 4, 6])
def test_x_checks_give_the_sum_over_their_span(rng, d):
    for _ in range(8):
        hx = np.hstack([np.eye(2, dtype=int), rng.integers(d, size=(2, 2))])[:, rng.permutation(4)]
        state = QuditState.from_css(np.vstack([2 * hx[0] + hx[1], hx]), d)
        members = oracle.span(hx, d)
        duals = [z for z in np.ndindex((d,) * 4) if not (hx @ z % d).any()]
        assert group(state) == {(*x, *z) for x in members for z in duals}
    assert group(QuditState.from_css(np.zeros((0, 1)), d)) == {(0, z) for z in range(d)}


def test_checks_may_pivot_in_other_places_for_each_prime():
    assert group(QuditState.from_css([[2, 3]], 6)) == oracle.span([[2, 3, 0, 0], [0, 0, 3, 2]], 6)


def test_graphs_in_every_form():
    weights = np.array([[0, 2, 1], [2, 0, 0], [1, 0, 0]])
    graph = nx.MultiGraph([(2, 0), (1, 0, {"weight": -1}), (0, 1, {"weight": 3.0})])
    expected = QuditState.from_graph(weights, 300)
    for form in (
        graph,
        weights.astype(np.int8),
        weights - 3e8,
        sparse.csr_array(weights),
        weights + 300 * 2**50,
    ):
        assert QuditState.from_graph(form, 300) == expected
    assert QuditState.from_graph([graph, graph], 300)[1] == expected
    assert QuditState.from_check_matrix(np.eye(3), weights, 300) == expected


@pytest.mark.parametrize(("size", "d", "count"), [(1, 5, 6), (2, 3, 40), (3, 2, 135), (2, 5, 156)])
def test_random_states_are_uniform(size, d, count):
    states = qudits.random_states(KEY, size, d, 60 * count)
    rows = np.concatenate(states.to_check_matrix(), -1)
    _, firsts, counts = np.unique(rows, return_index=True, return_counts=True, axis=0)
    assert len({oracle.span(rows[k], d) for k in firsts}) == len(firsts) == count
    assert stats.chisquare(counts).pvalue > 1e-3
    assert QuditState.from_check_matrix(*np.split(rows[firsts], 2, -1), d) == states[firsts]


@pytest.mark.parametrize("d", [2, 3, 7])
def test_how_often_two_qudits_are_a_product(d):
    products = qudits.entropy(qudits.random_states(KEY, 2, d, 20_000), [0]) == 0
    assert stats.binomtest(int(products.sum()), 20_000, (d + 1) / (d**2 + 1)).pvalue > 1e-3


def test_a_word_past_the_last_multiple_is_drawn_again(monkeypatch):
    bits = Keys.bits
    # Half of the words are then 2^32 - 1, which is the one that would favour a digit.
    monkeypatch.setattr(Keys, "bits", lambda *given: (w := bits(*given)) | -(w >> 31))
    digits = sampling._digits(Keys(np.zeros((1, 2), np.uint32), None), (3000,), 3)
    assert stats.chisquare(list(Counter(np.ravel(digits).tolist()).values())).pvalue > 1e-3


def test_an_entry_depends_only_on_its_number():
    many = qudits.random_states(KEY, 4, 3, 3000)
    assert qudits.random_states(KEY, 4, 3, 5) == many[:5]
    assert qudits.random_states(KEY, 4, 3, 0).shape == (0,)


QUDIT = QuditState.from_css([[1, 1]], 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: QuditState.from_graph([[0, 1], [2, 0]], 3), "entry [0, 1] is 1 but [1, 0] is 2"),
        (lambda: QuditState.from_graph([[0, 1], [1, 2]], 3), "a loop at vertex 1"),
        (lambda: QuditState.from_graph([[0, 0.5], [0.5, 0]], 3), "entry [0, 1] is 0.5"),
        (lambda: QuditState.from_graph([[0, 1e20], [1e20, 0]], 3), "must be whole numbers"),
        (lambda: QuditState.from_graph([[0, 1, 1], [1, 0, 1]], 3), "must be square"),
        (lambda: QuditState.from_graph(nx.DiGraph([(0, 1)]), 3), "undirected"),
        (lambda: QuditState.from_graph(nx.Graph([(0, 1, {"weight": "a"})]), 3), "got 'a'"),
        (lambda: QuditState.from_graph([[0]], 1), "d must be at least 2"),
        (lambda: QuditState.from_graph([[0]], 3.0), "d must be an integer"),
        (lambda: QuditState.from_graph([[0]], 2**14 + 1), "above the limit of 16,384"),
        (
            lambda: QuditState.from_check_matrix([[1, 1], [0, 0]], [[0, 0], [1, 1]], 3),
            "generators 0 and 1 do not commute: x·z' - z·x' is 2",
        ),
        (lambda: QuditState.from_check_matrix([[1, 1]], [[0, 0]], 3), "2 qudits need 2, got 1"),
        (
            lambda: QuditState.from_check_matrix([[3]], [[0]], 6),
            "modulo 3, 1 qudits need a group of 3^1 strings, but these generate only 3^0",
        ),
        (
            lambda: QuditState.from_check_matrix([[2], [0]], [[0], [2]], 4),
            "generator 0 has order 2 modulo 4",
        ),
        (lambda: QuditState.from_check_matrix([[1]], [[0, 0]], 4), "must share a shape"),
        (lambda: QuditState.from_css([[1, 1], [1, 3]], 4), "check 1 has order 2 modulo 4"),
        (lambda: qudits.random_states(KEY, 3, 6), "needs a prime d, but 6 is a multiple of 2"),
        (
            lambda: qudits.ghz_decomposition(
                QuditState.from_css([[1] * 3], 4), js.Partition.from_sizes([1] * 3)
            ),
            "needs a prime d",
        ),
        (
            lambda: qudits.multi_entropy(
                QuditState.from_css([[1, 1]], 4), js.Partition.from_sizes([1, 1]), 1.5
            ),
            "must be an integer",
        ),
        (
            lambda: qudits.entropy(js.models.bell().state, [0]),
            "only for qudits; for qubits, use the function",
        ),
        (lambda: qudits.entropy(qudits.toric_code(2, 3), [0]), "pass its .state"),
        (lambda: js.subgroup_ranks(QUDIT, js.Partition([[0], [1]])), "this is only for qubits"),
        (
            lambda: js.evaluate(QUDIT, js.Partition([[0], [1]]), js.invariants.renyi(2), "css"),
            'method="css" does not apply to qudits',
        ),
        (lambda: js.circuits.apply(QUDIT, "H"), "this is only for qubits"),
        (lambda: js.StabilizerState.from_graph([[0, 2], [2, 0]]), "use jaxstab.qudits"),
        (lambda: js.StabilizerState.from_css([[1, -1]]), "use jaxstab.qudits"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call()
