"""Sparse states: their checks, and every measure against the dense route or against Stim."""

import dataclasses
import pickle
import re

import jax
import numpy as np
import pytest
import stim
from scipy import sparse

import jaxstab as js
from jaxstab import SparseState, StabilizerState, invariants, models
from jaxstab.algebra.sparse import elimination
from jaxstab.base import limits
from tests.oracles import contraction
from tests.oracles import states as oracle

CODES = [(models.toric_code, (6, 7)), (models.x_cube, (4, 4, 3)), (models.haah_code, 4)]
BELL = SparseState.from_css([[1, 1]], [[1, 1]])


@pytest.fixture(autouse=True)
def _sparse_steps(monkeypatch):
    """So that even these small states take some sparse steps before the dense kernels."""
    monkeypatch.setattr(elimination, "_COST_OF_STEP", 10**5)
    monkeypatch.setattr(elimination, "_COST_OF_ENTRY", 0)
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")


def bits_of(paulis):
    x, z = zip(*(stim.PauliString(pauli).to_numpy() for pauli in paulis), strict=True)
    return sparse.csr_array(np.array(x)), sparse.csr_array(np.array(z))


def local_state(rng, size, depth=3):
    """Generators after a shallow circuit on a ring, with some that are redundant."""
    lines = []
    for layer in range(depth):
        lines += [f"{rng.choice(oracle.ONE_QUBIT_GATES)} {qubit}" for qubit in range(size)]
        lines += [f"CX {qubit} {(qubit + 1) % size}" for qubit in range(layer % 2, size - 1, 2)]
    paulis = oracle.after(oracle.ghz_groups(size), "\n".join(lines))
    return [*paulis, str(stim.PauliString(paulis[0]) * stim.PauliString(paulis[-1]))]


def measures(state, four):
    three = js.Partition.from_labels(np.minimum(four.labels, 2), 3)
    a, b, c = (np.asarray(four.labels) == party for party in range(3))
    cycles = js.Invariant.from_cycles(["(123)", "(12)(34)", "(1432)", "()"])
    return [
        js.entropy(state, a),
        js.mutual_information(state, a, c),
        js.conditional_mutual_information(state, a, c, b),
        js.tripartite_information(state, a, b, c),
        js.log_negativity(state, a, b),
        js.entropy_profile(state, np.argsort(four.labels, kind="stable")),
        js.ghz_decomposition(state, three),
        js.subgroup_ranks(state, four),
        js.product_subgroup_rank(state, four, [[0, 1], [1, 2]]),
        js.fattal_entanglement(state, four),
        js.k_factors(state, four),
        js.coxeter_monotone(state, three, invariants.coxeter("A3")),
        js.evaluate(state, four, cycles),
        js.multi_entropy(state, four, 1.5),
        js.genuine_multi_entropy(state, four, 4),
    ]


def check_against_dense(state, dense, partition):
    pairs = (jax.tree.leaves(measures(own, partition)) for own in (state, dense))
    for found, expected in zip(*pairs, strict=True):
        assert type(found) is type(expected)
        np.testing.assert_array_equal(found, expected, strict=True)
    if not partition.shape:
        assert js.decompose(state, partition) == js.decompose(dense, partition)


@pytest.mark.parametrize("logical", ["zero", "plus"])
@pytest.mark.parametrize(("code", "size"), CODES)
def test_codes_in_a_disc_and_round_the_torus(code, size, logical):
    model = code(size, logical)
    flat = [1] * (len(model.size) - 2)
    # The dense state is made from one kind of check, and knows nothing of logical operators.
    for parts in (model.kitaev_preskill(1), model.boxes([4, 1, *flat]), model.boxes([2, 2, *flat])):
        check_against_dense(model.sparse, model.state, parts)
    for kind in "XZ":
        ranks = (js.css_subgroup_ranks(own, parts, kind) for own in (model.sparse, model.state))
        np.testing.assert_array_equal(*ranks)
    kempe, three = invariants.kempe(), model.boxes([3, 1, *flat])
    assert js.evaluate(model.sparse, three, kempe, "css") == js.evaluate(model.state, three, kempe)


