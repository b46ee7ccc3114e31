"""Advice on invariants, engines and measures, and at the limits of size."""

import multiprocessing
import re

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab import Invariant, Partition, SparseState, StabilizerState, circuits, invariants
from jaxstab.qudits import QuditState
from jaxstab.runtime import forks, programs
from tests.advice.refusing import BELL, GHZ, HALVES, KEY, THIRDS, refuses
from tests.oracles import contraction

RING = ["XZIZ", "ZXZI", "IZXZ", "ZIZX"]
STATE, SINGLES = StabilizerState.from_paulis(RING), Partition.from_sizes([1] * 4)
TANGLED = Invariant([[0, 1, 2], [1, 2, 0], [1, 0, 2], [0, 2, 1]])


def check_z(invariant, **options):
    z = js.evaluate(STATE, SINGLES, invariant, **options)
    assert (z.sign, z.log2) == contraction.of_state(RING, range(4), invariant.permutations)


def method_in(message):
    return re.search(r'use method="(\w+)"', message)[1]


@pytest.mark.parametrize("invariant", [TANGLED, invariants.multi_entropy(2, 4)])
@pytest.mark.parametrize("method", ["projection", "dense"])
def test_a_method_that_cannot_take_the_problem(lower, method, invariant):
    lower(PROJECTION_VERTICES=4, DENSE_TERMS=1)
    message = refuses(lambda: js.evaluate(STATE, SINGLES, invariant, method), 'use method="')
    check_z(invariant, method=method_in(message))


def test_a_list_with_one_invariant_that_is_too_large(lower):
    lower(PROJECTION_VERTICES=8)
    small = Invariant([[0, 1], [1, 0]] * 2)
    message = refuses(
        lambda: js.evaluate(STATE, SINGLES, [small, TANGLED], "projection"),
        'take it out of the list, and for that one, use method="',
    )
    check_z(small, method="projection")
    check_z(TANGLED, method=method_in(message))


def test_permutations_in_place_of_an_invariant():
    table = TANGLED.permutations.tolist()
    refuses(lambda: js.evaluate(STATE, SINGLES, table), "make one with Invariant(permutations)")
    check_z(Invariant(table))


def test_too_many_invariants_to_list(lower, rng):
    lower(LISTED_INVARIANTS=41)
    refuses(lambda: invariants.connected(4, 5), "use at most 3, or draw permutations at random")
    assert len(invariants.connected(4, 3)) == 41
    check_z(Invariant([rng.permutation(5) for _ in range(4)]))


def test_a_method_that_pieces_sends_on(lower):
    lower(PIECES_REPLICAS=2)
    message = refuses(
        lambda: js.evaluate(STATE, SINGLES, TANGLED, "pieces"),
        'use method="elimination", which can take it',
    )
    check_z(TANGLED, method=method_in(message))


def test_no_method_can_take_it():
    ghz, five = js.models.ghz(5).state, Partition.from_sizes([1] * 5)
    message = refuses(
        lambda: js.multi_entropy(ghz, five, 300),
        "no method takes it, so use fewer replicas: the nearest n that fits is ",
    )
    n = int(message.split()[-1])
    # A GHZ state has Z = 2^(1 - replicas).
    assert js.evaluate(ghz, five, invariants.multi_entropy(n, 5)).log2 == 1 - n**4


def test_nor_a_smaller_index(rng):
    huge = Invariant([rng.permutation(50_000) for _ in range(4)])
    refuses(
        lambda: js.evaluate(STATE, SINGLES, huge),
        "no method takes it, so use fewer replicas or qubits",
    )
    check_z(Invariant([[0, 1], [1, 0], [1, 0], [0, 1]]))


def test_unknown_methods_and_names():
    refuses(lambda: js.evaluate(STATE, SINGLES, TANGLED, "fast"), "choose from auto")
    check_z(TANGLED, method="auto")
    refuses(lambda: invariants.coxeter("K3"), "choose from")
    assert invariants.coxeter("A3").num_replicas == 12


