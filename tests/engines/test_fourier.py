import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import invariants
from jaxstab.engines.fourier import Block, BlockStacks, _stack, find_stacks
from tests.oracles import contraction
from tests.oracles import graphs as oracle
from tests.oracles.cases import CASES, NOT_POSITIVE

RING = js.models.cluster(4, periodic=True).state
QUARTERS = js.Partition.from_sizes([1] * 4)


@pytest.mark.parametrize(
    ("n", "q", "num_qubits"),
    [
        *[(1, 4, 4), (3, 4, 33), (5, 4, 7), (7, 4, 7), (9, 4, 6), (5, 5, 6), (3, 6, 8)],
        *[(2, 5, 7), (4, 2, 5), (4, 4, 9), (8, 4, 6), (4, 5, 7), (6, 4, 7), (12, 3, 6)],
    ],
)
def test_against_the_whole_big_graph(rng, n, q, num_qubits):
    invariant = invariants.multi_entropy(n, q)
    count = 8 if invariant.num_replicas > 300 else 24
    graphs = oracle.random_graphs(rng, count, num_qubits)
    labels = rng.permuted(np.tile(np.arange(num_qubits) % q, (count, 1)), axis=1)
    # One has a party of no qubits.
    labels[0] = np.maximum(labels[0], 1)
    parties = js.Partition.from_labels(labels, q)
    z = js.evaluate(js.StabilizerState.from_graph(graphs), parties, invariant, "fourier")

    big = np.packbits(js.graphs.big_graph(graphs, parties, invariant), -1, bitorder="little")
    words = np.pad(big, [(0, 0), (0, 0), (0, -big.shape[-1] % 4)]).view(np.uint32)
    rank, sign, _ = js.gf2.reduce_quadratic_form(words)
    np.testing.assert_array_equal(z.sign, sign, strict=True)
    np.testing.assert_array_equal(z.log2, -(rank // 2), strict=True)


def test_the_known_multi_entropies():
    cases = [case for case in CASES if find_stacks(js.Invariant(case["permutations"]))]
    assert len(cases) >= 4
    for case in cases:
        invariant = js.Invariant(case["permutations"])
        parties = js.Partition.from_labels(case["labels"], invariant.num_parties)
        z = js.evaluate(
            js.StabilizerState.from_paulis(case["paulis"]), parties, invariant, "fourier"
        )
        assert (z.sign, z.log2) == (case["sign"], case["log2"])


@pytest.mark.parametrize("n", [10, 16, 21, 37])
def test_the_ring_of_four_at_large_n(n):
    z = js.evaluate(RING, QUARTERS, invariants.multi_entropy(n, 4))
    assert (z.sign, z.log2) == (1, -(n - 1) * (2 * n**2 + 1))


@pytest.mark.parametrize("sign", [0, -1])
def test_a_signed_block_passes_on_its_sign(monkeypatch, sign):
    """A multi-entropy with Z ≤ 0 is large, so another invariant's graph stands in."""
    case = next(c for c in NOT_POSITIVE if c["sign"] == sign)
    table = np.array(case["permutations"])
    couplings = (table[:, None, :, None] == table[:, None]) ^ np.eye(table.shape[1], dtype=bool)
    stacks = BlockStacks([_stack([Block(couplings, signed=True)])], [])
    monkeypatch.setattr("jaxstab.engines.fourier.find_stacks", lambda *_: stacks)
    state = js.StabilizerState.from_paulis(case["paulis"])
    parties = js.Partition.from_labels(case["labels"], len(table))
    z = js.evaluate(state, parties, js.Invariant(table), "fourier")
    assert (z.sign, z.log2) == (sign, case["log2"] or 0)


def test_batches_broadcast_and_may_be_empty():
    states = js.random_states(jax.random.key(0), 3, (2, 1))
    labels, invariant = [[0, 1, 2], [0, 2, 2], [1, 1, 0]], invariants.multi_entropy(3, 3)
    parties = js.Partition.from_labels(labels)
    expected = [
        [contraction.of_state(paulis, row, invariant.permutations)[1] for row in labels]
        for (paulis,) in states.to_paulis()
    ]
    assert js.evaluate(states, parties, invariant, "fourier").log2.tolist() == expected
    assert js.evaluate(states[:0], parties, invariant, "fourier").shape == (0, 3)


@pytest.mark.parametrize(
    ("invariant", "error", "message"),
    [
        (invariants.coxeter("A4"), js.InputError, r"needs invariants.multi_entropy\(n, q\)"),
        (js.Invariant([np.arange(27)] * 4), js.InputError, "needs invariants.multi_entropy"),
        (invariants.multi_entropy(64, 4), js.LimitError, 'too large for method="fourier"'),
        (invariants.multi_entropy(10**40 + 1, 4), js.LimitError, "at most 262,144 replicas"),
    ],
)
def test_refusals(invariant, error, message):
    with pytest.raises(error, match=message):
        js.evaluate(RING, QUARTERS, invariant, "fourier")
