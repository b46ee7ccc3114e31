"""Purifying, dephasing and joining sparse states."""

import jax
import numpy as np
import pytest
import stim
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import jaxstab as js
from jaxstab import SparseState, StabilizerState, plot
from tests.marks import slow
from tests.oracles import circuits as in_stim
from tests.oracles import mixed
from tests.oracles import states as oracle


def sparse_of(paulis, **options):
    x, z = np.array([stim.PauliString(row).to_numpy() for row in paulis]).swapaxes(0, 1)
    return SparseState.from_check_matrix(x, z, **options)


def in_stims_form(state):
    """Stim checks that the rows are a whole state. The signs are left out."""
    x, z = (part.toarray() == 1 for part in state.to_check_matrix())
    rows = [stim.PauliString.from_numpy(xs=xs, zs=zs) for xs, zs in zip(x, z, strict=True)]
    independent, basis = [], []
    for row, bits in zip(rows, np.hstack([x, z]).tolist(), strict=True):
        number = int("".join("01"[bit] for bit in bits), 2)
        for other in basis:
            number = min(number, number ^ other)
        if number:
            basis.append(number)
            independent.append(row)
    return in_stim.simulator_of(list(map(str, independent)))


def unsigned(paulis):
    return [row[1:] for row in paulis]


@pytest.mark.parametrize(("num_qubits", "count"), [(4, 1), (5, 4), (6, 6), (33, 12), (70, 2)])
def test_a_purification_leaves_just_the_given_stabilizers(rng, num_qubits, count):
    paulis = oracle.random_state(rng, num_qubits)[:count]
    state = sparse_of([*paulis, paulis[0]], purify=True)
    assert state.num_qubits == 2 * num_qubits - count
    found = mixed.stabilizers_on(in_stims_form(state), num_qubits)
    assert len(found) == count
    assert sparse_of([*found, *paulis], purify=True).num_qubits == state.num_qubits


@pytest.mark.parametrize(
    ("build", "size", "num_logical"),
    [
        (js.models.toric_code, 3, 2),
        (js.models.toric_code, (2, 17), 2),
        (js.models.x_cube, (2, 3, 3), 13),
        (js.models.haah_code, 2, 6),
    ],
)
def test_purified_models_hold_their_codes(rng, build, size, num_logical):
    model, zero, plus = build(size, purify=True), build(size), build(size, "plus")
    code = len(zero.coordinates)
    assert (model.num_logical, model.sparse.num_qubits) == (num_logical, code + num_logical)
    assert model.state == model.sparse
    # The code's stabilizers are those that its two logical states share.
    inside = mixed.stabilizers_on(in_stims_form(model.sparse), code)
    assert len(inside) == code - num_logical
    for other in (zero, plus):
        assert oracle.stabilizes(other.state.to_paulis(), *inside)


def test_references_lie_nowhere():
    model, plain = js.models.toric_code(6, purify=True), js.models.toric_code(6)
    assert model.box(0, 6).tolist() == [True] * 72 + [False] * 2
    assert model.boxes((2, 1)).labels.tolist() == [*plain.boxes((2, 1)).labels.tolist(), 2, 2]
    regions = model.kitaev_preskill()
    assert regions.labels.tolist() == [*plain.kitaev_preskill().labels.tolist(), 3, 3]
    drawn = plot.lattice(model, regions).collections[:4]
    assert sum(len(marks.get_offsets()) for marks in drawn) == 72
    qutrits = js.qudits.toric_code(3, 3, purify=True)
    assert js.entropy(qutrits.state, qutrits.box(0, 3)) == 2


def test_the_command_purifies_a_model(command):
    line = "evaluate --model toric-code:4 --purify --parties 32+2 --measure entropy --format csv"
    assert command(line).out.endswith(",2\n")


