"""A list of invariants adds a last axis, and its entries share the work on each state."""

import collections

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import invariants
from jaxstab.kernels import dispatch
from tests.engines.test_agreement import random_invariant, random_problem
from tests.oracles import contraction
from tests.oracles import qudits as qudit_oracle
from tests.oracles.cases import NOT_POSITIVE
from tests.pieces import known

RING = ["XZIZ", "ZXZI", "IZXZ", "ZIZX"]
SINGLES = js.Partition.from_sizes([1] * 4)
# In no order of size. Four shifts of a ring have perfect tensors.
SHIFTS = [js.Invariant([np.roll(np.arange(n), k) for k in (0, 1, 3, 2)]) for n in (14, 5, 7, 20)]


def assorted(rng, num_parties, sizes=(3, 1, 4, 3, 2, 4)):
    return [random_invariant(rng, num_parties, n) for n in sizes]


def one_by_one(state, partition, listed, method="elimination"):
    values = [jax.device_get(js.evaluate(state, partition, each, method)) for each in listed]
    axis = len(values[0].shape)
    return jax.tree.map(lambda *arrays: np.stack(arrays, axis), *values)


@pytest.mark.parametrize("method", ["auto", "elimination", "projection", "overlap", "pieces"])
def test_every_invariant_of_three_replicas_against_amplitudes(method):
    listed = [each for n in (3, 1, 2) for each in invariants.connected(4, n)]
    z = js.evaluate(js.StabilizerState.from_paulis(RING), SINGLES, listed, method)
    expected = [contraction.of_state(RING, range(4), each.permutations) for each in listed]
    assert [*zip(z.sign.tolist(), z.log2.tolist(), strict=True)] == expected


@pytest.mark.parametrize("path", ["numpy", "xla"])
@pytest.mark.parametrize(
    ("method", "num_parties"),
    [("elimination", 6), ("projection", 6), ("tripartite", 3), ("tripartite", 2), ("pieces", 4)],
)
def test_batches_of_states_and_partitions(rng, monkeypatch, path, method, num_parties):
    states, partitions = random_problem(rng, 33, num_parties, 3)
    problem = states[:2, None], partitions, assorted(rng, num_parties)
    expected = one_by_one(*problem)
    monkeypatch.setenv("JAXSTAB_RUN_IN", path)
    found = js.evaluate(*problem, method)
    assert found.shape == (2, 3, 6)
    assert found == expected


def test_zeros_and_negative_values_keep_their_places(rng):
    cases = [case for case in NOT_POSITIVE if len(case["permutations"]) == 6]
    listed = [js.Invariant(case["permutations"]) for case in cases] + assorted(rng, 6)
    states, partition = (
        js.random_states(jax.random.key(0), 6, 500),
        js.Partition.from_sizes([1] * 6),
    )
    expected = one_by_one(states, partition, listed)
    assert set(expected.sign.ravel()) == {-1, 0, 1}
    assert js.evaluate(states, partition, listed, "projection") == expected


@pytest.mark.parametrize(
    ("method", "listed"),
    [
        ("coxeter", [invariants.coxeter("B3"), invariants.multi_entropy(2, 3)]),
        ("fourier", [invariants.multi_entropy(n, 3) for n in (4, 1, 3)]),
        ("css", [invariants.kempe(), invariants.coxeter("A3")]),
        ("dense", [invariants.kempe(), invariants.realignment(1)]),
    ],
)
def test_the_other_engines(method, listed):
    states = js.random_css_states(jax.random.key(0), 4, 2, 0.5, 3)
    problem = states, js.Partition.from_sizes([2, 1, 1]), listed
    assert js.evaluate(*problem, method) == one_by_one(*problem)


def test_perfect_tensors_of_several_invariants(rng):
    pieces = [known.perfect(0b111, 2), known.perfect(0b1011), known.perfect(0b1101), known.chain(5)]
    problem = *known.product(rng, pieces), [*SHIFTS, *assorted(rng, 4)]
    assert js.evaluate(*problem, "pieces") == one_by_one(*problem)


def test_auto_gives_each_its_own_engine_and_keeps_wide_exponents():
    ghz = js.StabilizerState.from_css(np.tile(np.eye(200), 4))
    listed = [invariants.multi_entropy(n, 4) for n in (255, 1, 3, 2, 4)] + SHIFTS[:2]
    listed.append(invariants.coxeter("H4"))
    z = js.evaluate(ghz, js.Partition.from_sizes([200] * 4), listed)
    assert z.log2.tolist() == [200 * (1 - each.num_replicas) for each in listed]
    assert z.log2.min() < -(2**31)
    assert (z.sign == 1).all()


