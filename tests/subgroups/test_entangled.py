"""Keeping only the entangled qubits changes no value."""

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.subgroups.entangled import choose_size, count_kept_qubits, shrink
from tests.oracles import states as oracle
from tests.oracles.cases import NOT_POSITIVE

HIDDEN_QUBITS = 65


def hidden(rng, case):
    """The case among unentangled qubits, scrambled within each party."""
    extra = HIDDEN_QUBITS - len(case["labels"])
    labels = [*case["labels"], *rng.integers(len(case["permutations"]), size=extra)]
    paulis = oracle.tensor_product(case["paulis"], oracle.ghz_groups(extra))
    state = js.StabilizerState.from_paulis(oracle.scrambled(rng, paulis, labels))
    return state, js.Partition.from_labels(labels)


@pytest.mark.parametrize("case", [case for case in NOT_POSITIVE if len(case["labels"]) < 10])
def test_zeros_and_signs_survive(rng, case):
    problem, invariant = hidden(rng, case), js.Invariant(case["permutations"])
    assert count_kept_qubits(*problem, [invariant.num_replicas]) <= 16
    z = js.evaluate(*problem, invariant, "elimination")
    assert (z.sign, z.log2) == (case["sign"], case["log2"] or 0)


@pytest.mark.parametrize("method", ["elimination", "fourier"])
def test_a_batch_of_partitions_of_a_ring(rng, method):
    """Each cut of the cluster state holds one Bell pair, which gives 2^-(n³ - n²)."""
    cuts = rng.permuted(np.tile(np.arange(0, 64, 4), (5, 1)), axis=1)[:, :4]
    labels = (np.arange(64)[:, None] >= cuts[:, None]).sum(-1) % 4
    ring, parties = js.models.cluster(64, periodic=True).state, js.Partition.from_labels(labels)
    assert count_kept_qubits(ring, parties, [64]) == 8
    z = js.evaluate(ring, parties, js.invariants.multi_entropy(4, 4), method)
    assert z.log2.tolist() == [-4 * 48] * 5


def test_traced_states_are_bounded_by_the_sizes_of_the_parties():
    states = js.random_states(jax.random.key(0), 40, 4)
    parties, invariant = js.Partition.from_sizes([2, 2, 2, 34]), js.invariants.coxeter("A2xA1^2")
    kept = []

    @jax.jit
    def evaluate(states):
        kept.append(count_kept_qubits(states, parties, [invariant.num_replicas]))
        return js.evaluate(states, parties, invariant, "elimination").log2

    np.testing.assert_array_equal(evaluate(states), js.evaluate(states, parties, invariant).log2)
    assert kept == [12]


def test_genuine_multi_entropies_of_a_batch_that_is_reduced_once(rng):
    small = oracle.random_states(rng, 8, 6)
    labels = [*np.arange(8) % 4, *rng.integers(4, size=57)]
    padded = [oracle.tensor_product(paulis, oracle.ghz_groups(57)) for paulis in small]
    states = js.StabilizerState.from_paulis([oracle.scrambled(rng, p, labels) for p in padded])
    problem = states, js.Partition.from_labels(labels)
    assert shrink(*problem)[0].num_qubits == 8
    # At n = 3 it is I3 / 9, here from Schmidt ranks.
    i3 = [
        sum(oracle.schmidt_entropy(paulis, [a, a + 4]) for a in range(4))
        - sum(oracle.schmidt_entropy(paulis, [0, a, 4, a + 4]) for a in (1, 2, 3))
        for paulis in small
    ]
    assert any(i3)
    np.testing.assert_array_equal(js.genuine_multi_entropy(*problem, 3), np.divide(i3, 9))


def test_a_large_toric_code():
    toric = js.models.toric_code(32)
    assert js.genuine_multi_entropy(toric.state, toric.kitaev_preskill(), 4) == -7 / 48


@pytest.mark.parametrize("path", ["numpy", "xla"])
def test_the_entangled_part_of_a_batch_that_has_nothing_to_leave_out(monkeypatch, path):
    monkeypatch.setenv("JAXSTAB_RUN_IN", path)
    bells = js.StabilizerState.from_paulis([["XX", "ZZ"], ["XZ", "ZX"], ["ZI", "IZ"]])
    part, parties = js.entangled_part(bells, js.Partition([[0], [1]]))
    assert js.entropy(part, parties.labels == 0).tolist() == [1, 1, 0]


def test_the_rule_for_how_many_qubits_to_keep():
    def never():
        raise AssertionError("counting could not have paid")

    assert choose_size(1000, 4, cost=8, count=never) == 1000
    assert choose_size(20, 4, cost=64, count=never) == 20
    assert choose_size(1000, 4, cost=64, count=lambda: 90) == 96
    assert choose_size(1000, 4, cost=64, count=lambda: 900) == 1000
    # An ensemble takes halves, and only for more work.
    assert choose_size(1000, 4, cost=64, count=never, recompiles=True) == 1000
    assert choose_size(1000, 4, cost=512, count=lambda: 90, recompiles=True) == 125


def test_a_problem_that_would_pass_the_limit_leaves_out_whatever_it_can(monkeypatch):
    pair = js.qudits.QuditState.from_graph([[0, 1], [1, 0]], 3)
    state = js.tensor_product(*[pair] * 8, js.qudits.QuditState.from_graph([[0]], 3))
    parties = js.Partition.from_labels(np.arange(17) % 2)
    for limit, kept in [(34, 17), (33, 16)]:
        monkeypatch.setattr("jaxstab.base.limits.QUDIT_VERTICES", limit)
        assert count_kept_qubits(state, parties, [2]) == kept
