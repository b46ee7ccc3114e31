"""Joining, discarding and dephasing, against density matrices."""

import functools
import re

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import StabilizerState
from tests.oracles import states as oracle

PAULIS = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
WAYS = pytest.mark.parametrize("wrap", [lambda f: f, jax.jit], ids=["eager", "jit"])


def check_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-6)


@WAYS
def test_a_product_is_the_kronecker_product(rng, wrap):
    first, second = oracle.random_states(rng, 2, 3), oracle.random_states(rng, 3, 2)
    last = ["-Y"]
    a, b, c = map(StabilizerState.from_paulis, (first, second, last))
    joined = wrap(js.tensor_product)(a[:, None], b, c).to_paulis()
    for i, j in np.ndindex(3, 2):
        factors = map(oracle.density, (first[i], second[j], last))
        check_close(oracle.density(joined[i][j]), functools.reduce(np.kron, factors))


@WAYS
@pytest.mark.parametrize("sizes", [(31, 1), (32, 32), (33, 31), (1, 64), (30, 37)])
def test_products_and_their_factors_across_word_boundaries(rng, wrap, sizes):
    left, right = (oracle.random_state(rng, size) for size in sizes)
    a, b = StabilizerState.from_paulis(left), StabilizerState.from_paulis(right)
    expected = oracle.tensor_product(left, right)
    assert wrap(js.tensor_product)(a, b).to_paulis() == expected
    whole = StabilizerState.from_paulis(oracle.mixed(rng, expected))
    own, others = rng.permutation(sizes[0]), np.arange(sizes[0], sum(sizes))
    for qubits, rest in [(own, right), (others, left)]:
        found = wrap(js.discard)(whole, qubits).to_paulis()
        assert oracle.canonical(found) == oracle.canonical(rest)


@WAYS
def test_discarding_is_the_partial_trace(rng, wrap):
    states, lists = [], []
    for _ in range(12):
        product = oracle.tensor_product(oracle.random_state(rng, 2), oracle.random_state(rng, 3))
        order = rng.permutation(5)
        states.append(
            oracle.mixed(rng, [p[0] + "".join(np.array([*p[1:]])[order]) for p in product])
        )
        lists.append(np.argsort(order)[:2])
    found = wrap(js.discard)(StabilizerState.from_paulis(states), np.array(lists)).to_paulis()
    for whole, gone, rest in zip(states, lists, found, strict=True):
        kept = [qubit for qubit in range(5) if qubit not in gone]
        check_close(oracle.density(rest), oracle.reduced(oracle.density(whole), kept))


def test_qubits_may_be_a_number_a_set_a_mask_or_none():
    state = StabilizerState.from_paulis(["XII", "IYI", "-IIZ"])
    masks = np.array([[True, False, True], [False, True, True]])
    assert js.discard(state, masks).to_paulis() == [["+Y"], ["+X"]]
    assert js.discard(state, 1) == js.discard(state, {1}) == js.discard(state, iter([1]))
    assert js.discard(state, []) == js.dephase(state, []) == js.tensor_product(state) == state


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.uint64])
def test_qubits_may_have_any_integer_type(dtype):
    plus = js.circuits.apply(js.circuits.zeros(255), "H")
    dephased = js.dephase(plus, np.array([127, 3], dtype))
    assert js.entropy(dephased, [[3, 256], [127, 255], [3, 255]]).tolist() == [0, 0, 2]


def test_a_traced_call_measures_entangled_qubits():
    assert jax.jit(js.discard)(js.models.bell().state, np.array([0])).to_paulis() == ["+Z"]


