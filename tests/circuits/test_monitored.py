import re
from collections import Counter

import chex
import jax
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.circuits import monitored, monitored_history
from tests.kernel_choice import using_kernels
from tests.oracles import circuits
from tests.oracles import states as oracle

KEY = jax.random.key(0)


@pytest.mark.parametrize(
    ("num_qubits", "periodic", "layers"),
    [
        (3, True, [[(0, 1)]]),
        (3, True, [[(0, 1)], [(1, 2)], [(2, 0)]]),
        (3, False, [[(0, 1)], [(1, 2)], [(0, 1)]]),
        (2, False, [[(0, 1)], []]),
    ],
)
def test_signed_states_are_distributed_as_stims(rng, num_qubits, periodic, layers):
    size, p = 8000, 0.3
    drawn = monitored(KEY, num_qubits, len(layers), p, size, periodic=periodic).to_paulis()
    ours = Counter()
    for paulis, count in Counter(map(tuple, drawn)).items():
        ours[oracle.canonical(paulis)] += count
    stims = Counter(
        circuits.stabilizers(circuits.monitored(rng, layers, num_qubits, p)) for _ in range(size)
    )
    table = [[counts[state] for state in ours | stims] for counts in (ours, stims)]
    assert stats.chi2_contingency(table).pvalue > 1e-3


def test_published_entropies_across_the_transition():
    # From Stim: the half-ring entropy and I3 of quarters, each with its standard error.
    entropies = np.array([[6.64, 3.58, 1.40], [0.04, 0.04, 0.03]])
    informations = np.array([[-2.54, -0.46, -0.007], [0.04, 0.02, 0.004]])
    states = monitored(KEY, 32, 128, [0.10, 0.16, 0.25], (2000, 3))
    quarters = np.arange(24).reshape(3, 8)
    for found, (mean, error) in [
        (js.entropy(states, range(16)), entropies),
        (js.tripartite_information(states, *quarters), informations),
    ]:
        assert (abs(np.mean(found, 0) - mean) < 3 * np.hypot(error, stats.sem(found))).all()


@pytest.mark.parametrize("periodic", [True, False])
def test_only_a_ring_joins_its_ends(periodic):
    states = monitored(KEY, 8, 2, 0, 200, periodic=periodic)
    assert js.mutual_information(states, [0, 1], [6, 7]).any() == periodic
    assert js.mutual_information(states, [0, 1], [2, 3]).any()


def test_limiting_cases():
    assert monitored(KEY, 2, 0, 0.5, 9).to_paulis() == [["+ZI", "+IZ"]] * 9
    assert monitored(KEY, 1, 3, 0.5, 9).to_paulis() == [["+Z"]] * 9
    assert monitored(KEY, 2, 2, np.zeros(0)).shape == (0,)
    x, _, signs = monitored(KEY, 8, 2, 1, 200).to_check_matrix()
    assert not x.any()
    assert 0.45 < signs.mean() < 0.55


def test_an_entry_depends_on_its_number_and_its_own_p_alone(monkeypatch):
    whole = monitored(KEY, 33, 35, [0.1, 0.3], (20, 2))
    monkeypatch.setattr("jaxstab.runtime.batching.chunk_size", lambda *_: 3)
    with using_kernels("portable"), jax.enable_x64(True):
        part = monitored(KEY, 33, 35, 0.3, 10)
    chex.assert_trees_all_equal(part[1::2], whole[:5, 1])
    assert len(set(map(tuple, whole[:, 0].to_paulis()))) == 20


@pytest.mark.parametrize("transform", [lambda function: function, jax.jit], ids=["eager", "jit"])
def test_history_passes_through_the_final_states(transform):
    def history(p):
        return monitored_history(KEY, 5, 70, p, lambda states: states, 4, every=35)

    expected = js.stack(monitored(KEY, 5, depth, 0.2, 4) for depth in (0, 35, 70))
    chex.assert_trees_all_equal(transform(history)(0.2), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: monitored(KEY, 4, 2, 1.5), "from 0 to 1, got 1.5"),
        (lambda: monitored(KEY, 4, 2, [0.1, np.nan]), "from 0 to 1, got nan"),
        (lambda: monitored(KEY, 4, -1, 0.1), "depth must be at least 0"),
        (lambda: monitored(KEY, 0, 2, 0.1), "num_qubits must be at least 1"),
        (lambda: monitored(KEY, 4, 2, [0.1, 0.2], 3), "shape (3,), p (2,)"),
        (lambda: monitored(0, 4, 2, 0.1), "jax.random.key(seed)"),
        (lambda: monitored(KEY, 4, 2, 0.1, periodic="open"), "True or False"),
        (lambda: monitored_history(KEY, 4, 5, 0.1, len, every=2), "multiple of every"),
        (lambda: monitored_history(KEY, 4, 4, 0.1, "entropy"), "must be a function"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call()
