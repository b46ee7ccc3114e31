"""Measures that work on the core, or on a sparse state without its Bell pairs."""

import jax
import numpy as np
import pytest
from scipy import sparse

import jaxstab as js
from jaxstab.algebra.sparse import elimination
from jaxstab.engines import evaluate as engines
from jaxstab.pieces import cores
from jaxstab.states.problem import as_smaller_problem
from jaxstab.states.sparse import borders
from tests.oracles import contraction, qudits
from tests.oracles import pieces as oracle
from tests.oracles.cases import FIVE_PARTY_ZERO, NOT_POSITIVE
from tests.pieces import known

KEY = jax.random.key(0)


@pytest.fixture
def sizes_seen(monkeypatch):
    """The number of qubits in each problem that reaches an engine."""
    seen, evaluate = [], engines.run_engine

    def record(state, partition, *rest):
        seen.append(partition.num_qubits)
        return evaluate(state, partition, *rest)

    monkeypatch.setattr(engines, "run_engine", record)
    return seen


@pytest.fixture
def always(monkeypatch):
    """Splitting pays, however small the state."""
    monkeypatch.setattr(cores, "_pays", lambda *_: True)


def random_sets(rng, num_parties, count):
    sizes = rng.integers(1, num_parties + 1, count)
    return [rng.choice(num_parties, size, replace=False) for size in sizes]


def of_ghz_states(sets, invariant, d=2):
    """log_d Z, by dense contraction."""
    total = 0
    for parties in sets:
        psi = np.zeros((d,) * len(parties))
        psi[(np.arange(d),) * len(parties)] = d**-0.5
        total += np.log(contraction.by_einsum(psi, invariant.permutations[parties]).real)
    return round(total / np.log(d))


def test_five_parties_can_have_a_zero(rng, sizes_seen):
    upper = np.zeros((33, 33), int)
    upper[*np.transpose(FIVE_PARTY_ZERO["edges"])] = 1
    graph, labels = core = upper + upper.T, FIVE_PARTY_ZERO["labels"]
    invariant = js.invariants.multi_entropy(4, 5)
    alone = js.StabilizerState.from_graph(graph), js.Partition.from_labels(labels)
    with_more = known.disguised(rng, [core, *map(oracle.ghz, random_sets(rng, 5, 60))], 5)
    for problem in (alone, with_more):
        z = js.evaluate(*problem, invariant)
        assert (z.sign, z.log2) == (0, 0)
    assert max(sizes_seen) <= 40 < 100 < with_more[1].num_qubits
    with pytest.warns(RuntimeWarning, match="not finite"):
        assert js.multi_entropy(*with_more, 4) == np.inf


@pytest.mark.usefixtures("always")
def test_signs_and_zeros_stay_exact(rng, sizes_seen):
    cases = [case for case in NOT_POSITIVE if len(case["permutations"]) > 4]
    assert {case["sign"] for case in cases} == {-1, 0}
    for case in cases:
        invariant = js.Invariant(case["permutations"])
        sets = random_sets(rng, invariant.num_parties, 9)
        graph = js.StabilizerState.from_paulis(case["paulis"]).to_graph().adjacency
        graphs = [(graph, case["labels"]), *map(oracle.ghz, sets)]
        state, parties = known.disguised(rng, graphs, invariant.num_parties)
        z = js.evaluate(state, parties, invariant)
        log2 = case["log2"] + of_ghz_states(sets, invariant) if case["sign"] else 0
        assert (z.sign, z.log2, z.log2.dtype) == (case["sign"], log2, np.int32)
        assert sizes_seen[-1] < state.num_qubits


@pytest.mark.usefixtures("always")
def test_a_phase_stays_exact(rng, sizes_seen):
    invariant, sets = js.Invariant(qudits.PHASE_PERMUTATIONS), random_sets(rng, 5, 6)
    graphs = [(qudits.WITH_A_PHASE, np.arange(5)), *map(oracle.ghz, sets)]
    z = js.evaluate(*known.disguised(rng, graphs, 5, d=3), invariant)
    assert (z.phase, z.exponents.tolist()) == (2, [-19 + 2 * of_ghz_states(sets, invariant, 3)])
    assert sizes_seen == [8]


@pytest.mark.usefixtures("always")
@pytest.mark.parametrize("shapes", [((3,), ()), ((), (3,)), ((2, 1), (3,)), ((0,), ())])
def test_batches(rng, sizes_seen, shapes):
    states = js.random_graph_states(KEY, 40, 0.05, shapes[0])
    parties = js.random_partitions(KEY, [8] * 5, shapes[1])
    invariant = js.Invariant([rng.permutation(4) for _ in range(5)])
    found = js.evaluate(states, parties, invariant)
    assert found == js.evaluate(states, parties, invariant, "elimination")
    assert sizes_seen[0] < 40 == sizes_seen[1] or 0 in found.shape


@pytest.mark.usefixtures("always")
def test_mixed_states_and_known_states_under_jit(rng, sizes_seen):
    mixed = js.circuits.noise(js.models.cluster(20).state, "Z", [3, 9, 10])
    parties, invariant = js.Partition.from_sizes([5] * 4), js.invariants.multi_entropy(3, 5)
    expected = js.evaluate(mixed, parties, invariant, "fourier")
    assert js.evaluate(mixed, parties, invariant) == expected
    pure = mixed.purify(), js.Partition.from_sizes([5] * 4 + [20])
    assert jax.jit(lambda: js.evaluate(*pure, invariant))() == expected
    assert sizes_seen[0] > max(sizes_seen[1:])