def test_the_dense_engine():
    def dense(partition):
        return js.evaluate(BELL, partition, invariants.renyi(2), "dense").log2

    refuses(lambda: jax.jit(dense)(HALVES), "close over it, or use method=")
    assert jax.jit(lambda: dense(HALVES))() == -1

    vector, many = np.array([1, 0, 0, 1]) / np.sqrt(2), invariants.renyi(2000)
    refuses(
        lambda: js.dense.contract(vector, (2, 2), many), 'for a stabilizer state, use method="auto"'
    )
    assert js.evaluate(BELL, HALVES, many, method="auto").log2 == -1999
    refuses(
        lambda: js.dense.contract(vector, (2, 2), invariants.renyi(2), max_bytes=8),
        "raise max_bytes if it fits",
    )
    assert np.isclose(js.dense.contract(vector, (2, 2), invariants.renyi(2), max_bytes=999), 0.5)

    wide = js.models.ghz(50).state
    refuses(wide.to_vector, "use fewer states, or evaluate, which needs no vector")
    assert js.evaluate(wide, Partition.from_sizes([25, 25]), invariants.renyi(2)).log2 == -1


def test_a_big_graph_that_is_too_big():
    edge, ring = [[0, 1], [1, 0]], invariants.renyi(10**5)
    refuses(lambda: js.graphs.big_graph(edge, HALVES, ring), "use evaluate, which keeps it packed")
    assert js.evaluate(StabilizerState.from_graph(edge), HALVES, ring).log2 == 1 - 10**5


def test_invariants_that_cannot_be_traced():
    swap, matrix = np.array([[0, 1], [1, 0]]), np.array([[1, 2], [2, 1]])
    refuses(lambda: jax.jit(Invariant)(swap), "build the Invariant outside jit")
    refuses(lambda: jax.jit(invariants.coxeter)(matrix), "build the invariant outside jit")
    for invariant in (Invariant(swap), invariants.coxeter(matrix)):
        assert jax.jit(js.evaluate)(BELL, HALVES, invariant).log2 == -1


def test_invariants_that_cannot_be_listed():
    huge = invariants.coxeter("E8")
    refuses(lambda: huge.permutations, "evaluate needs no list for a Coxeter invariant")
    z = js.evaluate(js.models.ghz(8).state, Partition.from_sizes([1] * 8), huge)
    assert z.log2 == 1 - 696_729_600 // 2
    refuses(
        lambda: Invariant.from_cycles([f"(1 {10**9})"]),
        "a named family, such as coxeter, needs no list",
    )
    assert js.evaluate(BELL, HALVES, invariants.coxeter(f"I2({10**9})")).log2 == 1 - 10**9

    refuses(
        lambda: Invariant.from_cycles(["(12)"], 12),
        "separate the numbers, as in (1 2)",
    )
    assert Invariant.from_cycles(["(1 2)"], 12).permutations.tolist() == [[1, 0, *range(2, 12)]]
    refuses(lambda: invariants.topology(TANGLED), "count_components serves any number")
    assert invariants.count_components(TANGLED) == 1


def test_results_past_32_bits():
    def log2(state, n):
        return js.evaluate(state, THIRDS, invariants.multi_entropy(n, 3)).log2

    traced = jax.jit(log2, static_argnums=1)
    refuses(lambda: traced(GHZ, 10**5), "enable jax_enable_x64, or call it")
    with jax.enable_x64(True):
        assert int(traced(GHZ, 10**5)) == 1 - 10**10
    refuses(lambda: traced(GHZ, 10**10), "; call it outside jit")
    assert log2(GHZ, 10**10) == 1 - 10**20


