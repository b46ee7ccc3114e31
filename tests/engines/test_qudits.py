"""The shortcuts on qudits: against published values, dense contraction and the whole big graph."""

import itertools
from collections import Counter
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import Invariant, Partition
from jaxstab.algebra.fields import field_with_roots
from jaxstab.algebra.modular import Residues
from jaxstab.engines import fourier, piece_formulas, pieces
from jaxstab.invariants import coxeter, multi_entropy
from jaxstab.pieces import cores
from jaxstab.pieces.invariants import count_cross_ratios
from jaxstab.qudits import QuditState
from jaxstab.subgroups import entangled
from tests.kernel_choice import SETTINGS
from tests.marks import slow
from tests.oracles import contraction
from tests.oracles import pieces as oracle_pieces
from tests.oracles import qudits as oracle
from tests.pieces import known

PRIMES, KEY = (3, 5, 7, 16381), jax.random.key(0)
SINGLES = Partition.from_sizes([1] * 4)


def shuffles(rng, num_parties, num_replicas):
    return Invariant([rng.permutation(num_replicas) for _ in range(num_parties)])


def graphs(rng, d, size, num_parties, count=4):
    """Dense ones and sparse ones, each with its own partition."""
    weights = oracle.random_graph(rng, size, d, count)
    is_kept = np.triu(rng.random(weights.shape) < np.linspace(0.3, 1, count)[:, None, None])
    labels = rng.permuted(np.tile(np.arange(size) % num_parties, (count, 1)), axis=-1)
    state = QuditState.from_graph(weights * (is_kept | is_kept.mT), d)
    return state, Partition.from_labels(labels, num_parties)


def agree(state, partition, invariant, *methods):
    expected = js.evaluate(state, partition, invariant, "elimination")
    chosen = js.choose_method(state, partition, invariant).method
    for method in ("auto", chosen, *methods):
        found = js.evaluate(state, partition, invariant, method)
        assert found == expected, method
        assert (found.phase.dtype, found.exponents.dtype) == (np.int32, np.int32)
    return expected


@pytest.mark.parametrize(
    ("p", "slopes", "expected"),
    [
        (3, [2], [10, 40, 108, 232, 382]),
        (5, [2, 3, 4], [10, 44, 112, 212, 390]),
        (7, [2, 4, 6], [10, 44, 112, 232, 398]),
        (7, [3, 5], [10, 44, 114, 232, 398]),
    ],
)
@pytest.mark.parametrize("method", ["auto", "pieces", "fourier"])
def test_the_smallest_perfect_tensors(p, slopes, expected, method):
    """-log_p Z of Σ |x, y, x + y, x + λy> at n = 2 to 6, from an independent implementation."""
    states = QuditState.from_css([[[1, 0, 1, 1], [0, 1, 1, slope]] for slope in slopes], p)
    for n, value in enumerate(expected, start=2):
        z = js.evaluate(states, SINGLES, multi_entropy(n, 4), method)
        assert not np.any([z.zero, z.phase])
        assert z.exponents.tolist() == [[-2 * value]] * len(slopes)


@pytest.mark.parametrize("d", [3, 5, 7, 6, 4])
def test_against_dense_contraction(rng, d):
    is_square_free = d != 4
    cases = [(js.invariants.renyi(3), ["tripartite", "coxeter"]), (coxeter("A1xA2"), ["coxeter"])]
    if is_square_free:
        cases += [(js.invariants.kempe(), ["tripartite"]), (shuffles(rng, 4, 3), ["pieces"])]
        cases += [(multi_entropy(2, 3), ["fourier"])] + [(multi_entropy(2, 4), ["fourier"])] * (
            d == 3
        )
    for invariant, methods in cases * 2:
        weights, q = oracle.random_graph(rng, 4, d), invariant.num_parties
        labels = np.minimum(np.arange(4), q - 1) if q > 2 else np.arange(4) // 2
        psi = oracle.by_party(oracle.graph_vector(weights, d), d, labels, q)
        expected = contraction.by_einsum(psi, invariant.permutations)
        for method in methods:
            problem = QuditState.from_graph(weights, d), Partition.from_labels(labels), invariant
            assert js.evaluate(*problem, method).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("d", [*PRIMES, 2, 30])
