"""Each engine is its own algorithm, so their agreement is the evidence."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxstab as js
from jaxstab import invariants
from tests.oracles import gf2
from tests.oracles import states as oracle
from tests.oracles.cases import CASES, NOT_POSITIVE

generators = st.integers(0, 2**32).map(np.random.default_rng)
# Cases are padded to these (qubits, replicas), since each shape is compiled anew.
SHAPES = [(9, 6), (20, 27), (65, 8), (129, 6), (12, 216), (20, 64)]


def check_agreement(states, partition, invariant, *methods):
    expected = js.evaluate(states, partition, invariant, "elimination")
    for method in methods:
        found = js.evaluate(states, partition, invariant, method)
        np.testing.assert_array_equal(found.sign, expected.sign, method, strict=True)
        np.testing.assert_array_equal(found.log2, expected.log2, method, strict=True)
    return expected


def random_problem(rng, num_qubits, num_parties, batch=16):
    states = js.random_states(jax.random.key(rng.integers(2**31)), num_qubits, batch)
    labels = rng.integers(num_parties, size=(batch, num_qubits))
    labels[1:] = rng.permuted(np.tile(np.arange(num_qubits) % num_parties, (batch - 1, 1)), axis=1)
    return states, js.Partition.from_labels(labels, num_parties)


def random_invariant(rng, num_parties, num_replicas):
    """Often disconnected: the replicas below and above a random cut never meet."""
    cut = rng.integers(num_replicas) * rng.integers(2)
    rows = [
        [*rng.permutation(cut), *cut + rng.permutation(num_replicas - cut)]
        for _ in range(num_parties)
    ]
    return js.Invariant(rows)


def css_states(rng, num_qubits):
    checks = gf2.assorted_matrices(rng, 16, num_qubits, num_qubits)
    checks[2] = rng.integers(2, size=checks[2].shape) * (np.arange(num_qubits)[:, None] % 2)
    paulis = js.StabilizerState.from_css(checks).to_paulis()
    return js.StabilizerState.from_paulis(
        [oracle.mixed(rng, oracle.after(p, "Y 0")) for p in paulis]
    )


def padded(case, num_parties=None):
    """Qubits in |0>, empty parties and replicas that meet only themselves all leave Z as it is."""
    table, size = np.array(case["permutations"]), len(case["labels"])
    qubits, replicas = next(s for s in SHAPES if s[0] >= size and s[1] >= table.shape[1])
    paulis = oracle.tensor_product(case["paulis"], oracle.ghz_groups(qubits - size))
    full = np.tile(np.arange(replicas), (num_parties or len(table), 1))
    full[: len(table), : table.shape[1]] = table
    partition = js.Partition.from_labels(np.pad(case["labels"], (0, qubits - size)), len(full))
    return js.StabilizerState.from_paulis(paulis), partition, js.Invariant(full)


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("case", CASES)
def test_cases(case):
    found = [js.evaluate(*padded(case, 6), method) for method in ("projection", "overlap")]
    if len(case["permutations"]) <= 3:
        found.append(js.evaluate(*padded(case), "tripartite"))
    assert {(int(z.sign), int(z.log2)) for z in found} == {(case["sign"], case["log2"] or 0)}


@given(generators, st.sampled_from([case for case in NOT_POSITIVE if len(case["labels"]) == 9]))
def test_projection_and_overlap(rng, case):
    states, partitions = random_problem(rng, 9, 6, batch=64)
    # The first entry keeps a zero or a negative value in every batch.
    known = js.StabilizerState.from_paulis(oracle.scrambled(rng, case["paulis"], case["labels"]))
    states = jax.tree.map(lambda many, one: many.at[0].set(one), states, known)
    partitions = js.Partition.from_labels(partitions.labels.at[0].set(np.array(case["labels"])), 6)
    z = check_agreement(
        states, partitions, js.Invariant(case["permutations"]), "projection", "overlap"
    )
    assert z.sign[0] == case["sign"]
    check_agreement(states, partitions, random_invariant(rng, 6, 6), "projection", "overlap")


@given(generators, st.sampled_from([(33, 3), (33, 2), (9, 1)]))
def test_tripartite(rng, shape):
    check_agreement(*random_problem(rng, *shape), random_invariant(rng, shape[1], 7), "tripartite")


def test_overlap_borrows_no_sign_where_z_is_positive(rng, monkeypatch):
    monkeypatch.setattr("jaxstab.engines.projection.evaluate", None)
    check_agreement(*random_problem(rng, 9, 3), invariants.coxeter("A3"), "overlap", "tripartite")


@pytest.mark.parametrize("name", ["I2(5)", "H3", "A4", "D4", "A2xA2", "A1^5"])
def test_coxeter(rng, name):
    invariant = invariants.coxeter(name)
    states, partitions = random_problem(rng, 9, invariant.num_parties)
    check_agreement(states, partitions, invariant, "coxeter")
    check_agreement(css_states(rng, 9), partitions, invariant, "css")


@given(generators, st.sampled_from([(9, 6, 6), (33, 3, 7)]))
def test_css(rng, shape):
    num_qubits, *size = shape
    _, partitions = random_problem(rng, num_qubits, size[0])
    check_agreement(css_states(rng, num_qubits), partitions, random_invariant(rng, *size), "css")


def test_traced_css_marks_other_states():
    states = js.StabilizerState.from_paulis([["XX", "ZZ"], ["XZ", "ZX"]])
    halves, swap = js.Partition([[0], [1]]), js.Invariant([[1, 0, 2], [0, 1, 2]])
    for invariant in (swap, invariants.renyi(2)):
        z = jax.jit(js.evaluate, static_argnums=3)(states, halves, invariant, "css")
        assert (z.sign.tolist(), z.log2.tolist()) == ([1, 0], [-1, 0])
    with pytest.raises(js.InputError, match='method="css" needs an X-stabilizer'):
        js.evaluate(states, halves, swap, "css")
