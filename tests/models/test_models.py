import itertools

import numpy as np
import pytest

import jaxstab as js
from jaxstab import models
from tests.oracles import states as oracle


def check_terms(model, letter, masks):
    strings = ["".join(np.where(mask, letter, "I")) for mask in masks]
    assert oracle.stabilizes(model.state.to_paulis(), *strings)


def offsets_from_cells(model, shift):
    """From a point in each cell to each qubit, the short way round: (cells, V, d)."""
    size = np.array(model.size)
    points = np.array(list(np.ndindex(*size))) + shift
    return (model.coordinates - points[:, None] + size / 2) % size - size / 2


@pytest.mark.parametrize(("logical", "letter", "axis"), [("zero", "Z", 1), ("plus", "X", 0)])
def test_toric_code_has_its_stars_plaquettes_and_loops(logical, letter, axis):
    model = models.toric_code((3, 4), logical)
    assert (model.state.num_qubits, model.num_logical) == (24, 2)
    check_terms(model, "X", abs(offsets_from_cells(model, 0)).sum(-1) == 0.5)
    check_terms(model, "Z", abs(offsets_from_cells(model, 0.5)).sum(-1) == 0.5)
    # The horizontal edges along one row make a Z loop, and those across one column an X loop.
    check_terms(model, letter, [model.coordinates[:, axis] == (0.5, 0)[axis]])


def test_x_cube_has_its_cubes_and_stars():
    model = models.x_cube((2, 3, 4))
    assert model.num_logical == 2 * (2 + 3 + 4) - 3
    cubes = abs(offsets_from_cells(model, 0.5)).max(-1) == 0.5
    assert (cubes.sum(-1) == 12).all()
    check_terms(model, "X", cubes)
    offsets = abs(offsets_from_cells(model, 0))
    for normal in range(3):
        check_terms(model, "Z", (offsets.sum(-1) == 0.5) & (offsets[..., normal] == 0))


@pytest.mark.parametrize(("side", "count"), list(enumerate([6, 2, 14, 2, 6, 2, 30, 2], start=2)))
def test_logical_qubits_of_haahs_code(side, count):
    assert models.haah_code(side).num_logical == count


def test_haahs_checks_commute():
    # Each logical state is built from one kind of check, and must satisfy the other.
    zero, plus = (models.haah_code(3, logical).state.to_paulis() for logical in ("zero", "plus"))
    shared = [pauli for pauli in zero if "X" in pauli] + [pauli for pauli in plus if "Z" in pauli]
    assert len(shared) == 54 - 2
    assert oracle.stabilizes(zero, *shared)
    assert oracle.stabilizes(plus, *shared)


@pytest.mark.parametrize(
    ("size", "periodic"), list(itertools.product([(2, 3), (6,)], [False, True]))
)
def test_cluster_states_join_nearest_neighbours(size, periodic):
    model = models.cluster(size, periodic)
    steps = abs(model.coordinates - model.coordinates[:, None])
    if periodic:
        steps = np.minimum(steps, size - steps)
    assert model.state.to_paulis() == oracle.graph_state(steps.sum(-1) == 1, [], [], [])


def test_ghz():
    expected = oracle.ghz_groups(6, range(6))
    assert oracle.canonical(models.ghz(6).state.to_paulis()) == oracle.canonical(expected)


def test_boxes():
    toric, chain = models.toric_code((3, 4)), models.cluster(6)
    wrapped = [[0, 3], [0, 3.5], [0.5, 3], [2, 3], [2, 3.5], [2.5, 3]]
    inside = [point for point in wrapped if point[0] % 1 or point[1] % 1]
    assert sorted(toric.coordinates[toric.box((-1, 3), (1, 4))].tolist()) == inside
    assert np.flatnonzero(chain.box(-2, 2)).tolist() == [0, 1]
    grid = toric.boxes((3, 2))
    assert grid.sizes.tolist() == [4] * 6
    np.testing.assert_array_equal(grid.labels == 3, toric.box((1, 2), (2, 4)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: models.toric_code(1), "size must be at least 2"),
        (lambda: models.x_cube((2, 2)), "one for each of 3 axes"),
        (lambda: models.haah_code(300), "qubits is 54,000,000, above the limit"),
        (lambda: models.cluster(40_000).state, "is 40,000, above the limit.*its .sparse"),
        (lambda: js.qudits.toric_code(3, 3).sparse, "pure state of qubits can be sparse"),
        (lambda: models.toric_code(3, "one"), "logical must be"),
        (lambda: models.cluster(6).kitaev_preskill(), "two or more dimensions"),
        (lambda: models.toric_code((3, 4)).kitaev_preskill(), "no outside on a side of 3"),
        (lambda: models.cluster(6).box(3, 1), "lies before start"),
        (lambda: models.cluster(6).box((0, 0), 1), "start must be one finite number"),
        (lambda: models.cluster(6).boxes(0), "counts must be at least 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(js.InputError, match=message):
        call()


@pytest.mark.parametrize("logical", ["zero", "plus"])
@pytest.mark.parametrize("size", [(2, 2), (2, 16), (5, 3), (16, 16)])
def test_a_small_toric_code_has_the_lines_that_an_elimination_finds(monkeypatch, size, logical):
    direct = models.toric_code(size, logical)
    monkeypatch.setattr(models.named_states, "_MOST_STRAIGHT_SIDE", 0)
    eliminated = models.toric_code(size, logical)
    assert direct.num_logical == eliminated.num_logical == 2
    pairs = zip(direct.sparse.to_check_matrix(), eliminated.sparse.to_check_matrix(), strict=True)
    for own, other in pairs:
        np.testing.assert_array_equal(own.toarray(), other.toarray())
