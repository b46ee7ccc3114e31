"""The engine for four parties, against the big graph."""

import itertools
from collections import Counter

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxstab as js
from jaxstab.algebra.fields import field_with_roots
from jaxstab.engines import pieces
from jaxstab.engines.piece_formulas import find_formula, forget_formulas
from jaxstab.invariants import multi_entropy
from jaxstab.pieces import chains
from jaxstab.pieces.invariants import (
    census_of_multi_entropy,
    census_of_permutations,
    count_cross_ratios,
)
from tests.engines.test_agreement import check_agreement, generators, random_invariant
from tests.oracles.graphs import random_graphs
from tests.pieces import known

RING = js.models.cluster(4, periodic=True).state
QUARTERS = js.Partition.from_sizes([1] * 4)


@pytest.fixture(params=["ranks", "operator"])
def route(request, monkeypatch):
    """Either way to the invariant's perfect tensors."""
    monkeypatch.setattr(pieces, "takes_ranks", lambda *_: request.param == "ranks")


def assorted_problem(rng, num_qubits, batch=8):
    """Graphs from empty to full, in parties from equal to empty."""
    shares = rng.dirichlet([1] * 4, batch)
    labels = np.stack([rng.choice(4, num_qubits, p=own) for own in shares])
    labels[::2] = rng.permutation(num_qubits) % 4
    graphs = random_graphs(rng, batch, num_qubits)
    graphs[1] = random_graphs(rng, 1, num_qubits)[0] * np.eye(num_qubits, k=1, dtype=np.uint8)
    graphs[1] |= graphs[1].T
    return js.StabilizerState.from_graph(graphs), js.Partition.from_labels(labels, 4)


def known_problem(rng, *products):
    states, parties = zip(*(known.product(rng, pieces, 64) for pieces in products), strict=True)
    return js.stack(states), js.Partition.from_labels([own.labels for own in parties], 4)


@pytest.fixture(scope="module")
def every_kind():
    """Long pieces of each kind, and powers of the primes that small invariants have."""
    rng = np.random.default_rng(0)
    products = [[known.chain(size, rng.permutation(4))] * 2 for size in range(1, 32, 3)]
    products += [[known.chain(size, rng.permutation(4), True)] for size in (4, 8, 12, 64)]
    products += [[known.perfect(p, k) for k in (1, 1, 2)] for p in known.PRIMES[2]]
    products += [[known.perfect(0b111, k) for k in (3, 5)], [known.chain(63)], [known.chain(64)]]
    return known_problem(rng, *products)


@given(generators, st.sampled_from([1, 2, 3, 7, 31, 33]), st.integers(1, 24))
def test_random_invariants_on_sparse_and_unbalanced_states(rng, num_qubits, replicas):
    invariant = random_invariant(rng, 4, replicas)
    for state, parties in zip(*assorted_problem(rng, num_qubits, 3), strict=True):
        check_agreement(state, parties, invariant, "pieces")


@pytest.mark.usefixtures("route")
def test_invariants_that_share_factors_with_the_state(rng, every_kind):
    # Four shifts of a ring have perfect tensors, with powers where the ring's length is even.
    invariants = [
        js.Invariant([np.roll(np.arange(length), shift) for shift in shifts])
        for length, shifts in [(5, (0, 1, 2, 4)), (20, (0, 1, 2, 3)), (14, (0, 1, 3, 2))]
    ]
    assert {exponent for own in invariants for _, exponent in find_formula(own).perfect} > {1}
    for invariant in [*invariants, random_invariant(rng, 4, 9)]:
        for state, parties in zip(*every_kind, strict=True):
            check_agreement(state, parties, invariant, "pieces")


@pytest.mark.parametrize("n", [4, 5, 6, 7, 8])
def test_multi_entropies_under_jit(every_kind, n):
    invariant = multi_entropy(n, 4)
    traced = jax.jit(js.evaluate, static_argnums=3).trace(*every_kind, invariant, "pieces")
    assert "callback" not in str(traced.jaxpr)
    found = traced.lower().compile()(*every_kind, invariant)
    for k, (state, parties) in enumerate(zip(*every_kind, strict=True)):
        assert found[k] == js.evaluate(state, parties, invariant, "fourier")


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("n", [9, 10, 15])
def test_multi_entropies_with_perfect_tensors(rng, n):
    pieces = [known.perfect(0b111, 2), known.perfect(0b1011), known.chain(3)]
    if n == 15:
        pieces[0] = known.perfect(0b10011)
    state, parties = known.product(rng, pieces)
    expected = js.evaluate(state, parties, multi_entropy(n, 4), "fourier")
    assert js.evaluate(state, parties, multi_entropy(n, 4), "pieces") == expected


def test_perfect_tensors_inside_jit_and_vmap_need_no_callback(rng, every_kind, monkeypatch):
    invariant = js.Invariant([np.roll(np.arange(10), shift) for shift in (0, 1, 2, 3)])
    expected = js.evaluate(*every_kind, invariant, "elimination")
    monkeypatch.setattr(pieces, "takes_ranks", lambda *_: False)
    forget_formulas()
    each = jax.jit(jax.vmap(lambda *problem: js.evaluate(*problem, invariant, "pieces")))
    assert each(*every_kind) == expected
    assert "callback" not in str(each.trace(*every_kind).jaxpr)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10])
