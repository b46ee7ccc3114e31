import itertools
from collections import Counter

import chex
import jax
import jax.extend.random
import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from jaxstab.sampling.keys import random_words
from tests.oracles import gf2

KEY = jax.random.key(0)
SAMPLES = 20_000


def check_distribution(samples, probabilities):
    counts = Counter(samples)
    assert set(counts) == set(probabilities)
    expected = [counts.total() * chance for chance in probabilities.values()]
    assert stats.chisquare([counts[value] for value in probabilities], expected).pvalue > 1e-3


def biased_bits(count, p):
    for bits in itertools.product([0, 1], repeat=count):
        yield bits, p ** sum(bits) * (1 - p) ** (count - sum(bits))


def test_the_generator_is_threefry(rng):
    key, counters = (rng.integers(2**32, size=size, dtype=np.uint32) for size in (2, 100))
    found = random_words(key, *counters.reshape(2, -1))
    np.testing.assert_array_equal(np.ravel(found), jax.extend.random.threefry_2x32(key, counters))


def test_edges_are_independent():
    x, z, signs = map(np.asarray, js.random_graph_states(KEY, 4, 0.4, SAMPLES).to_check_matrix())
    assert (x == np.eye(4)).all()
    assert (z == z.swapaxes(1, 2)).all()
    assert not signs.any()
    assert not (x & z).any()
    edges = z[:, *np.triu_indices(4, 1)]
    check_distribution(map(tuple, edges.tolist()), dict(biased_bits(6, 0.4)))


def test_x_groups_are_spans_of_biased_rows():
    def span(rows):
        choices = list(np.ndindex((2,) * len(rows)))
        return frozenset(map(tuple, gf2.product(np.array(choices), rows).tolist()))

    expected = Counter()
    for bits, chance in biased_bits(6, 0.3):
        expected[span(np.reshape(bits, (2, 3)))] += chance
    x, z, signs = map(np.asarray, js.random_css_states(KEY, 3, 2, 0.3, 4000).to_check_matrix())
    assert not signs.any()
    assert not (x.any(-1) & z.any(-1)).any()
    check_distribution(map(span, x), expected)


def test_partitions_are_uniform():
    labels = js.random_partitions(KEY, [2, 0, 1, 2], SAMPLES).labels.tolist()
    orders = set(itertools.permutations([0, 0, 2, 3, 3]))
    check_distribution(map(tuple, labels), dict.fromkeys(orders, 1 / len(orders)))


@pytest.mark.parametrize(
    "draw",
    [
        lambda shape: js.random_graph_states(KEY, 33, 0.3, shape),
        lambda shape: js.random_css_states(KEY, 33, 32, 0.1, shape),
        lambda shape: js.random_partitions(KEY, [31, 2], shape),
    ],
    ids=["graph", "css", "partition"],
)
def test_a_larger_batch_extends_a_smaller(draw):
    with jax.enable_x64(True):
        larger = draw((2, 3))
    chex.assert_trees_all_equal(larger[0], draw(3))
    assert draw(0).shape == (0,)


def test_p_broadcasts():
    _, z, _ = js.random_graph_states(KEY, 33, [0, 1]).to_check_matrix()
    np.testing.assert_array_equal(z, [np.zeros((33, 33)), 1 - np.eye(33)])
    assert js.random_css_states(KEY, 2, 0, [0.5]).to_paulis() == [["+ZI", "+IZ"]]
