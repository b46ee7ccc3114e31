"""`==` compares states, whatever their types, and refuses what it cannot compare."""

import itertools

import jax
import networkx as nx
import numpy as np
import pytest
import stim
from qiskit import quantum_info as qi

import jaxstab as js
from jaxstab import MixedState, SparseState, StabilizerState, circuits
from jaxstab.qudits import QuditState


def in_every_type(paulis):
    pure = StabilizerState.from_paulis(paulis)
    x, z, _ = (np.asarray(part, int) for part in pure.to_check_matrix())
    return [
        pure,
        MixedState.from_paulis(paulis[::-1]),
        SparseState.from_check_matrix(x, z),
        QuditState.from_check_matrix(x, z, 2),
    ]


@pytest.mark.parametrize("size", [1, 3, 32, 33])
def test_one_state_in_every_type(size):
    tableaux = (qi.random_clifford(size, seed).to_labels(mode="S") for seed in (0, 4))
    same, others = map(in_every_type, tableaux)
    assert all(first == second for first, second in itertools.product(same, same))
    assert not any(first == second for first, second in itertools.product(same, others))
    assert len(set(map(hash, same))) == 1
    assert len({*same, *others}) == 2


def test_noise_that_does_nothing():
    zeros = circuits.zeros(2, 3)
    assert circuits.noise(zeros, "Z") == zeros == circuits.noise(zeros, "Z")
    assert hash(circuits.noise(zeros, "Z")) == hash(zeros)
    assert circuits.noise(zeros, "X") != zeros
    assert circuits.noise(circuits.apply(zeros, "X"), "Z") != zeros


def test_a_mixed_state_is_not_its_purification():
    mixed = MixedState.from_paulis(["ZZ"])
    assert mixed == MixedState.from_paulis(["ZZ", "ZZ"]) != MixedState.from_paulis(["-ZZ"])
    assert mixed != mixed.purify()


def test_both_forms_of_a_model():
    toric, other = js.models.toric_code(3), js.models.toric_code(3, "plus")
    assert toric.sparse == toric.state != other.sparse
    assert hash(toric.sparse) == hash(toric.state)


def test_a_type_without_signs_compares_up_to_signs():
    plus, minus = (StabilizerState.from_paulis([text]) for text in ("X", "-X"))
    assert plus == SparseState.from_css([[1]]) == minus != plus


def test_other_dimensions_and_shapes_differ():
    qubit, qutrit = StabilizerState.from_graph([[0]]), QuditState.from_graph([[0]], 3)
    assert qubit != qutrit != QuditState.from_graph([[0]], 5)
    assert qubit[None] != MixedState.from_paulis(["X"])


BELL = js.models.bell()
Z = js.evaluate(BELL.state, js.Partition([[0], [1]]), js.invariants.renyi(2))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (BELL.state, BELL),
        (BELL.state, circuits.measure(BELL.state, "ZZ", key=jax.random.key(0))),
        (BELL.state, stim.Tableau(2)),
        (BELL.sparse, nx.path_graph(2)),
        (Z, 0.5),
        (Z, js.overlap(BELL.state, BELL.state)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_could_be_the_same_in_another_form_is_refused(first, second):
    with pytest.raises(js.InputError, match="== cannot compare"):
        _ = first == second