@WAYS
def test_dephasing_is_the_channel(rng, wrap):
    paulis = oracle.random_states(rng, 3, 24)
    qubits, codes = rng.integers(3, size=(24, 3)), rng.integers(1, 4, (24, 3))
    where = rng.random((24, 3)) < 0.7
    found = wrap(js.dephase)(StabilizerState.from_paulis(paulis), qubits, codes, where).to_paulis()
    for k, purified in enumerate(found):
        expected = oracle.density(paulis[k])
        for qubit, code in zip(qubits[k][where[k]], codes[k][where[k]], strict=True):
            pauli = functools.reduce(np.kron, PAULIS[code * (np.arange(3) == qubit)])
            expected = (expected + pauli @ expected @ pauli) / 2
        check_close(oracle.reduced(oracle.density(purified), [0, 1, 2]), expected)
        idle = ["I" * (3 + m) + "Z" + "I" * (2 - m) for m in np.flatnonzero(~where[k])]
        assert oracle.stabilizes(purified, *idle)


@pytest.mark.parametrize("basis", "XYZ")
def test_the_environment_records_the_named_basis(basis):
    state = StabilizerState.from_paulis([[sign + basis] for sign in "+-"])
    plus, minus = js.dephase(state, [0], basis).to_paulis()
    assert oracle.stabilizes(plus, f"{basis}I", "IZ")
    assert oracle.stabilizes(minus, f"-{basis}I", "-IZ")


@WAYS
def test_conditional_mutual_information_of_density_matrices(rng, wrap):
    paulis, labels = oracle.random_states(rng, 6, 30), rng.integers(4, size=(30, 6))
    regions = [labels == party for party in range(3)]
    found = wrap(js.conditional_mutual_information)(StabilizerState.from_paulis(paulis), *regions)

    def entropy(k, *parties):
        kept = np.flatnonzero(np.isin(labels[k], parties)).tolist()
        return oracle.von_neumann(oracle.reduced(oracle.density(paulis[k]), kept))

    expected = [
        entropy(k, 0, 2) + entropy(k, 1, 2) - entropy(k, 2) - entropy(k, 0, 1, 2) for k in range(30)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-4)
    assert found.max() > 1


def test_empty_batches():
    none = js.circuits.zeros(3, 0)
    results = js.tensor_product(none, none), js.discard(none, [0]), js.dephase(none, [0, 1])
    assert [(state.shape, state.num_qubits) for state in results] == [((0,), n) for n in (6, 2, 5)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: js.tensor_product(), "at least one state"),
        (lambda s: js.tensor_product([s, s]), "pass a list of states as *states"),
        (lambda s: js.tensor_product(s, js.models.bell()), "pass its .state"),
        (lambda s: js.tensor_product(s, js.circuits.zeros(1, 3)), "do not broadcast"),
        (lambda s: js.tensor_product(*[js.circuits.zeros(2000)] * 33), "above the limit of 65,536"),
        (
            lambda s: js.discard(s, [0]),
            "entangled with the rest, with an entropy of 1 (batch entry [1])",
        ),
        (lambda s: js.discard(s[1], [0]), "entangled with the rest"),
        (lambda s: js.discard(s, [2, 2]), "qubit 2 is listed twice"),
        (lambda s: js.discard(s, [3]), "there is no qubit 3"),
        (lambda s: js.discard(s, [0, 1, 2]), "not all 3 can be discarded"),
        (lambda s: js.discard(s, np.tri(2, 3, dtype=bool)), "varies in its number of qubits"),
        (lambda s: js.discard(s, [True, False]), "a mask needs shape (..., 3)"),
        (lambda s: jax.jit(js.dephase)(s, np.ones(3, bool)), "pass the mask as where="),
        (lambda s: js.dephase(s, [3]), "there is no qubit 3"),
        (lambda s: js.dephase(s, [0], "ZZ"), 'basis must be "X", "Y" or "Z"'),
        (lambda s: js.dephase(s, [0], [4]), "codes are 0 to 3"),
        (lambda s: js.dephase(s, [0], where=[1, 0, 1]), "where has 3 entries for 1"),
        (lambda s: js.conditional_mutual_information(s, [0], [1], [1]), "in both b and c"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call(StabilizerState.from_paulis([["XII", "IXI", "IIX"], ["XXI", "ZZI", "IIX"]]))
