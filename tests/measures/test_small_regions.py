"""Small regions of large states take a route of their own, which must change no value."""

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.measures import regions
from jaxstab.subgroups import cuts
from tests.oracles import states as oracle

SIZE = 65
KEY = jax.random.key(0)


@pytest.fixture(scope="module")
def circuits():
    """From nearly unentangled to deep, so that small regions have every kind of value."""
    return js.circuits.monitored(KEY, SIZE, 4, [0.6, 0.3, 0.1])


def test_all_pairs_against_stim(rng):
    size = 20
    paulis = oracle.scrambled(rng, oracle.ghz_groups(size, [0, 19], [3, 4, 11], [5, 6, 7, 8]))
    state, (a, b) = js.StabilizerState.from_paulis(paulis), np.triu_indices(size, 1)

    def entropy(*qubits):
        return len(qubits) - oracle.subgroup_rank(paulis, np.isin(np.arange(size), qubits))

    expected = [entropy(j) + entropy(k) - entropy(j, k) for j, k in zip(a, b, strict=True)]
    assert js.mutual_information(state, a[:, None], b[:, None]).tolist() == expected
    negativities = js.log_negativity(state, a[:, None], b[:, None])
    assert np.column_stack([a, b])[np.asarray(negativities) == 1].tolist() == [[0, 19]]


def all_measures(state, a, b, c):
    return [
        js.entropy(state, a),
        js.mutual_information(state, a, b),
        js.conditional_mutual_information(state, a, b, c),
        js.tripartite_information(state, a, b, c),
        js.log_negativity(state, a, b),
    ]


def check_both_routes(monkeypatch, state, *given):
    assert regions.as_short_lists(state, list(given))
    found = all_measures(state, *given)
    with monkeypatch.context() as patch:
        patch.setattr(cuts, "_MOST_LISTED_QUBITS", -1)
        for own, expected in zip(found, all_measures(state, *given), strict=True):
            np.testing.assert_array_equal(own, expected, strict=True)
    return found


def nearby(rng, shape, sizes):
    """Disjoint lists from a short arc, where qubits share something."""
    arcs = rng.permuted(np.broadcast_to(np.arange(8), (*shape, 8)), axis=-1)
    arcs = (arcs + rng.integers(SIZE, size=(*shape, 1))) % SIZE
    return np.split(arcs, np.cumsum(sizes), -1)[:3]


@pytest.mark.parametrize(
    ("shape", "sizes"),
    [((), (1, 1, 1)), ((3,), (3, 2, 0)), ((5, 1), (2, 3, 3)), ((520, 1), (1, 1, 1))],
)
def test_lists_agree_with_masks(rng, monkeypatch, circuits, shape, sizes):
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")
    found = check_both_routes(monkeypatch, circuits, *nearby(rng, shape, sizes))
    assert np.any(found) or not shape


def test_every_kind_of_state_and_masks_of_few_qubits(rng, monkeypatch, circuits):
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")
    noisy = js.circuits.noise(circuits[2], "Z", range(0, SIZE, 5))
    weights = np.diag(rng.integers(3, size=SIZE - 1), 1)
    qutrits = js.qudits.QuditState.from_graph(weights + weights.T, 3)
    # Some masks have fewer qubits than others.
    masks = [
        (own[..., None] == np.arange(SIZE)).any(-2) & (rng.random((4, 3, SIZE)) < 0.8)
        for own in nearby(rng, (4, 3), (3, 3, 2))
    ]
    for state in (circuits[:, None, None], noisy, qutrits, js.models.cluster(SIZE).sparse):
        check_both_routes(monkeypatch, state, *masks)


def test_compiled_and_traced(rng, circuits):
    a, b, _ = nearby(rng, (520, 1), (1, 1, 0))

    def pair(states, a, b):
        return js.mutual_information(states, a, b), js.log_negativity(states, a, b)

    expected = np.array([pair(state, a[:, 0], b[:, 0]) for state in circuits]).transpose(1, 2, 0)
    np.testing.assert_array_equal(jax.jit(pair)(circuits, a, b), expected)
    np.testing.assert_array_equal(jax.vmap(pair, (None, 0, 0))(circuits, a, b), expected)


def test_a_traced_list_ignores_repeats_and_padding(circuits):
    found = jax.jit(js.entropy)(circuits, np.array([7, -1, 7, SIZE, 8]))
    np.testing.assert_array_equal(found, js.entropy(circuits, [7, 8]))


def test_lists_must_be_disjoint(circuits):
    with pytest.raises(js.InputError, match=r"qubit 4 is in both a and b \(batch entry \[1\]\)"):
        js.mutual_information(circuits[0], [[0, 1], [3, 4]], [4])


def test_sharded_states_keep_their_shards(python):
    program = """
import jax, numpy as np, jaxstab as js
mesh = jax.make_mesh((2,), ("x",), axis_types=(jax.sharding.AxisType.Explicit,))
chains = js.stack([js.models.cluster(16).state] * 2)[:, None]
with jax.set_mesh(mesh):
    found = js.entropy(jax.device_put(chains, jax.P("x")), [[0, 1], [4, 5], [3, 9]])
print(found.tolist(), found.sharding.spec[0])
"""
    run = python("-c", program, JAX_PLATFORMS="cpu", JAX_NUM_CPU_DEVICES="2")
    assert run.stdout == "[[1, 2, 2], [1, 2, 2]] x\n", run.stderr
