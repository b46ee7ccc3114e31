"""Codes with logical qudits, against projectors on their code spaces and published distances."""

import itertools
import math
import re

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.qudits import QuditState


def projector(x, z, d):
    """On a joint eigenspace of the generators. Which one changes no entropy."""
    shift, clock = np.roll(np.eye(d), 1, 0), np.diag(np.exp(2j * np.pi * np.arange(d) / d))
    basis = np.eye(d ** x.shape[1], dtype=complex)
    for row_x, row_z in zip(x % d, z % d, strict=True):
        string = np.ones((1, 1))
        for a, b in zip(row_x, row_z, strict=True):
            power = np.linalg.matrix_power
            string = np.kron(string, power(shift, a) @ power(clock, b))
        inside = np.exp(0.1j) * (basis.conj().T @ string @ basis)
        values, vectors = np.linalg.eigh(inside + inside.conj().T)
        basis = basis @ vectors[:, abs(values - values[-1]) < 1e-8]
    return basis @ basis.conj().T


def entropies_of_code_space(x, z, d, regions):
    size = x.shape[1]
    rho = projector(x, z, d).reshape([d] * 2 * size)
    for region in regions:
        bras = [size + qudit if qudit in region else qudit for qudit in range(size)]
        kept = [*region, *(size + qudit for qudit in region)]
        reduced = np.einsum(rho, [*range(size), *bras], kept).reshape(d ** len(region), -1)
        yield math.log(np.linalg.matrix_rank(reduced, 1e-8), d)


def subsets(size):
    return [list(s) for k in range(1, size + 1) for s in itertools.combinations(range(size), k)]


def masks(regions, size):
    return np.array([np.isin(range(size), region) for region in regions])


def scrambled_rows(rng, d, size, count):
    """Generators of a graph state, with local gates, mixed and then cut to `count`."""
    upper = np.triu(rng.integers(d, size=(size, size)))
    x, z = np.eye(size, dtype=int), upper + np.triu(upper, 1).T
    turned = rng.random(size) < 0.5
    x, z = np.where(turned, -z, x), np.where(turned, x, z)
    mixing = (np.triu(rng.integers(d, size=(size, size)), 1) + np.eye(size, dtype=int))[:count]
    return mixing @ x % d, mixing @ z % d


@pytest.mark.parametrize(("d", "size"), [(2, 4), (3, 3), (4, 3), (5, 2), (6, 2)])
def test_purified_generators_leave_the_code_space_maximally_mixed(rng, d, size):
    for count in [0, 1, 1, 2, 2, size]:
        x, z = scrambled_rows(rng, d, size, count)
        redundant = (np.vstack([part, part.sum(0)]) for part in (x, z))
        state = QuditState.from_check_matrix(*redundant, d, purify=True)
        assert state.num_qudits == 2 * size - count
        found = js.entropy(state, masks(subsets(size), state.num_qudits))
        assert found.tolist() == pytest.approx([*entropies_of_code_space(x, z, d, subsets(size))])


@pytest.mark.parametrize("d", [8, 9, 12, 30, 16381])
def test_a_purification_is_a_state_that_the_generators_stabilize(rng, d):
    x, z = np.swapaxes([scrambled_rows(rng, d, 9, 4) for _ in range(3)], 0, 1)
    state = QuditState.from_check_matrix(x, z, d, purify=True)
    own_x, own_z = (np.asarray(part, np.int64) for part in state.to_check_matrix())
    assert not ((own_x @ own_z.mT - own_z @ own_x.mT) % d).any()
    assert not ((own_x[..., :9] @ z.mT - own_z[..., :9] @ x.mT) % d).any()
    assert js.entropy(state, range(9, 14)).tolist() == [5, 5, 5]


def test_the_primes_of_d_may_have_different_numbers_of_logical_qudits():
    # Z^2 fixes the qutrit of a qudit of dimension 6, and leaves its qubit free.
    state = QuditState.from_check_matrix([[0]], [[2]], 6, purify=True)
    assert js.entropy(state, [0]) == pytest.approx(math.log(2, 6))


