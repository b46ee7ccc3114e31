"""The paper's formulas. Where one is misprinted, its test shows both that and the correction.

Expected values are contractions of amplitudes, or for the larger invariants, of the big graph.
"""

import numpy as np
import pytest

import jaxstab as js
from jaxstab import invariants
from tests.oracles import contraction, gf2, graphs
from tests.oracles import states as oracle
from tests.oracles.cases import NOT_POSITIVE

LABELS = [0, 0, 1, 1, 2, 2]
THIRDS = js.Partition.from_labels(LABELS)
PAIRS = [[0, 1], [1, 2], [0, 2]]
KEMPE = invariants.kempe()


class Sample:
    """A product state, a GHZ state, a Bell pair of each kind and random states, with log2 |G_R|."""

    def __init__(self):
        groups = [[], [(0, 2, 4)], [(0, 2)], [(2, 4)], [(0, 4)]]
        self.paulis = [oracle.ghz_groups(6, *group) for group in groups]
        self.paulis += oracle.random_states(np.random.default_rng(0), 6, 7)
        self.states = js.StabilizerState.from_paulis(self.paulis)
        self.ranks = np.asarray(js.subgroup_ranks(self.states, THIRDS)).T
        _, self.a, self.b, self.ab, self.c, self.ac, self.bc, self.g = self.ranks
        self.product = np.asarray(js.product_subgroup_rank(self.states, THIRDS, PAIRS))

    def log2(self, invariant):
        if invariant.num_replicas > 9:
            return np.asarray(js.evaluate(self.states, THIRDS, invariant, "elimination").log2)
        table = invariant.permutations
        return np.array([contraction.of_state(state, LABELS, table)[1] for state in self.paulis])


@pytest.fixture(scope="module")
def s():
    return Sample()


def check(expected, *, corrected, printed):
    np.testing.assert_array_equal(corrected, expected)
    assert np.any(printed != expected)


@pytest.mark.parametrize("case", [case for case in NOT_POSITIVE if len(case["labels"]) == 5])
def test_z_is_not_always_a_positive_power_of_two(case):
    sign, _ = contraction.of_state(case["paulis"], case["labels"], case["permutations"])
    problem = (
        js.StabilizerState.from_paulis(case["paulis"]),
        js.Partition.from_labels(case["labels"]),
    )
    check(sign, corrected=js.evaluate(*problem, js.Invariant(case["permutations"])).sign, printed=1)


@pytest.mark.parametrize("eigenstate", [2, 3])
def test_a_y_projection_has_a_phase(eigenstate):
    triangle = 1 - np.eye(3, dtype=int)
    expected = graphs.KETS[eigenstate].conj() @ graphs.vector(triangle).reshape(2, 4)
    remaining, gates, amplitude = js.graphs.project(triangle, 0, eigenstate)
    rest = np.kron(*js.graphs.GATES[np.asarray(gates)]) @ graphs.vector(np.asarray(remaining))
    np.testing.assert_allclose(amplitude.value * rest, expected, atol=1e-12)
    assert not np.allclose(rest / 2**0.5, expected)


@pytest.mark.parametrize(
    "invariant",
    [
        KEMPE,
        js.Invariant.from_cycles(["(123)(45)", "(132)", "(6)"]),
        invariants.partial_transpose(5),
    ],
    ids=repr,
)
def test_the_general_tripartite_formula(s, invariant):
    _, ab, bc, ac, _, genus = invariants.topology(invariant)
    n = invariant.num_replicas
    singles = s.a * (2 * n - ab - ac) + s.b * (2 * n - ab - bc) + s.c * (2 * n - ac - bc)
    common = (singles - s.ab * (n - ab) - s.bc * (n - bc) - s.ac * (n - ac)) / 2
    printed = common + s.product * (ab + bc + ac - n - 2) / 2
    check(s.log2(invariant), corrected=common + genus * (s.g - s.product), printed=printed)


def test_the_kempe_formula_gives_z_and_not_its_square(s):
    formula = s.a + s.b + s.c - s.product
    check(s.log2(KEMPE), corrected=formula, printed=formula / 2)


def test_the_dihedral_formula_has_n_between_b_and_c(s):
    n = 4
    formula = n * s.a + (3 * n / 2 - 1) * (s.b + s.c) - n / 2 * (s.ab + s.ac) - (n - 1) * s.bc
    np.testing.assert_array_equal(formula, s.log2(invariants.coxeter((2, n, 2))))
    assert (formula != s.log2(invariants.coxeter((2, 2, n)))).any()


def test_the_appendixs_count_gives_the_square(s):
    formula = s.ranks[1:7].sum(0) - 3 * s.g
    check(s.log2(invariants.multi_entropy(2, 3)), corrected=formula / 2, printed=formula)


def test_replacing_g_by_n_holds_only_for_the_counting_formula(s):
    _, a, b, ab, c, ac, bc, whole = np.asarray(js.css_subgroup_ranks(s.states[1], THIRDS))
    counting, simplified = a + b + c + ab + bc + ac - 3 * whole, 2 * (a + b + c - whole)
    check(s.log2(invariants.multi_entropy(2, 3))[1], corrected=counting, printed=simplified)
    # Kempe has genus 1. For GHZ, N = {1, XXX}, whose pair subgroups have a trivial product.
    assert (ab, bc, ac) == (0, 0, 0)
    assert 2 * (a + b + c) != s.log2(KEMPE)[1]


def test_the_toric_codes_terms_fix_no_state():
    sites = np.eye(4, dtype=int).reshape(4, 2, 2)
    along = [(sites ^ np.roll(sites, 1, axis)).reshape(4, 4) for axis in (1, 2)]
    stars, plaquettes = np.hstack(along), np.hstack(along[::-1])
    assert 8 - gf2.rank(stars) - gf2.rank(plaquettes) == 2
    with pytest.raises(js.InputError, match="has 2 logical qubits"):
        js.StabilizerState.from_css(stars, plaquettes)


def test_both_normalisations(s):
    log2 = s.log2(invariants.multi_entropy(3, 3))
    papers, usual = (js.multi_entropy(s.states, THIRDS, 3, flag) for flag in (False, True))
    np.testing.assert_array_equal(papers, log2 / -2)
    check(log2 / -6, corrected=usual, printed=papers)


def test_the_ghz_graph_has_a_at_its_centre():
    text, caption = [[0, 1, 1], [1, 0, 0], [1, 0, 0]], [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    corrected, printed = js.StabilizerState.from_graph([text, caption]).to_paulis()
    check(["+XZZ", "+ZXI", "+ZIX"], corrected=corrected, printed=printed)


@pytest.mark.parametrize(
    ("triple", "powers"),
    [
        ((2, 3, 3), (7, 7, 8, -3, -4, -4)),
        ((2, 3, 4), (15, 14, 17, -6, -8, -9)),
        ((2, 3, 5), (39, 35, 44, -15, -20, -24)),
    ],
)
def test_the_polyhedral_formulas_hold_as_printed(s, triple, powers):
    formula = np.dot(powers, [s.a, s.b, s.c, s.ab, s.bc, s.ac])
    np.testing.assert_array_equal(formula, s.log2(invariants.coxeter(triple)))


@pytest.mark.parametrize("n", [1, 0.5, 2.5, 3])
def test_the_multi_entropy_formula_holds_as_printed(s, n):
    formula = s.g - n / 2 * (s.a + s.b + s.c) + (n - 2) / 2 * s.product
    np.testing.assert_array_equal(js.multi_entropy(s.states, THIRDS, n), formula)
