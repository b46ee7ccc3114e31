from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxstab as js
from tests.oracles import contraction
from tests.oracles import states as oracle


def i3(state, partition):
    return js.tripartite_information(state, *(partition.labels == party for party in range(3)))


@pytest.mark.parametrize(("n", "expected"), [(2, -1 / 12), (3, -1 / 9), (4, -7 / 48)])
def test_toric_code(n, expected):
    for logical, radius, center in [("zero", None, None), ("plus", 1, (0, 5)), ("zero", 2, 1)]:
        toric = js.models.toric_code(6, logical)
        regions = toric.kitaev_preskill(radius, center)
        assert i3(toric.state, regions) == -1
        assert js.genuine_multi_entropy(toric.state, regions, n) == expected


def test_at_n_4_the_toric_code_sees_where_parties_meet():
    toric = js.models.toric_code(6)
    # Half-open boxes meet twice at a site, and twice in a face.
    boxes = [toric.box(0, 2), toric.box((2, 0), (4, 2)), toric.box((0, 2), 4)]
    regions = js.Partition.from_labels(np.select(boxes, range(3), default=3))
    assert js.genuine_multi_entropy(toric.state, regions, 3) == -1 / 9
    assert js.genuine_multi_entropy(toric.state, regions, 4) == -5 / 48


@pytest.mark.parametrize(("n", "share"), [(2, 12), (3, 9)])
def test_low_indices_give_a_multiple_of_i3(n, share):
    states = js.random_states(jax.random.key(0), 8, 100)
    quarters = js.Partition.from_sizes([2] * 4)
    information = np.asarray(i3(states, quarters))
    assert len(set(information)) > 2
    found = js.genuine_multi_entropy(states, quarters, n)
    np.testing.assert_array_equal(found, information / share, strict=True)
    assert not js.genuine_multi_entropy(states, quarters, n, Fraction(1, share)).any()
    np.testing.assert_allclose(
        js.genuine_multi_entropy(states, quarters, n, 0.5), found - information / 2
    )


def test_the_definition_from_amplitudes(rng):
    paulis = oracle.random_states(rng, 4, 8)

    def normalised(state, labels):
        q = max(labels) + 1
        table = np.arange(2 ** (q - 1)) ^ np.array([*2 ** np.arange(q - 1), 0])[:, None]
        return Fraction(-contraction.of_state(state, labels, table)[1], 2 ** (q - 2))

    merged = [[0, 0, 1, 2], [0, 1, 0, 2], [0, 1, 2, 0], [1, 0, 0, 2], [1, 0, 2, 0], [1, 2, 0, 0]]
    expected = [
        normalised(state, [0, 1, 2, 3])
        - sum(normalised(state, labels) for labels in merged) / 3
        + sum(normalised(state, labels) for labels in np.eye(4, dtype=int).tolist()) / 3
        for state in paulis
    ]
    states, singles = js.StabilizerState.from_paulis(paulis), js.Partition.from_sizes([1] * 4)
    assert js.genuine_multi_entropy(states, singles, 2).tolist() == list(map(float, expected))


def test_entanglement_among_fewer_parties_does_not_count(rng):
    pieces = oracle.ghz_groups(8, (0, 2, 4), (1, 6), (3, 5, 7))
    labels = np.repeat(range(4), 2)
    state = js.StabilizerState.from_paulis(oracle.scrambled(rng, pieces, labels))
    assert js.genuine_multi_entropy(state, js.Partition.from_labels(labels), 4, a=0.3) == 0


def test_normalisation_and_values_without_a_logarithm(monkeypatch):
    z = js.InvariantValue(np.array([1, 0, -1]), np.array([-4, 0, -4]))
    monkeypatch.setattr("jaxstab.measures.invariant.evaluate", lambda *_: z)
    problem = js.models.ghz(4).state, js.Partition.from_sizes([1] * 4), 3
    for normalized, value in [(False, 2), (True, 2 / 9)]:
        with pytest.warns(RuntimeWarning, match=r"not finite for 2 of 3 states \(batch entry \[1"):
            found = js.multi_entropy(*problem, normalized)
        np.testing.assert_array_equal(found, [value, np.inf, np.nan])


@pytest.mark.parametrize(
    ("sizes", "arguments", "message"),
    [
        ([1, 1, 1, 1], (0,), "n must be positive"),
        ([1, 1, 1, 1], (2j,), "n must be real"),
        ([1, 1, 1, 1], (2, "1/3"), "a must be a finite real number"),
        ([1, 1, 2], (2, 1), "a weighs I3, which needs 4 parties"),
        ([2, 2], (2,), "for 3 to 6 parties, but the partition has 2"),
    ],
)
def test_bad_input(sizes, arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.genuine_multi_entropy(js.models.ghz(4).state, js.Partition.from_sizes(sizes), *arguments)