def test_decompose():
    ghz = js.models.ghz(5).state
    refuses(
        lambda: js.decompose(ghz, Partition.from_sizes([1] * 5)),
        "Merge some parties, or evaluate invariants",
    )
    merged = Partition.from_sizes([2, 2, 1])
    refuses(lambda: js.decompose(ghz[None], merged), "loop over it")
    refuses(lambda: jax.jit(js.decompose)(ghz, merged), "so call it outside jit and vmap")
    for state in ghz[None]:
        entangled = {
            p.num_qubits: n for p, n in js.decompose(state, merged).items() if p.num_qubits > 1
        }
        assert entangled == {3: 1}


def test_taking_a_state_apart(lower):
    def names(found):
        return [piece.name for piece, _ in found.pieces if piece.num_qubits > 1]

    sixes, fours = (QuditState.from_css([[1, 1, 3]], d) for d in (6, 4))
    refuses(
        lambda: js.extract(sixes, THIRDS), "so pass each of those, QuditState.from_check_matrix"
    )
    parts = [QuditState.from_check_matrix(*sixes.to_check_matrix(), p) for p in (2, 3)]
    assert [names(js.extract(part, THIRDS)) for part in parts] == [["GHZ ABC"], ["Bell AB"]]
    refuses(lambda: js.extract(fours, THIRDS), "so compare states with evaluate or entropy")
    assert js.entropy(fours, [2]) == 1

    gates = js.extract(parts[1], THIRDS).gates
    refuses(gates.to_stim, "take each party's tableau, as gates[party]")
    assert gates[0].shape == (2, 2)

    lower(EXTRACTED_QUBITS=40, CORE_QUBITS=3)
    ghz, thirds = js.models.ghz(60).sparse, Partition.from_sizes([20] * 3)
    refuses(lambda: js.extract(ghz, thirds), "take the state's js.entangled_part first")
    assert names(js.extract(*js.entangled_part(ghz, thirds))) == ["GHZ ABC"]
    refuses(lambda: js.extract(STATE, SINGLES), "use decompose, which counts its pieces")
    assert [piece.name for piece in js.decompose(STATE, SINGLES)] == ["4-cycle AC|BD"]


def test_too_many_parties():
    ghz, singles = js.models.ghz(30).state, Partition.from_sizes([1] * 30)
    refuses(lambda: js.subgroup_ranks(ghz, singles), "product_subgroup_rank takes one region")
    assert js.product_subgroup_rank(ghz, singles, [[0, 1, 2]]) == 2
    refuses(lambda: js.css_subgroup_ranks(ghz, singles), "merge some parties")
    assert js.css_subgroup_ranks(ghz, Partition.from_sizes([15, 15])).tolist() == [0, 0, 0, 1]


def test_too_many_qubits(lower):
    refuses(
        lambda: StabilizerState.from_paulis(["X0*X99999", "Z0*Z99999"]),
        "number the qubits without gaps, or take a product state factor by factor",
    )
    assert StabilizerState.from_paulis(["X0*X1", "Z0*Z1"]) == BELL

    x, z, _ = GHZ.to_check_matrix()
    lower(QUBITS=2)
    refuses(
        lambda: StabilizerState.from_check_matrix(x, z),
        "by factor, or if the generators are local, use a SparseState",
    )
    sparse = SparseState.from_check_matrix(x, z)
    refuses(lambda: js.entangled_part(sparse, THIRDS), "take parties with shorter borders")
    assert js.entangled_part(sparse, Partition([[0], [1, 2]]))[0].num_qubits == 2
    assert js.mutual_information(sparse, [0], [1]) == 1


def test_a_mixed_state_that_is_too_large_to_measure(lower):
    lower(QUBITS=64)
    state = js.MixedState.maximally_mixed(33)
    refuses(
        lambda: js.entropy(state, [0, 1]),
        "limit of 32",
        "first trace_out the qubits that you do not need",
    )
    assert js.entropy(js.trace_out(state, range(2, 33)), [0, 1]) == 2