def test_up_to_three_parties(rng, d):
    for q in (1, 2, 3):
        agree(*graphs(rng, d, 9, q), shuffles(rng, q, 7), "tripartite")
        agree(*graphs(rng, d, 9, q), multi_entropy(6, q), "tripartite", "fourier")


@pytest.mark.parametrize("d", [*PRIMES, 4, 8, 9, 12, 2**14])
def test_coxeter_invariants_and_two_parties_in_any_dimension(rng, d):
    for name in ("B3", "A2xA2", "A1^5"):
        invariant = coxeter(name)
        agree(*graphs(rng, d, 7, invariant.num_parties), invariant, "coxeter")
    agree(*graphs(rng, d, 7, 2), shuffles(rng, 2, 7), "tripartite")


@pytest.mark.parametrize("p", PRIMES)
def test_four_parties_with_every_sort_of_piece(rng, p):
    made_of = [known.chain(size, rng.permutation(4), p=p) for size in (3, 4, 5, 6, 8)]
    made_of += [known.chain(4, has_weak_cut=True, p=p), known.perfect(known.PRIMES[p][0], 2, p)]
    problem = known.product(rng, made_of, d=p)
    for n in (1, 2, 3, 4):
        agree(*problem, multi_entropy(n, 4), "pieces", "fourier")
    for replicas in (2, 5, 9, 30):
        agree(*problem, shuffles(rng, 4, replicas), "pieces")


@pytest.mark.parametrize(
    ("p", "n"),
    [(3, 5), (3, 6), (5, 5), (5, 6), (7, 7), (16381, 5), slow(3, 8), slow(3, 9), slow(5, 10)],
)
def test_four_parties_at_larger_n(rng, p, n):
    for piece in (known.chain(7, p=p), known.perfect(known.PRIMES[p][1], p=p)):
        agree(*known.product(rng, [piece], d=p), multi_entropy(n, 4), "pieces", "fourier")


@pytest.mark.parametrize(("p", "n"), [(3, 12), (3, 15), (5, 15)])
def test_complex_roots_beside_a_power_of_the_prime(rng, p, n):
    agree(*graphs(rng, p, 6, 3), multi_entropy(n, 3), "fourier")


@pytest.mark.parametrize("exponent", [slow(1), 2, 4])
def test_an_invariant_with_repeated_factors(rng, exponent):
    """At n = 12, modulo 3, its perfect tensors have f = (x + 1)³."""
    problem = *known.product(rng, [known.perfect(4, exponent, 3)], d=3), multi_entropy(12, 4)
    check = "elimination" if exponent == 1 else "fourier"
    assert js.evaluate(*problem, "pieces") == js.evaluate(*problem, check)


@pytest.mark.parametrize("d", [2, 6, 15])
def test_a_square_free_dimension_is_a_product_over_its_primes(rng, d):
    agree(*graphs(rng, d, 8, 4), multi_entropy(3, 4), "pieces", "fourier")
    agree(*graphs(rng, d, 8, 4), multi_entropy(4, 4), "pieces", "fourier")
    agree(*graphs(rng, d, 8, 4), shuffles(rng, 4, 9), "pieces")


def test_perfect_tensors_on_the_host(rng, monkeypatch):
    """Both ways to count them, on a state with a tensor that this invariant picks out."""
    invariant = multi_entropy(6, 4)
    base, _ = next(iter(piece_formulas.find_formula(invariant, Residues(7)).perfect))
    problem = known.product(rng, [known.perfect(base, 2, 7), known.chain(3, p=7)], d=7)
    monkeypatch.setattr(pieces, "takes_ranks", lambda *_: False)
    expected = agree(*problem, invariant, "pieces")
    assert jax.jit(lambda *own: js.evaluate(*own, invariant, "pieces"))(*problem) == expected


@pytest.mark.parametrize(("m", "p"), [(4, 3), (4, 5), (5, 3), (6, 5), (8, 3), (8, 7), (10, 11)])
def test_cross_ratios_one_by_one(m, p):
    field, expected = field_with_roots(m, p), Counter()
    for a, b, c in itertools.permutations(field.roots[1:], 3):
        above = field.multiply(field.subtract(a, c), field.subtract(b, 1))
        below = field.multiply(field.subtract(b, c), field.subtract(a, 1))
        expected[field.minimal_polynomial(field.multiply(above, field.inverse(below)))] += 1
    assert count_cross_ratios(m, p) == expected


