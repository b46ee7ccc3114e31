import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import Partition, StabilizerState, invariants
from tests.oracles import contraction
from tests.oracles import states as oracle

METHODS = ("elimination", "projection", "overlap", "tripartite", "dense")
GHZ = StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
SINGLES = Partition.from_sizes([1, 1, 1])


@pytest.mark.parametrize("method", ["elimination", "tripartite", "css", "dense"])
def test_kempe_invariant_of_ghz(method):
    assert js.evaluate(GHZ, SINGLES, invariants.kempe(), method).value == 1 / 4


@pytest.mark.parametrize(("n", "expected"), [(2, 9), (3, 38), (4, 99), (5, 204), (6, 365)])
def test_multi_entropy_of_the_four_cycle(n, expected):
    cycle = StabilizerState.from_paulis(["XZIZ", "ZXZI", "IZXZ", "ZIZX"])
    z = js.evaluate(
        cycle, Partition.from_sizes([1] * 4), invariants.multi_entropy(n, 4), "elimination"
    )
    assert (z.sign, z.log2) == (1, -expected)


@pytest.mark.parametrize("num_qubits", [32, 33, 63, 129])
def test_renyi_of_a_bell_pair_across_words(rng, num_qubits):
    bell = oracle.scrambled(rng, oracle.ghz_groups(num_qubits, (0, num_qubits - 1)))
    labels = rng.integers(2, size=(8, num_qubits))
    z = js.evaluate(
        StabilizerState.from_paulis(bell),
        Partition.from_labels(labels),
        invariants.renyi(3),
        "elimination",
    )
    assert z.log2.tolist() == (-2 * (labels[:, 0] != labels[:, -1])).tolist()


@pytest.mark.parametrize("method", METHODS)
def test_states_broadcast_against_partitions(rng, method):
    paulis, labels = oracle.random_states(rng, 4, 6), [[0, 1, 2, 2], [1, 0, 0, 1]]
    states, kempe = StabilizerState.from_paulis(paulis)[:, None], invariants.kempe()
    z = js.evaluate(states, Partition.from_labels(labels), kempe, method)
    expected = [
        [contraction.of_state(p, row, kempe.permutations) for row in labels] for p in paulis
    ]
    np.testing.assert_array_equal(np.stack([z.sign, z.log2], axis=-1), expected)
    assert (z.shape, z[1:, 0].shape) == ((6, 2), (5,))


@pytest.mark.parametrize("method", [*METHODS, "css", "coxeter"])
def test_empty_batches(method):
    none = np.zeros((0, 3), int)
    for state, partition in [(GHZ[None][:0], SINGLES), (GHZ, Partition.from_labels(none, 3))]:
        z = js.evaluate(state, partition, invariants.multi_entropy(2, 3), method)
        assert z.sign.shape == z.log2.shape == z.value.shape == (0,)


def test_values_are_exact_far_below_float32():
    z = js.InvariantValue(*jax.device_put((np.array([1, -1, 0]), np.array([-1000, -3, 0]))))
    assert z.value.tolist() == [2.0**-1000, -1 / 8, 0]
    assert jax.jit(lambda z: z.value)(z)[1:].tolist() == [-1 / 8, 0]


def test_working_memory_is_not_a_big_graph_per_state():
    def working_bytes(batch):
        states = jax.eval_shape(lambda: js.random_states(jax.random.key(0), 48, batch))
        arguments = states, Partition.from_sizes([12] * 4), invariants.multi_entropy(3, 4)
        compiled = jax.jit(js.evaluate).lower(*arguments).compile()
        return compiled.memory_analysis().temp_size_in_bytes

    graph_bytes = (27 * 48) ** 2 // 8
    assert (working_bytes(200_000) - working_bytes(100_000)) / 100_000 < graph_bytes / 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((GHZ, SINGLES, invariants.renyi(2)), r"renyi\(2\) is for 2 parties, but.* has 3"),
        ((GHZ, Partition([[0], [1]]), invariants.renyi(2)), "qubit 2 is in no party"),
        ((GHZ, Partition([[0, 3], [1, 2]]), invariants.renyi(2)), "there is no qubit 3"),
        ((GHZ, SINGLES, invariants.kempe(), "fast"), "unknown method 'fast'; choose from auto"),
        ((GHZ, [[0], [1], [2]], invariants.kempe()), "partition must be of type Partition"),
        ((["XXX"], SINGLES, invariants.kempe()), "state must be of type StabilizerState"),
        ((GHZ, SINGLES, [[0], [0], [0]]), "invariant must be of type Invariant"),
        (
            (js.stack([GHZ] * 3), Partition.from_labels([[0, 1, 2]] * 2), invariants.kempe()),
            r"do not broadcast: state \(3,\), partition \(2,\)",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(js.InputError, match=message):
        js.evaluate(*arguments)


@pytest.mark.parametrize(
    ("num_qubits", "n", "method", "message"),
    [
        (3, 1000, "elimination", "3,000,000 vertices, above the limit"),
        (60, 2, "dense", 'needs about 10.19 bytes.*use method="elimination"'),
        (21, 5, "dense", "needs .* bytes"),
        (3, 1000, "dense", "replica count is 1,000,000"),
    ],
)
def test_limits(num_qubits, n, method, message):
    state = StabilizerState.from_graph(np.zeros((num_qubits, num_qubits)))
    thirds = Partition.from_sizes([num_qubits // 3] * 3)
    with pytest.raises(js.LimitError, match=message):
        js.evaluate(state, thirds, invariants.multi_entropy(n, 3), method)


def test_dense_needs_a_known_partition():
    with pytest.raises(js.InputError, match="close over it"):
        jax.jit(js.evaluate, static_argnums=3)(GHZ, SINGLES, invariants.kempe(), "dense")
    assert jax.jit(lambda s: js.evaluate(s, SINGLES, invariants.kempe(), "dense"))(GHZ).log2 == -2