def test_batches_that_are_too_large(lower):
    lower(STATE_BYTES=2000, UNPACKED_BITS=100)
    refuses(lambda: circuits.zeros(2, 1000), "take fewer at once, as ensembles.run does")
    assert circuits.zeros(2, 3).to_paulis() == [["+ZI", "+IZ"]] * 3
    refuses(lambda: js.random_graph_states(KEY, 2, 1.0, 1000), "take fewer at once")
    assert js.entropy(js.random_graph_states(KEY, 2, 1.0, 3), [0]).tolist() == [1] * 3
    refuses(
        lambda: StabilizerState.from_paulis(["X" * 20], purify=True),
        "take fewer states at once, or fewer qubits",
    )
    assert js.entropy(StabilizerState.from_paulis(["XX"], purify=True), [0, 1]) == 1

    lower(STATE_BYTES=10**9, BATCH_ENTRIES=5)
    refuses(lambda: js.random_graph_states(KEY, 1, 1.0, 6), "take fewer at once, with other keys")
    for key in jax.random.split(KEY):
        assert js.random_graph_states(key, 1, 1.0, 3).to_paulis() == [["+X"]] * 3
    words = np.ones((6, 1, 1), np.uint32)
    refuses(lambda: js.gf2.rank(words), "; split it")
    assert [js.gf2.rank(part).tolist() for part in np.split(words, 2)] == [[1] * 3] * 2


def test_models_that_are_too_large():
    refuses(lambda: js.models.happy(7), "take fewer")
    assert js.models.happy(0).state.num_qubits == 6
    refuses(
        lambda: js.models.ghz(10**8), "take a smaller lattice, or a product state factor by factor"
    )
    refuses(
        lambda: js.models.cluster((2,) * 23), "take fewer qubits, or generators that overlap less"
    )
    assert js.entropy(js.models.cluster((2,) * 5).sparse, range(16)) == 16


def test_a_sparse_elimination_that_fills_in(lower, rng):
    def half(adjacency):
        state = SparseState.from_check_matrix(np.eye(len(adjacency), dtype=bool), adjacency)
        return js.entropy(state, range(len(adjacency) // 2))

    upper = np.triu(rng.random((4000, 4000)) < 0.004, 1)
    lower(FILLED_BYTES=10_000, SPARSE_ENTRIES=700_000)
    refuses(lambda: half(upper + upper.T), "take fewer qubits, or generators that are more local")
    assert half(np.eye(4000, k=1, dtype=bool) | np.eye(4000, k=-1, dtype=bool)) == 1


def test_too_many_replicas_of_qudits(lower):
    lower(QUDIT_VERTICES=7)
    nines, qutrits = (QuditState.from_css(np.ones((1, 4), int), d) for d in (9, 3))
    refuses(lambda: js.evaluate(nines, SINGLES, TANGLED), "use fewer replicas or qubits")
    assert np.isclose(js.evaluate(nines, SINGLES, Invariant([[0, 1], [1, 0]] * 2)).value, 1 / 9)
    refuses(lambda: js.evaluate(qutrits, SINGLES, TANGLED, "elimination"), 'use method="pieces"')
    assert np.isclose(js.evaluate(qutrits, SINGLES, TANGLED, "pieces").value, 1 / 9)


def test_methods_that_qudits_lack():
    nines, kempe = QuditState.from_css([[1, 1, 1]], 9), invariants.kempe()
    refuses(lambda: js.evaluate(nines, THIRDS, kempe, "dense"), "which take elim", "leave it out")
    refuses(lambda: js.evaluate(nines, THIRDS, kempe, "tripartite"), "no square divides, got 9")
    assert np.isclose(js.evaluate(nines, THIRDS, kempe).value, 1 / 81)


def test_a_fork(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(forks, "_is_fork", True)
        programs.forget_calls()
        refuses(
            GHZ.to_vector,
            'start workers from multiprocessing.get_context("spawn")',
            error=RuntimeError,
        )
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.apply_async(StabilizerState.to_vector, [GHZ]).get(timeout=300)
    np.testing.assert_allclose(found, np.isin(range(8), [0, 7]) / np.sqrt(2), atol=1e-6)