def test_a_multi_entropy_has_the_pieces_of_its_permutations(n):
    short = census_of_multi_entropy(n)
    listed = census_of_permutations(multi_entropy(n, 4).permutations)
    assert short.perfect == listed.perfect
    assert np.argwhere(short.chains).tolist() == np.argwhere(listed.chains).tolist()
    assert short.chains[short.chains > 0].tolist() == listed.chains[listed.chains > 0].tolist()


@pytest.mark.parametrize("m", [5, 7, 9, 15, 17, 21])
def test_cross_ratios_against_all_triples(m):
    field, by_value = field_with_roots(m, 2), Counter()
    for a, b, c in itertools.permutations(field.roots[1:], 3):
        by_value[field.multiply(1 ^ a, b ^ c, field.inverse(1 ^ b), field.inverse(a ^ c))] += 1

    def value_at(polynomial, x):
        total = 0
        for digit in f"{polynomial:b}":
            total = field.multiply(total, x) ^ int(digit)
        return total

    found = count_cross_ratios(m)
    assert found.total() == by_value.total()
    for prime, count in found.items():
        assert count == sum(times for x, times in by_value.items() if value_at(prime, x) == 0)


@pytest.mark.parametrize("n", [*range(2, 41), 63, 129, 255])
def test_every_index(n):
    """The pieces fill the kets and bras, and give the known values of three states."""
    census = census_of_multi_entropy(n)
    lengths = np.arange(1, len(census.chains) + 1)
    filled = 2 * (2 * lengths - 1) @ census.chains[:, chains.SYMMETRIC]
    filled += lengths @ (2 * census.chains[:, chains.SINGLES].sum(-1))
    filled += lengths @ census.chains[:, chains.PAIRS].sum(-1)
    filled += sum(2 * (p.bit_length() - 1) * k * count for (p, k), count in census.perfect.items())
    assert filled == 2 * n**3

    three_and_one = js.StabilizerState.from_css([[1, 1, 1, 0]])
    states = js.stack([RING, js.models.ghz(4).state, three_and_one])
    found = [int(js.evaluate(state, QUARTERS, multi_entropy(n, 4)).log2) for state in states]
    assert found == [-(n - 1) * (2 * n**2 + 1), 1 - n**3, n - n**3]


def test_exponents_past_int32(rng):
    state, parties = known.product(rng, [known.chain(4, has_weak_cut=True)] * 70)
    z = js.evaluate(state, parties, multi_entropy(255, 4))
    assert int(z.log2) == -70 * 254 * (2 * 255**2 + 1) < -(2**31)
    with pytest.raises(js.LimitError, match="enable jax_enable_x64"):
        jax.jit(js.evaluate)(state, parties, multi_entropy(255, 4))


def test_auto_takes_it_where_it_is_cheapest(rng):
    def method(num_qubits, invariant):
        state = js.models.cluster(num_qubits).state
        return js.choose_method(
            state, js.Partition.from_labels(np.arange(num_qubits) % 4), invariant
        )[0]

    assert [method(64, multi_entropy(n, 4)) for n in (2, 3, 4, 5, 6, 7, 8, 37, 65)] == (
        ["coxeter", "fourier", "pieces", "fourier", "pieces", "fourier", *["pieces"] * 3]
    )
    few, many = random_invariant(rng, 4, 3), random_invariant(rng, 4, 100)
    assert [method(64, few), method(8, many), method(64, many)] == (
        ["elimination", "elimination", "pieces"]
    )
    # Its census has now been paid for.
    assert method(8, many) == "pieces"


def test_an_invariant_is_analysed_once(rng):
    table = [rng.permutation(12) for _ in range(4)]
    assert find_formula(js.Invariant(table)) is find_formula(js.Invariant(table))


def test_batches_broadcast_and_may_be_empty(rng):
    states, parties = assorted_problem(rng, 7, 3)
    invariant = js.Invariant([np.roll(np.arange(5), shift) for shift in range(4)])
    assert check_agreement(states[:, None], parties, invariant, "pieces").shape == (3, 3)
    for n in (4, 37):
        assert js.evaluate(states[:0], parties[0], multi_entropy(n, 4)).shape == (0,)


@pytest.mark.parametrize(
    ("invariant", "error", "message"),
    [
        (js.invariants.kempe(), js.InputError, "needs 4 parties, but kempe"),
        (multi_entropy(64, 4), js.LimitError, "no multiple of 64.*nearest n that fits is 63"),
        (multi_entropy(257, 4), js.LimitError, "n up to 256.*nearest n that fits is 255"),
        (js.Invariant([np.roll(range(4097), k) for k in range(4)]), js.LimitError, "elimination"),
    ],
)
def test_refusals(invariant, error, message):
    parties = js.Partition.from_labels(np.arange(4) % invariant.num_parties)
    with pytest.raises(error, match=message):
        js.evaluate(RING, parties, invariant, "pieces")