@pytest.mark.parametrize(("p", "n"), [(3, 2), (3, 3), (5, 3), (7, 3), (16381, 3), slow(3, 4)])
def test_multi_entropies_of_five_parties(rng, p, n):
    agree(*graphs(rng, p, 6, 5), multi_entropy(n, 5), "fourier")


def test_a_signed_block_passes_on_its_sign(monkeypatch):
    """We know no negative multi-entropy of qutrits, so another invariant's graph stands in."""
    table = np.array(oracle.PHASE_PERMUTATIONS)
    couplings = (np.eye(5, dtype=int) - (table[:, None, :, None] == table[:, None])) % 3
    block = fourier.Block(couplings.astype(np.uint16), signed=True)
    stacks = fourier.BlockStacks([fourier._stack([block])], [])
    monkeypatch.setattr(fourier, "find_stacks", lambda *_: stacks)
    twice = QuditState.from_graph(np.kron(np.eye(2, dtype=int), oracle.WITH_A_PHASE), 3)
    z = js.evaluate(twice, Partition.from_labels(np.arange(10) % 5), Invariant(table), "fourier")
    assert (z.phase, z.exponents.tolist()) == (4, [-38])


@pytest.mark.parametrize("d", [3, 6, 15])
def test_five_parties_with_a_phase_on_the_core(rng, monkeypatch, d):
    """Modulo 3 the weights are those whose Z is i · 3^(-19/2), and ω is a power of that ω."""
    monkeypatch.setattr(cores, "_pays", lambda *_: True)
    weights = np.zeros((13, 13), int)
    weights[:5, :5] = oracle.WITH_A_PHASE * (d // 3)
    for start in (5, 9):
        weights[start : start + 4, start : start + 4] = oracle_pieces.ghz(range(4))[0]
    parties = Partition.from_labels([0, 1, 2, 3, 4, 0, 1, 2, 3, 1, 2, 3, 4])
    z = agree(QuditState.from_graph(weights, d), parties, Invariant(oracle.PHASE_PERMUTATIONS))
    assert z.phase == 2


@pytest.mark.parametrize(
    ("d", "invariant", "method"),
    [
        (3, js.invariants.kempe(), "tripartite"),
        (9, js.invariants.kempe(), "elimination"),
        (12, js.invariants.kempe(), "elimination"),
        (12, multi_entropy(2, 4), "coxeter"),
        (3, multi_entropy(4, 4), "fourier"),
        (3, multi_entropy(6, 4), "pieces"),
        (10, multi_entropy(5, 4), "pieces"),
        (3, multi_entropy(4, 5), "fourier"),
        (3, multi_entropy(3, 5), "elimination"),
        (3, Invariant([np.roll(range(64), k * k) for k in range(4)]), "elimination"),
    ],
)
def test_the_choice(rng, d, invariant, method):
    problem = graphs(rng, d, 20, invariant.num_parties)
    assert js.choose_method(*problem, invariant).method == method


def test_larger_states_repay_the_census_of_an_invariant(rng):
    invariant = Invariant([np.roll(range(32), k * k) for k in range(4)])
    assert js.choose_method(*graphs(rng, 3, 100, 4), invariant).method == "pieces"


def test_the_z3_toric_code_has_the_values_of_the_qubit_code():
    toric = js.qudits.toric_code(6, 3)
    found = js.genuine_multi_entropy(toric.state, toric.kitaev_preskill(), [1, 2, 3, 4, 5, 6])
    expected = ["-1/3", "-1/12", "-1/9", "-7/48", "-13/75", "-7/36"]
    assert found.tolist() == [float(Fraction(value)) for value in expected]


@pytest.mark.parametrize("p", [2, 5, 7])
def test_the_continuation_passes_through_generic_n(rng, p):
    """Without perfect tensors, every n that p does not divide is generic."""
    made_of = [known.chain(size, rng.permutation(4), p=p) for size in (2, 3, 4, 5, 6, 7)]
    problem = known.product(rng, [*made_of, known.chain(4, has_weak_cut=True, p=p)], d=p)
    exact = js.evaluate(*problem, multi_entropy(3, 4), "elimination").exponents[0] / 2 / (1 - 3)
    assert js.multi_entropy(*problem, 3 + 1e-9) == pytest.approx(float(exact))
    # (I3 + 2c) / 3, where the chain of 6 qudits and the 4-cycle are the c cycles.
    regions = [np.asarray(problem[1].labels) == party for party in range(3)]
    i3 = js.tripartite_information(problem[0], *regions)
    assert js.genuine_multi_entropy(*problem, 1) == pytest.approx((i3 + 4) / 3)


def test_exponents_past_int32():
    """A GHZ state of all parties has Z = d^(1 - n)."""
    state, invariant = QuditState.from_css([[1] * 8], 12), coxeter("E8")
    z = js.evaluate(state, Partition.from_sizes([1] * 8), invariant)
    assert z.exponents.tolist() == [k * (1 - invariant.num_replicas) for k in (4, 2)]
    assert z.value == 0
    thirds = Partition.from_sizes([3, 3, 2])
    assert js.multi_entropy(QuditState.from_css([[1] * 8], 36), thirds, 2) == 3
    z = js.evaluate(QuditState.from_css([[1] * 8], 6), thirds, multi_entropy(10**10, 3))
    assert z.exponents.tolist() == [2 * (1 - 10**20)] * 2
    assert js.multi_entropy(QuditState.from_css([[1] * 8], 6), thirds, 10**5) == 10**5 + 1


@pytest.mark.parametrize("d", [3, slow(15)])
def test_batches_under_jit_never_call_the_host(rng, d):
    (states, four), three = graphs(rng, d, 8, 4), Partition.from_sizes([3, 3, 2])
    cases = [(three, js.invariants.kempe()), *((four, multi_entropy(n, 4)) for n in (2, 3, 4))]

    def program(states):
        return [js.evaluate(states, *case) for case in cases]

    traced = jax.jit(program).trace(states)
    assert "custom_call" not in traced.lower(lowering_platforms=("cuda",)).as_text()
    expected = [js.evaluate(states, *case, "elimination") for case in cases]
    assert traced.lower().compile()(states) == expected
    assert js.evaluate(states[:0], *cases[0]).exponents.shape[0] == 0


def test_an_ensemble():
    options = {"qubits": 8, "parameters": {"dimension": 3}, "parties": 4}
    names = ["multi-entropy:4", "genuine-multi-entropy:1"]
    results = js.ensembles.run("uniform", names, samples=4, keep_samples=True, **options)
    for sample in range(4):
        problem = js.ensembles.draw("uniform", sample, **options)
        z = js.evaluate(*problem, multi_entropy(4, 4), "elimination")
        expected = [int(z.exponents[0]) / 2 / (1 - 4), js.genuine_multi_entropy(*problem, 1)]
        assert [results.distribution(name).values[sample] for name in names] == pytest.approx(
            expected
        )


def test_a_large_state_is_shrunk_before_any_measure(monkeypatch):
    monkeypatch.setattr(entangled, "_LEAST_LARGE_QUDITS", 100)
    toric = js.qudits.toric_code(12, 3)
    problem = toric.state, toric.kitaev_preskill()
    assert entangled.shrink_large_qudits(*problem)[0].num_qudits < 100
    assert (48 * js.genuine_multi_entropy(*problem, [1, 4])).tolist() == [-16, -7]
    agree(*problem, multi_entropy(2, 4))


# Last, since the kernels that it chooses stay for the rest of the file.
@pytest.mark.parametrize("kernels", [*SETTINGS[:-2], *map(slow, SETTINGS[-2:])], indirect=True)
@pytest.mark.usefixtures("kernels")
def test_on_all_kernels(rng):
    """The eliminations must reduce the products that `block_matrices` leaves to them."""
    for p, n, q in [(16381, 4, 4), (3, 3, 4), (5, 5, 3)]:
        agree(*graphs(rng, p, 5, q, 2), multi_entropy(n, q), "fourier")