def test_the_logical_state_shows_in_a_ring():
    """A ring of edges along the torus holds a logical Z, and a row of edges across it an X."""
    zero, plus = (models.toric_code(5, logical) for logical in ("zero", "plus"))
    along, across = (zero.coordinates[:, 1] == height for height in (0, 0.5))
    assert js.entropy(zero.sparse, np.stack([along, across])).tolist() == [4, 5]
    assert js.entropy(plus.sparse, np.stack([along, across])).tolist() == [5, 4]


@pytest.mark.parametrize("logical", ["zero", "plus"])
@pytest.mark.parametrize("size", [2, (2, 3, 4), (5, 2, 3), 5])
def test_the_x_cubes_known_operators_are_complete(size, logical):
    model = models.x_cube(size, logical)
    x, z = model.sparse.to_check_matrix()
    assert StabilizerState.from_check_matrix(x, z) == model.state
    assert SparseState.from_check_matrix(x, z) == model.sparse


@pytest.mark.parametrize(
    "build",
    [
        lambda: models.ghz(33),
        lambda: models.cluster(31, periodic=True),
        lambda: models.cluster((8, 8)),
        lambda: models.happy(1),
    ],
)
def test_the_other_models(rng, build):
    model = build()
    labels = rng.integers(4, size=len(model.coordinates))
    check_against_dense(model.sparse, model.state, js.Partition.from_labels(labels, 4))