@pytest.mark.parametrize("d", [3, 4, 6, 7])
def test_the_five_qudit_code_is_a_perfect_tensor(d):
    # Chau, quant-ph/9702033: the cyclic shifts of X Z Z† X† 1.
    x, z = ([np.roll(row, k) for k in range(4)] for row in ([1, 0, 0, -1, 0], [0, 1, -1, 0, 0]))
    state = QuditState.from_check_matrix(x, z, d, purify=True)
    assert set(js.entropy(state, list(itertools.combinations(range(6), 3))).tolist()) == {3}


@pytest.mark.parametrize("d", [2, 3, 4, 6])
def test_a_css_code(d):
    hx, hz = np.array([[1, 1, 1]]), np.array([[1, -1, 0]])
    none = np.zeros((1, 3), int)
    x, z = np.vstack([hx, none]), np.vstack([none, hz])
    state = QuditState.from_css(hx, d, hz, purify=True)
    found = js.entropy(state, masks(subsets(3), 4))
    assert found.tolist() == pytest.approx([*entropies_of_code_space(x, z, d, subsets(3))])

    for logical, (more_x, more_z) in [
        ("zero", (none, [[0, 1, -1]])),
        ("plus", ([[0, 0, 1]], none)),
    ]:
        expected = QuditState.from_check_matrix(np.vstack([x, more_x]), np.vstack([z, more_z]), d)
        assert QuditState.from_css(hx, d, hz, logical) == expected
        traced = jax.jit(lambda a, b, logical=logical: QuditState.from_css(a, d, b, logical))
        assert traced(hx, hz) == expected
    assert QuditState.from_css(hx, d, [[1, -1, 0], [0, 1, -1]]) == QuditState.from_css(hx, d)


def test_a_purified_css_code_on_qubits_is_the_same_at_d_2():
    hamming = np.array([[k >> bit & 1 for k in range(1, 8)] for bit in range(3)])
    x, z, _ = js.StabilizerState.from_css(hamming, hamming, purify=True).to_check_matrix()
    expected = QuditState.from_check_matrix(x, z, 2)
    assert QuditState.from_css(hamming, 2, hamming, purify=True) == expected


def over_field(prime, order, entries):
    """As an array of the `galois` package, whose class knows its field."""
    traits = {"characteristic": prime, "order": order}
    return np.array(entries).view(type("FieldArray", (np.ndarray,), traits))


def test_an_array_over_the_field_of_integers_is_accepted():
    assert QuditState.from_css(over_field(3, 3, [[1, 2]]), 3) == QuditState.from_css([[1, 2]], 3)
    assert js.StabilizerState.from_css(over_field(2, 2, [[1, 1]])) == js.models.bell().state


ONES = [[1, 1, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: QuditState.from_css(ONES, 3, ONES), "has 1 logical qudits"),
        (lambda: QuditState.from_css(ONES, 5, ONES), "their inner product is 3 modulo 5"),
        (lambda: QuditState.from_css(ONES, 3, [[1, 2]]), "hx has 3 qudits, but hz has 2"),
        (lambda: QuditState.from_css(ONES, 3, ONES, "zero", True), "pass only one"),
        (lambda: QuditState.from_css(ONES, 3, ONES, "one"), 'must be "zero" or "plus"'),
        (lambda: QuditState.from_css(ONES, 3, purify=True), "need the Z checks"),
        (lambda: QuditState.from_css([[1, 1]], 4, [[2, 2]], "plus"), "Z check 0 has order 2"),
        (lambda: QuditState.from_check_matrix([[2]], [[0]], 4, True), "has order 2 modulo 4"),
        (lambda: QuditState.from_check_matrix([[1, 1]], [[0, 0]], 3), "pass purify=True"),
        (
            lambda: QuditState.from_check_matrix([[[1]], [[0]]], [[0]], 3, True),
            "states of different sizes",
        ),
        (
            lambda: jax.jit(lambda x: QuditState.from_check_matrix(x, x, 3, True))(np.ones((1, 2))),
            "cannot be traced",
        ),
        (lambda: QuditState.from_css(over_field(2, 4, [[1, 2, 3]]), 4), "hx is over GF(4)"),
        (lambda: QuditState.from_css([over_field(2, 4, [1, 2, 3])], 2), "hx is over GF(4)"),
        (lambda: QuditState.from_graph(over_field(3, 3, [[0]]), 5), "with d=3"),
        (lambda: js.StabilizerState.from_css(over_field(3, 3, ONES)), "hx is over GF(3)"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call()
