"""Elimination agrees with contraction, and has the symmetries of a multi-invariant.

Shapes are few and fixed, because each new one is compiled. Everything else is drawn.
"""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxstab as js
from tests.oracles import contraction
from tests.oracles import states as oracle
from tests.oracles.cases import NOT_POSITIVE

generators = st.integers(0, 2**32).map(np.random.default_rng)


@st.composite
def problems(draw, num_qubits, num_parties, num_replicas):
    rng = draw(generators)
    # Mostly an even spread, which entangles more parties. Otherwise some may be empty.
    spread = rng.permutation(num_qubits) % num_parties
    labels = spread if rng.random() < 0.7 else rng.integers(num_parties, size=num_qubits)
    permutations = [draw(st.permutations(range(num_replicas))) for _ in range(num_parties)]
    return oracle.random_state(rng, num_qubits), labels, np.array(permutations)


def evaluate(paulis, labels, permutations):
    state = js.StabilizerState.from_paulis(paulis)
    partition = js.Partition.from_labels(labels, len(permutations))
    z = js.evaluate(state, partition, js.Invariant(permutations), method="elimination")
    return int(z.sign), int(z.log2)


@st.composite
def not_positive(draw, *shapes):
    """Random tuples almost never give Z ≤ 0, so start from cases that do."""
    known = [
        (c["paulis"], np.array(c["labels"]), np.array(c["permutations"])) for c in NOT_POSITIVE
    ]
    paulis, labels, permutations = draw(
        st.sampled_from([p for p in known if (len(p[1]), *p[2].shape) in shapes])
    )
    return oracle.scrambled(draw(generators), paulis, labels), labels, permutations


small = problems(5, 5, 6) | not_positive((5, 5, 6))
# Big graphs of 31, 32, 33, 65 and 198 vertices, and states on both sides of one word.
assorted = problems(31, 2, 1) | problems(8, 5, 4) | problems(11, 6, 3) | problems(13, 5, 5)
assorted |= problems(33, 5, 6) | not_positive((5, 5, 4), (5, 5, 6), (33, 5, 6), (65, 5, 6))


@given(
    problems(5, 5, 4) | problems(1, 2, 3) | problems(7, 3, 3) | not_positive((5, 5, 4), (5, 5, 6))
)
def test_elimination_matches_einsum(problem):
    assert evaluate(*problem) == contraction.of_state(*problem)


def compare_methods(labels, permutations):
    states = js.random_states(jax.random.key(0), len(labels), 400)
    problem = (
        states,
        js.Partition.from_labels(labels, len(permutations)),
        js.Invariant(permutations),
    )
    found, expected = (js.evaluate(*problem, method) for method in ("elimination", "dense"))
    np.testing.assert_array_equal(found.sign, expected.sign, strict=True)
    np.testing.assert_array_equal(found.log2, expected.log2, strict=True)
    return expected.sign.tolist()


@pytest.mark.parametrize(
    ("labels", "num_parties", "num_replicas"),
    [([0], 1, 2), ([2, 0, 2, 0, 1], 4, 3), ([1, 0, 2, 2, 1, 0], 3, 5)],
)
def test_elimination_matches_the_dense_method(rng, labels, num_parties, num_replicas):
    compare_methods(labels, [rng.permutation(num_replicas) for _ in range(num_parties)])


@pytest.mark.parametrize("case", [case for case in NOT_POSITIVE if case["checked_dense"]])
def test_the_methods_agree_where_z_is_zero_or_negative(case):
    assert case["sign"] in compare_methods(case["labels"], case["permutations"])


@given(assorted, generators)
def test_cliffords_within_parties_change_nothing(problem, rng):
    paulis, labels, permutations = problem
    rotated = oracle.after_local_cliffords(rng, paulis, labels)
    assert evaluate(rotated, labels, permutations) == evaluate(*problem)


@given(assorted, generators)
def test_mixing_generators_changes_nothing(problem, rng):
    paulis, labels, permutations = problem
    assert evaluate(oracle.mixed(rng, paulis), labels, permutations) == evaluate(*problem)


@given(assorted, generators)
def test_relabelling_kets_and_bras_changes_nothing(problem, rng):
    paulis, labels, permutations = problem
    kets, bras = (rng.permutation(permutations.shape[1]) for _ in range(2))
    assert evaluate(paulis, labels, bras[permutations[:, kets]]) == evaluate(*problem)


@given(assorted, generators)
def test_relabelling_qubits_and_parties_changes_nothing(problem, rng):
    paulis, labels, permutations = problem
    qubits, parties = rng.permutation(len(labels)), rng.permutation(len(permutations))
    moved = [pauli[0] + "".join(pauli[1 + j] for j in qubits) for pauli in paulis]
    relabelled = np.argsort(parties)[labels[qubits]]
    assert evaluate(moved, relabelled, permutations[parties]) == evaluate(*problem)


def multiply(left, right):
    sign = left[0] * right[0]
    return sign, abs(sign) * (left[1] + right[1])


@given(small, small, generators)
def test_z_is_multiplicative_in_the_state(left, right, rng):
    permutations, labels = left[2], np.concatenate([left[1], right[1]])
    both = oracle.scrambled(rng, oracle.tensor_product(left[0], right[0]), labels)
    assert evaluate(both, labels, permutations) == multiply(
        evaluate(*left), evaluate(*right[:2], permutations)
    )


@given(small, small)
def test_z_is_multiplicative_in_the_invariant(problem, other):
    (paulis, labels, permutations), others = problem, other[2]
    assert evaluate(paulis, labels, np.hstack([permutations, others + 6])) == multiply(
        evaluate(*problem), evaluate(paulis, labels, others)
    )
