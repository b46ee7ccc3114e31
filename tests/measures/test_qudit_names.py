import math
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import Partition, qudits
from jaxstab.qudits import QuditState
from tests.oracles import qudits as oracle

FOUR, THREE = Partition.from_sizes([1] * 4), Partition.from_sizes([1] * 3)


def square(last, d):
    """The 4-cycle with L01 = L02 = L13 = 1."""
    return QuditState.from_graph([[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, last], [0, 1, last, 0]], d)


@pytest.mark.parametrize("d", [3, 4, 6, 8])
def test_entropy_is_the_log_of_the_schmidt_rank(rng, d):
    for _ in range(5):
        x, z = oracle.disguised(rng, oracle.random_graph(rng, 3, d), d)
        regions = np.array([*np.eye(3), *(1 - np.eye(3)), [0] * 3, [1] * 3], bool)
        vector = oracle.stabilized_vector(x, z, d)
        found = qudits.entropy(QuditState.from_check_matrix(x, z, d), regions)
        np.testing.assert_allclose(
            found, [oracle.entropy(vector, d, r) for r in regions], atol=1e-12
        )


@pytest.mark.parametrize("d", [3, 4, 5, 6])
def test_the_four_cycle(d):
    found = [qudits.multi_entropy(square(1, d), FOUR, n) * (n - 1) for n in (2, 3, 4)]
    assert found == [9, 38, 99]


@pytest.mark.parametrize(("d", "expected"), [(3, 40), (4, 41), (5, 44)])
def test_the_four_cycle_with_one_negative_weight(d, expected):
    state = square(-1, d)
    assert 2 * qudits.multi_entropy(state, FOUR, 3) == expected
    i3 = qudits.genuine_multi_entropy(state, FOUR, 3) - qudits.genuine_multi_entropy(
        state, FOUR, 3, 1
    )
    assert i3 == pytest.approx({4: -1.5}.get(d, -2))
    if d == 3:
        assert qudits.genuine_multi_entropy(state, FOUR, 3) != pytest.approx(i3 / 9)


def test_triangles_of_any_dimension(rng):
    for _ in range(150):
        d, n = int(rng.integers(2, 25)), int(rng.integers(2, 5))
        weights = oracle.random_graph(rng, 3, d)
        each, common = [math.gcd(d, *row) for row in weights], math.gcd(d, *weights.ravel())
        entropies = math.log(d**3 / math.prod(each), d)
        expected = entropies / n + (1 - 2 / n) * math.log(d / common, d)
        state = QuditState.from_graph(weights, d)
        # The formula is for the normalised multi-entropy.
        assert qudits.multi_entropy(state, THREE, n, normalized=True) == pytest.approx(expected)
        assert qudits.genuine_multi_entropy(state, THREE, n) == pytest.approx(
            expected - entropies / 2
        )


@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_pieces_give_the_invariants(rng, d):
    states = qudits.random_states(jax.random.key(d), 7, d, 40)
    partitions = Partition.from_labels(rng.integers(3, size=(40, 7)), 3)
    pieces = qudits.ghz_decomposition(states, partitions)
    bells = pieces.bell_ab + pieces.bell_bc + pieces.bell_ac
    z = qudits.evaluate(states, partitions, js.invariants.multi_entropy(3, 3))
    np.testing.assert_array_equal(z.exponents[:, 0], -4 * (4 * pieces.ghz + 3 * bells))
    own = qudits.entropy(states, partitions.labels == 0)
    np.testing.assert_array_equal(own, pieces.ghz + pieces.bell_ab + pieces.bell_ac)
    np.testing.assert_array_equal(own + pieces.unentangled[:, 0], partitions.sizes[:, 0])
    assert set(pieces.ghz.tolist()) >= {0, 1}


@pytest.mark.parametrize(
    "run", [lambda f: f, lambda f: jax.jit(f, static_argnums=2)], ids=["eager", "jit"]
)
def test_dimension_two_agrees_with_the_qubit_measures(run):
    states, parties = js.random_states(jax.random.key(0), 9, 6), Partition.from_sizes([2, 2, 2, 3])
    same = QuditState.from_check_matrix(*states.to_check_matrix()[:2], 2)
    found = run(qudits.genuine_multi_entropy)(same, parties, 4, 0.25)
    np.testing.assert_allclose(
        found, js.genuine_multi_entropy(states, parties, 4, Fraction(1, 4)), 1e-6
    )
    thirds = Partition.from_sizes([3] * 3)
    assert run(lambda s, p, _: qudits.ghz_decomposition(s, p))(
        same, thirds, 0
    ) == js.ghz_decomposition(states, thirds)
    np.testing.assert_allclose(
        run(qudits.multi_entropy)(same, thirds, 1.5), js.multi_entropy(states, thirds, 1.5)
    )


@pytest.mark.parametrize("d", [2, 3, 4, 6])
@pytest.mark.parametrize("r", [2, 3, 4])
def test_the_lens_space_ratio_of_the_toric_code(d, r):
    s, t = np.divmod(np.arange(2 * r), r)
    step = 1 - 2 * s
    moves = {"A": s * r + (t - step) % r, "B": (1 - s) * r + t, "C": (1 - s) * r + (t + step) % r}
    moves["1"] = np.arange(2 * r)
    toric = qudits.toric_code(6, d)

    def product(*words):
        invariants = (js.Invariant([moves[letter] for letter in word + "1"]) for word in words)
        return math.prod(
            qudits.evaluate(toric.state, toric.kitaev_preskill(), z).value for z in invariants
        )

    ratio = product("ABC", "CBA", "A1A", "C1C") / product("A1C", "C1A", "ABA", "CBC")
    assert ratio == pytest.approx(math.gcd(r, d) ** 2 / d**r)


@pytest.mark.parametrize("d", [3, 4, 6])
def test_the_toric_code_has_one_dit_of_topological_entropy(d):
    toric = qudits.toric_code((6, 7), d)
    unions = np.array([[k >> a & 1 for a in range(4)] for k in range(1, 8)], bool)
    entropies = qudits.entropy(toric.state, unions[:, toric.kitaev_preskill().labels])
    assert entropies @ -((-1) ** unions.sum(1)) == -1
    assert (toric.num_logical, len(toric.coordinates)) == (2, 84)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_the_toric_code_in_its_other_logical_state(rng, d):
    zero, plus = (qudits.toric_code((3, 4), d, logical).state for logical in ("zero", "plus"))
    (x, z), (other_x, other_z) = zero.to_check_matrix(), plus.to_check_matrix()
    # The two share all generators but one for each of the two logical qudits.
    commutators = np.asarray(x @ other_z.T - z @ other_x.T) % d
    assert len({tuple(row % d) for row in rng.integers(d, size=(400, 24)) @ commutators}) == d**2
    if d == 2:
        x, z, _ = js.models.toric_code((3, 4), logical="plus").state.to_check_matrix()
        assert plus == QuditState.from_check_matrix(x, z, 2)