@pytest.mark.slow
def test_a_large_file_stays_sparse_when_it_is_purified(write):
    size = 70_000
    text = "".join(f"-Y{j}*Y{j + 1}\n" for j in range(size - 1))
    state = js.load(write("chain.txt", text), purify=True)
    assert (type(state), state.num_qubits) == (SparseState, size + 1)
    assert js.entropy(state, [size]) == 1
    with pytest.raises(js.InputError, match="contradict"):
        js.load(write("chain.txt", text + "-Y0*Y2\n"), purify=True)


def test_dephasing_and_tensor_products_against_stim(rng):
    first, second = oracle.random_state(rng, 33), oracle.random_state(rng, 3)
    qubits, codes, wanted = (
        rng.integers(36, size=50),
        rng.integers(4, size=50),
        rng.random(50) < 0.8,
    )
    simulator = in_stim.simulator_of(oracle.tensor_product(first, second))
    simulator.set_num_qubits(86)
    for k in np.flatnonzero(wanted & (codes > 0)):
        simulator.do(stim.Circuit(f"{'IXYZ'[codes[k]]}CX {qubits[k]} {36 + k}"))
    for other in (sparse_of(second), StabilizerState.from_paulis(second)):
        found = js.dephase(js.tensor_product(sparse_of(first), other), qubits, codes, wanted)
        assert isinstance(found, SparseState)
        assert unsigned(in_stim.stabilizers(in_stims_form(found))) == unsigned(
            in_stim.stabilizers(simulator)
        )
    assert js.dephase(sparse_of(second), []) == sparse_of(second)


def test_what_a_sparse_state_cannot_do():
    bell = js.models.bell()
    for call, message in [
        (lambda: js.dephase(bell.sparse, [0], where=np.ones((3, 1), bool)), "cannot be a batch"),
        (lambda: jax.jit(lambda q: js.dephase(bell.sparse, q))(np.arange(1)), "or traced"),
        (lambda: js.tensor_product(bell.sparse, js.trace_out(bell.state, [0])), "known, pure"),
        (lambda: js.tensor_product(bell.sparse, js.circuits.zeros(1, 2)), "only one known"),
        (lambda: js.models.toric_code(3, "plus", purify=True), "pass only one"),
    ]:
        with pytest.raises(js.InputError, match=message):
            call()


def count_winding_loops(side, hit):
    """How many independent classes of loops on these edges go round the torus.

    On a torus of twice the sides, a cluster whose loops have k classes becomes 4 / 2^k clusters.
    """
    cells, axis = np.divmod(hit, 2)
    x, y = np.divmod(cells, side)

    def count_clusters(wide, tall):
        shifts = np.indices((wide, tall)).reshape(2, -1, 1) * side
        a, b = x + shifts[0], y + shifts[1]
        shape = wide * side, tall * side
        ends = [
            np.ravel_multi_index(p, shape, "wrap").ravel()
            for p in [(a, b), (a + 1 - axis, b + axis)]
        ]
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(np.prod(shape),) * 2)
        return connected_components(graph, directed=False)[0]

    plain = count_clusters(1, 1)
    winds = [count_clusters(*cover) < 2 * plain for cover in [(2, 1), (1, 2)]]
    return 2 if count_clusters(2, 2) % 2 else int(any(winds))


@pytest.mark.parametrize("side", [20, slow(224)])
def test_the_coherent_information_of_a_dephased_toric_code_is_percolation(rng, side):
    """Dephasing in Z takes one bit for each class of logical Z that fits on the dephased edges."""
    model, size, seen = js.models.toric_code(side, purify=True), 2 * side**2, set()
    for p in [0.3, 0.7, *[0.5] * 6]:
        hit = np.flatnonzero(rng.random(size) < p)
        noisy = js.dephase(model.sparse, hit)
        information = js.entropy(noisy, range(size)) - js.entropy(noisy, range(size + 2))
        assert information == 2 - count_winding_loops(side, hit)
        seen.add(int(information))
    assert seen == {0, 1, 2}
