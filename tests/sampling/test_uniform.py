"""The sampler against exact distributions. Seeds are fixed, so no test fails by chance."""

from collections import Counter

import jax
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.runtime.programs import program
from jaxstab.sampling import qubits
from jaxstab.sampling.keys import Keys, as_key
from tests.oracles import contraction
from tests.oracles import states as oracle

KEY = jax.random.key(0)
SAMPLES = 60_000


def check_frequencies(counts, probabilities):
    assert set(counts) == set(probabilities)
    expected = [counts.total() * probability for probability in probabilities.values()]
    assert stats.chisquare([counts[key] for key in probabilities], expected).pvalue > 1e-3


def check_mean(values, expected):
    assert abs(np.mean(values) - expected) < 4 * stats.sem(values)


@pytest.mark.parametrize(("num_qubits", "num_states"), [(1, 6), (2, 60), (3, 1080)])
def test_every_state_is_equally_likely(num_qubits, num_states):
    counts = Counter()
    drawn = js.random_states(KEY, num_qubits, SAMPLES).to_paulis()
    for paulis, count in Counter(map(tuple, drawn)).items():
        counts[oracle.canonical(paulis)] += count
    assert len(counts) == num_states
    check_frequencies(counts, dict.fromkeys(counts, 1 / num_states))


def test_entanglement_of_three_qubits():
    found = js.ghz_decomposition(
        js.random_states(KEY, 3, SAMPLES), js.Partition.from_sizes([1, 1, 1])
    )
    pieces = np.stack([found.ghz, found.bell_ab, found.bell_bc, found.bell_ac], axis=1)
    bell_pairs = dict.fromkeys([(0, 1, 0, 0), (0, 0, 1, 0), (0, 0, 0, 1)], 2 / 15)
    check_frequencies(
        Counter(map(tuple, pieces.tolist())),
        {(0, 0, 0, 0): 1 / 5, (1, 0, 0, 0): 2 / 5, **bell_pairs},
    )


@pytest.mark.parametrize("half", [[0, 1], [0, 2], [0, 3]])
def test_entropy_of_two_qubits_in_four(half):
    entropies = js.entropy(js.random_states(KEY, 4, SAMPLES), half)
    check_frequencies(Counter(entropies.tolist()), {0: 5 / 51, 1: 30 / 51, 2: 16 / 51})


@pytest.mark.parametrize(
    ("sizes", "permutations"),
    [
        ([1, 3], [[1, 0], [0, 1]]),
        ([2, 2], [[1, 2, 0], [0, 1, 2]]),
        ([2, 1, 1], [[1, 2, 0], [2, 0, 1], [0, 1, 2]]),
        ([1, 1, 1, 1], [[1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0]]),
    ],
)
def test_three_replicas_have_the_haar_mean(sizes, permutations):
    states = js.random_states(KEY, 4, SAMPLES)
    z = js.evaluate(states, js.Partition.from_sizes(sizes), js.Invariant(permutations))
    check_mean(z.value, contraction.haar_mean([2**size for size in sizes], permutations))


@pytest.mark.parametrize(("num_qubits", "mean"), [(48, 1.2039), (51, 1.3251)])
def test_ghz_count_of_large_parties(num_qubits, mean):
    thirds = js.Partition.from_sizes([num_qubits // 3] * 3)
    counts = np.asarray(
        js.ghz_decomposition(js.random_states(KEY, num_qubits, SAMPLES), thirds).ghz
    )
    # Only an unentangled qubit can break the parity, and one state in 2^14 or so has one.
    assert np.mean(counts % 2 != num_qubits % 2) < 1e-3
    check_mean(counts, mean)


@pytest.mark.parametrize("num_qubits", [31, 32, 33, 64, 150])
def test_large_samples_are_valid_and_unbiased(num_qubits):
    states = js.random_states(KEY, num_qubits, 400)
    x, z, signs = map(np.asarray, states.to_check_matrix())
    for paulis in states[:5].to_paulis():
        assert len(oracle.canonical(paulis)) == num_qubits
    # Past the first few qubits H gates are rare, and every Z and sign is a fair bit.
    assert not (x[:, 24:, 24:] ^ np.eye(num_qubits - 24, dtype=np.uint8)).any()
    assert abs(z[:, 24:, 24:].mean(0) - 0.5).max() < 0.125
    assert abs(signs.mean(0) - 0.5).max() < 0.125


@pytest.mark.parametrize("wrap", [program, jax.jit])
def test_a_geometric_draw_continues_past_a_word_of_zeros(monkeypatch, wrap):
    bits = Keys.bits
    monkeypatch.setattr(Keys, "bits", lambda keys, shape: bits(keys, shape) << 31)
    _, zeros = wrap(lambda key: qubits._draw(key.fold_in(np.arange(500)), 1, 8))(as_key(KEY))
    assert not (zeros % 32).any()
    turns = Counter(np.minimum(zeros // 32, 3).ravel().tolist())
    check_frequencies(turns, {0: 1 / 2, 1: 1 / 4, 2: 1 / 8, 3: 1 / 8})


def test_entries_depend_on_the_key_and_their_index_alone():
    first = js.random_states(KEY, 4, SAMPLES)[:6].to_paulis()
    assert js.random_states(KEY, 4, (2, 3)).to_paulis() == [first[:3], first[3:]]
    assert js.random_states(jax.random.PRNGKey(0), 4).to_paulis() == first[0]
    assert js.random_states(jax.random.key(1), 4, SAMPLES)[:6].to_paulis() != first


def test_empty_batch():
    assert js.random_states(KEY, 5, (2, 0)).shape == (2, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 3), r"jax.random.key\(seed\), got int"),
        ((jax.random.split(KEY), 3), "expected one key"),
        ((KEY, 0), "num_qubits must be at least 1"),
        ((KEY, 10**6), "above the limit"),
        ((KEY, 3, (-1,)), "at least 0"),
        ((KEY, 3, 1e5), "must be an integer"),
        ((KEY, 3, (2**16, 2**16)), "number of samples is 4,294,967,296"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.random_states(*arguments)