@pytest.mark.parametrize("size", [4, 32, 33, 70])
def test_local_states_and_batches_of_partitions(rng, size):
    paulis = local_state(rng, size)
    state, dense = (
        SparseState.from_check_matrix(*bits_of(paulis)),
        StabilizerState.from_paulis(paulis),
    )
    blocks, shuffled = np.arange(size) * 4 // size, rng.integers(4, size=size)
    # The last two have empty parties, and the very last has no border.
    labels = np.array([[blocks, shuffled], [2 * (blocks // 2), 0 * blocks + 3]])
    check_against_dense(state, dense, js.Partition.from_labels(labels, 4))
    check_against_dense(state, dense, js.Partition.from_labels(shuffled, 4))


@pytest.mark.parametrize("parties", [2, 3, 4, 5])
def test_every_named_measure_of_a_model(command, write, parties):
    names = ["entropy", "entropy-profile", "mutual-information", "negativity", "fattal"]
    names += ["multi-entropy:2", "multi-entropy:3", "renyi:3@2", "i3@4", f"coxeter:A{parties}"]
    if parties == 3:
        names += ["ghz", "kempe", "partial-transpose:3", "realignment:2", "reflected-entropy:2,2"]
    if parties >= 3:
        names += ["genuine-multi-entropy:3", "genuine-multi-entropy:4"]
    if parties in (3, 4):
        names += ["multi-entropy:1.5", "genuine-multi-entropy:1"]
    options = f"--parties {parties} --format csv --measure " + " --measure ".join(names)
    js.save("dense.txt", models.toric_code((5, 2)).state)
    found = command(f"evaluate --model toric-code:5x2 {options}").out
    assert (
        found.replace("toric-code:5x2", "dense.txt") == command(f"evaluate dense.txt {options}").out
    )


def test_an_empty_batch_of_regions():
    assert js.entropy(BELL, np.zeros((0, 2), bool)).shape == (0,)
    assert js.entropy_profile(BELL, np.zeros((0, 2), int)).shape == (0, 3)
    nobody = js.Partition.from_labels(np.zeros((0, 2), int), 2)
    assert js.entangled_part(BELL, nobody)[0].shape == (0,)


def test_the_entangled_part_against_amplitudes(rng):
    for paulis in oracle.random_states(rng, 6, 12):
        labels, permutations = rng.integers(5, size=6), [rng.permutation(3) for _ in range(5)]
        partition = js.Partition.from_labels(labels, 5)
        entropies = [oracle.schmidt_entropy(paulis, np.flatnonzero(labels == a)) for a in range(5)]
        for state in (
            SparseState.from_check_matrix(*bits_of(paulis)),
            StabilizerState.from_paulis(paulis),
        ):
            part, parties = js.entangled_part(state, partition)
            assert parties.sizes.tolist() == entropies or part.num_qubits == 1 > sum(entropies)
            found = contraction.of_state(part.to_paulis(), np.array(parties.labels), permutations)
            assert found == contraction.of_state(paulis, labels, permutations)


def test_the_entangled_part_of_mixed_states_and_qudits():
    noisy = js.MixedState.from_paulis(["XXII", "ZZII", "IIZI"])
    _, parties = js.entangled_part(noisy, js.Partition.from_sizes([1, 3]))
    assert parties.sizes.tolist() == [1, 2, 1]
    toric = js.qudits.toric_code(4, 3)
    three, kempe = toric.boxes((3, 1)), invariants.kempe()
    part, parties = js.entangled_part(toric.state, three)
    masks = np.asarray(three.labels) == np.arange(3)[:, None]
    assert parties.sizes.tolist() == js.entropy(toric.state, masks).tolist()
    assert js.evaluate(part, parties, kempe) == js.evaluate(toric.state, three, kempe)


def test_sizes_that_no_dense_state_has(rng):
    toric = models.toric_code(200)
    regions = toric.kitaev_preskill()
    assert js.tripartite_information(toric.sparse, *(regions.labels == a for a in range(3))) == -1
    assert js.genuine_multi_entropy(toric.sparse, regions, 3) == -1 / 9
    assert "state" not in vars(toric)
    shuffled = js.Partition.from_labels(rng.integers(3, size=100_000))
    pieces = js.ghz_decomposition(models.ghz(100_000).sparse, shuffled)
    assert (pieces.ghz, pieces.unentangled.sum()) == (1, 100_000 - 3)


def test_a_large_entangled_part_is_refused_but_has_entropies(monkeypatch):
    monkeypatch.setattr(limits, "QUBITS", 50)
    chain, alternate = models.cluster(100).sparse, np.arange(100) % 2
    with pytest.raises(js.LimitError, match="entangled qubits is 100, above the limit of 50"):
        js.entangled_part(chain, js.Partition.from_labels(alternate))
    assert js.entropy(chain, alternate == 1) == 50


def test_the_witness_of_too_few_generators_is_one(rng):
    paulis = local_state(rng, 10)[1:-1]
    with pytest.raises(js.InputError, match="10 qubits need 10, got 9 independent") as caught:
        SparseState.from_check_matrix(*bits_of(paulis))
    witness = stim.PauliString(re.search(r"and (\S+) commutes", str(caught.value))[1])
    stim.Tableau.from_stabilizers([*map(stim.PauliString, paulis), witness * stim.PauliString(10)])


def test_models_are_still_dataclasses():
    model = models.toric_code(3)
    again = pickle.loads(pickle.dumps(model))
    assert jax.jit(lambda: js.entropy(again.state, [0]))() == 1
    assert (
        again.state == model.state == dataclasses.replace(models.toric_code(3), size=(3, 3)).state
    )
    other = dataclasses.replace(model, state=js.circuits.zeros(18))
    assert (js.entropy(other.sparse, [0]), other.num_logical) == (0, 2)
    assert list(dataclasses.asdict(model))[:2] == ["state", "coordinates"]
    assert model.sparse != models.toric_code(3, "plus").sparse


def test_a_large_model_is_replaced_and_copied_without_its_dense_state():
    toric = models.toric_code(200)
    for copy in (dataclasses.replace(toric, periodic=False), models.Model(**vars(toric))):
        assert (copy.sparse is toric.sparse, copy.num_logical) == (True, 2)
        with pytest.raises(js.LimitError, match="dense state"):
            _ = copy.state


@pytest.mark.parametrize("build", [lambda: models.cluster(6), lambda: js.qudits.toric_code(2, 3)])
def test_a_model_is_rebuilt_from_its_variables(build):
    model = build()
    for _ in ("before the state is read", "and after"):
        assert models.Model(**vars(model)).state == model.state


@pytest.mark.parametrize("form", ["state", "sparse"])
def test_a_state_that_was_first_read_under_jit_outlives_the_trace(form):
    chain = models.cluster(6)
    if form == "sparse":
        chain = models.Model(chain.state, chain.coordinates, chain.size, chain.periodic)
    assert jax.jit(lambda: js.entropy(getattr(chain, form), [2, 3]))() == 2
    assert js.entropy(getattr(chain, form), [2, 3]) == 2


def test_a_source_may_be_the_first_to_read_a_state():
    chain = models.cluster(6)
    results = js.ensembles.run(lambda key: chain.state, "entropy", samples=4)
    assert results.distribution("entropy").counts == {1: 4}


def test_nothing_is_shared_with_the_caller():
    x, z = sparse.csr_array([[1, 1], [0, 0]], dtype=np.uint8), sparse.csr_array([[0, 0], [1, 1]])
    state = SparseState.from_check_matrix(x, z)
    for matrix in (x, z, *state.to_check_matrix()):
        matrix.indices[:] = 0
    assert state == BELL


TWICE = sparse.coo_array(([1, 1], ([0, 0], [1, 1])), shape=(1, 2))


def test_a_boolean_entry_that_is_listed_twice_is_still_true():
    twice = sparse.coo_array(([True, True], ([0, 0], [1, 1])), shape=(1, 2))
    expected = js.StabilizerState.from_paulis(["ZI", "IX"])
    assert SparseState.from_css(twice) == js.StabilizerState.from_css(twice) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: SparseState.from_check_matrix([[1, 1], [0, 1]], [[0, 1], [1, 1]]),
            "generators 0 (X0*Y1) and 1 (Z0*Y1) anticommute",
        ),
        (lambda: SparseState.from_css([[1, 1]], [[1, 1], [0, 1]]), "0 of hx and row 1 of hz anti"),
        (lambda: SparseState.from_css([[1] * 4], [[1] * 4]), "2 logical qubits, so its checks fix"),
        (lambda: SparseState.from_css([[1, 1]], [[1, 1, 0]]), "hx has 2 qubits, but hz has 3"),
        (lambda: SparseState.from_css([[1, 1]], [[1, 1]], "one"), "logical must be"),
        (lambda: SparseState.from_css(sparse.csr_array([[0, 257]])), "entry [0, 1] is 257"),
        (lambda: SparseState.from_css(TWICE), "entry [0, 1] is 2"),
        (lambda: SparseState.from_css(np.ones((2, 1, 2))), "no batch axes"),
        (lambda: SparseState.from_css(sparse.coo_array((1, 10**9))), "1,000,000,000, above"),
        (lambda: SparseState.from_check_matrix([[1]], [[0], [0]]), "must have one shape"),
        (lambda: jax.jit(SparseState.from_css)(np.ones((1, 2))), "outside jit"),
        (lambda: jax.jit(lambda qubit: js.entropy(BELL, qubit))(0), "regions cannot be traced"),
        (lambda: js.css_subgroup_ranks(models.cluster(2).sparse, js.Partition([[0, 1]])), "(CSS)"),
        (lambda: js.stack([BELL]), "only for measures"),
        (lambda: js.save("a.txt", BELL), "only for measures"),
        (lambda: js.circuits.apply(BELL, "H"), "only for measures"),
        (lambda: js.overlap(BELL, BELL), "only for measures"),
        (lambda: js.ensembles.run(lambda key: BELL, "entropy", samples=1), "only for measures"),
        (lambda: js.entropy(models.cluster(40_000), [0]), "its .sparse"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=re.escape(message)):
        call()