@pytest.mark.parametrize("d", [3, 4, 6])
def test_qudits_against_amplitudes(rng, d):
    weights, listed = qudit_oracle.random_graph(rng, 4, d), assorted(rng, 4, (3, 1, 2, 3))
    state, vector = (
        js.qudits.QuditState.from_graph(weights, d),
        qudit_oracle.graph_vector(weights, d),
    )
    expected = [contraction.by_einsum(vector.reshape([d] * 4), own.permutations) for own in listed]
    # Each of these has an engine of its own.
    named = [invariants.multi_entropy(n, 4) for n in (3, 2)]
    z = js.qudits.evaluate(state, SINGLES, listed + named)
    np.testing.assert_allclose(z.value[:4], expected, atol=1e-12)
    assert z[4:] == one_by_one(state, SINGLES, named)


def test_sparse_states_whose_pairs_are_split_off_and_mixed_states(rng):
    toric, listed = js.models.toric_code(70), assorted(rng, 4, (2, 3, 1))
    problem = toric.sparse, toric.kitaev_preskill(), listed
    assert js.evaluate(*problem) == one_by_one(*problem)
    mixed = js.trace_out(js.random_states(jax.random.key(1), 9), [0, 1, 2])
    problem = mixed, js.Partition.from_sizes([2] * 3), listed
    assert js.evaluate(*problem) == one_by_one(*problem)


@pytest.mark.parametrize(("method", "q"), [("elimination", 5), ("tripartite", 3), ("pieces", 4)])
def test_the_work_on_a_state_does_not_grow_with_the_list(rng, monkeypatch, method, q):
    """Only `reduce_form` works on the big graphs. Every other kernel works on the state."""
    run, seen = dispatch.run, collections.Counter()

    def counting(operation, *arrays, **options):
        seen[operation] += len(arrays[0])
        return run(operation, *arrays, **options)

    def count(listed):
        js.evaluate(*problem, listed, method)
        seen.clear()
        js.evaluate(*problem, listed, method)
        return {name: items for name, items in seen.items() if name != "reduce_form"}

    problem, listed = random_problem(rng, 9, q, 2), assorted(rng, q)
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")
    monkeypatch.setattr(dispatch, "run", counting)
    assert count(listed) == count(listed[:1]) != {}


def test_all_invariants_of_five_replicas_under_jit():
    listed, state = invariants.connected(4, 5), js.random_states(jax.random.key(0), 12)
    quarters = js.Partition.from_sizes([3] * 4)
    z = jax.jit(lambda state: js.evaluate(state, quarters, listed))(state)
    assert z.shape == (13_753,)
    assert z[::997] == one_by_one(state, quarters, listed[::997], "pieces")


def test_two_perfect_tensors_that_only_seven_replicas_tell_apart(rng):
    listed = [each for n in range(1, 5) for each in invariants.connected(4, n)]
    listed.append(js.Invariant.from_cycles(["()", "(1432756)", "(1736542)", "(1647253)"]))
    first, second = (
        js.evaluate(*known.product(rng, [known.perfect(f)]), listed) for f in (0b1011, 0b1101)
    )
    assert first[:-1] == second[:-1]
    assert {int(first.log2[-1]), int(second.log2[-1])} == {-36, -30}


def test_any_iterable_and_none_at_all():
    states, kempe = js.random_states(jax.random.key(0), 4, 2), invariants.kempe()
    thirds = js.Partition.from_sizes([2, 1, 1])
    expected = js.evaluate(states, thirds, kempe)[:, None]
    for listed in ([kempe], (kempe,), iter([kempe]), np.array([kempe])):
        assert js.evaluate(states, thirds, listed) == expected
    assert js.evaluate(states, thirds, [], "coxeter").log2.shape == (2, 0)
    assert js.evaluate(states[:0], thirds, [kempe, invariants.coxeter("H3")]).shape == (0, 2)
    qutrits = js.qudits.random_states(jax.random.key(0), 4, 3)
    assert js.evaluate(qutrits, thirds, []).exponents.shape == (0, 1)


@pytest.mark.parametrize(
    ("listed", "method", "message"),
    [
        ([SHIFTS[0], invariants.kempe()], "auto", r"kempe\(\) is for 3 parties"),
        ([SHIFTS[0], [SHIFTS[0]]], "auto", "but entry 1 is of type list"),
        ("kempe", "auto", "invariant must be of type Invariant, got str"),
        ([invariants.coxeter("A4"), SHIFTS[0]], "coxeter", "needs a Coxeter invariant"),
        ([invariants.multi_entropy(3, 4), SHIFTS[0]], "fourier", "needs invariants.multi_entropy"),
        (SINGLES, "auto", "invariant must be of type Invariant, got Partition"),
        ([], "fast", "unknown method"),
    ],
)
def test_refusals(listed, method, message):
    with pytest.raises(js.InputError, match=message):
        js.evaluate(js.StabilizerState.from_paulis(RING), SINGLES, listed, method)