@pytest.mark.parametrize(("num_parties", "n", "d"), [(5, 3, None), (6, 2, None), (5, 2, 3)])
def test_the_genuine_multi_entropy_keeps_the_ghz_states_of_all(rng, monkeypatch, num_parties, n, d):
    everyone = range(num_parties)
    graphs = [
        oracle.ring(everyone),
        *map(oracle.ghz, [everyone, *random_sets(rng, num_parties, 6)]),
    ]
    problem, found = known.disguised(rng, graphs, num_parties, d), []
    for pays in (False, True):
        monkeypatch.setattr(cores, "_pays", lambda *_, pays=pays: pays)
        found.append([js.genuine_multi_entropy(*problem, n), js.multi_entropy(*problem, n)])
    assert found[0] == found[1]


def test_a_batch_that_does_not_split_costs_one_attempt(monkeypatch):
    attempts, take = [], cores.take_ghz_states
    monkeypatch.setattr(cores, "take_ghz_states", lambda *a: attempts.append(a) or take(*a))
    states, parties = js.random_states(KEY, 160, 8), js.Partition.from_sizes([32] * 5)
    choice = js.choose_method(states, parties, js.invariants.multi_entropy(4, 5))
    assert (choice.method, len(attempts)) == ("fourier", 1)
    js.choose_method(states, parties, js.Invariant([np.roll(range(3), k) for k in range(5)]))
    assert len(attempts) == 1


def test_the_core_fits_where_the_state_would_be_refused(rng):
    sets = [(0, 1)] * 200 + [(1, 2, 4)] * 100
    problem = known.disguised(rng, list(map(oracle.ghz, sets)), 5)
    shifts = js.Invariant([np.roll(range(256), k) for k in (0, 2, 4, 1, 8)])
    with pytest.raises(js.LimitError):
        js.evaluate(*problem, shifts, "elimination")
    # Shifts by even numbers leave two components.
    assert js.evaluate(*problem, shifts).log2 == 300 * (2 - 256)


MODELS = {
    "toric": lambda: js.models.toric_code(40),
    "cluster": lambda: js.models.cluster((60, 60)),
    "X-cube": lambda: js.models.x_cube(10),
    "Haah": lambda: js.models.haah_code(10),
}


@pytest.mark.parametrize("name", MODELS)
def test_sparse_states_shed_pairs_and_keep_every_value(monkeypatch, name):
    model = MODELS[name]()
    four = model.kitaev_preskill()
    shifted = js.Partition.from_labels(
        np.stack([four.labels, model.kitaev_preskill(center=1).labels])
    )
    three = js.Partition.from_labels(np.minimum(shifted.labels, 2))
    is_right = model.coordinates[:, 0] > model.size[0] // 2
    five = js.Partition.from_labels(np.where((four.labels == 2) & is_right, 4, four.labels))

    def measure(state):
        return [
            js.decompose(state, four),
            js.ghz_decomposition(state, three),
            js.evaluate(state, shifted, js.invariants.multi_entropy(4, 4)),
            js.multi_entropy(state, shifted, [[1], [2.5], [3]], normalized=True).round(9).tolist(),
            js.multi_entropy(state, three, 3).tolist(),
            js.genuine_multi_entropy(state, four, [1, 4]).tolist(),
            js.multi_entropy(state, five, 2),
        ]

    expected, whole = measure(model.sparse), js.entangled_part(model.sparse, four)[0]
    monkeypatch.setattr(borders, "_LEAST_SHEDDING_GENERATORS", 0)
    monkeypatch.setattr(elimination, "_FEWEST_PAIRS", 1)
    assert as_smaller_problem(model.sparse, four, "evaluate")[0].num_qubits < whole.num_qubits / 2
    assert measure(model.sparse) == expected
    assert js.entangled_part(model.sparse, four)[0].num_qubits == whole.num_qubits


def test_the_command_counts_the_pairs_that_were_shed(monkeypatch, command):
    line = "evaluate --model toric-code:80 --parties kitaev-preskill --measure multi-entropy:1.5"
    line += " --measure multi-entropy:3 --measure genuine-multi-entropy:4"
    expected = command(line).out
    monkeypatch.setattr(borders, "_LEAST_SHEDDING_GENERATORS", 0)
    assert command(line).out == expected


def test_an_exponent_past_int32():
    """Each edge is a Bell pair."""
    size = 20_000
    first = np.arange(0, 2 * size, 2)
    edges = sparse.coo_array((np.ones(size), (first, first + 1)), shape=(2 * size,) * 2)
    pairs = js.SparseState.from_check_matrix(sparse.eye_array(2 * size), edges + edges.T)
    parties = js.Partition.from_labels(np.arange(2 * size) % 2, 3)
    z = js.evaluate(pairs, parties, js.invariants.multi_entropy(1000, 3))
    assert (z.sign, z.log2) == (1, size * (1000 - 1000**2))


def test_a_form_that_would_fill_in_keeps_its_pairs(rng):
    """A random graph has no geometry, so clearing its pairs joins all generators to each other."""
    upper = sparse.triu(sparse.random_array((3000, 3000), density=0.003, rng=rng), 1) != 0
    form = sparse.csr_array((upper + upper.T).astype(np.uint8))
    left, count = elimination.take_sparse_pairs(form, np.ones(3000, bool))
    assert form.nnz < left.nnz <= 16 * form.nnz
    assert 2 * count + elimination.rank(left) == js.gf2.rank(js.gf2.pack(form.toarray()))
