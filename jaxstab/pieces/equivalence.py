"""Whether gates inside the parties turn one state into another, and which gates do."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.host import HostMatrix, stack
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.errors import InputError
from jaxstab.pieces.decomposition import NO_LIST, decompose
from jaxstab.pieces.extraction import as_one_pure_state, take_apart
from jaxstab.pieces.gates import Gates, inverse_tableau
from jaxstab.pieces.remainder import columns_of, turned
from jaxstab.runtime import transfers
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.base import State, describe_sites, size_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import PureState
from jaxstab.states.verbs import require_state

_VERB = "local_equivalence"


def local_equivalence(
    first: State, second: State, partition: Partition | None = None
) -> Gates | None:
    """Clifford gates with ⊗_a U_a |first> = |second>, signs included, or None if there are none.

    Without a `partition`, each U_a acts on a single qubit. With one, each acts inside a party, and
    there may be up to four parties, or any number that have at most one qubit each. The gates are
    as from `extract`: a tableau for each party, and for qubits `to_stim()`.

    Both states are pure and have no batch axes. A sparse state is taken to have the signs of its
    dense form, and qudits must have a prime dimension.

    >>> star = js.StabilizerState.from_graph([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    >>> print(js.local_equivalence(star, js.models.ghz(3).state).to_stim())
    H 1 2
    >>> js.local_equivalence(star, js.circuits.zeros(3)) is None
    True
    """
    require_state(first, _VERB, "first")
    require_state(second, _VERB, "second")
    if describe_sites(first) != describe_sites(second):
        raise InputError(
            f"{_VERB} compares states of the same sites, but the first has "
            f"{describe_sites(first)} and the second {describe_sites(second)}"
        )
    with eager_if_known():
        parties = _single_qubits(size_of(first)) if partition is None else partition
        one, other = (as_one_pure_state(state, parties, _VERB) for state in (first, second))
        sizes = np.bincount(*transfers.fetch([parties.labels]))
        if sizes.max() == 1:
            images = _on_single_qubits(one, other)
        elif parties.num_parties <= 4:
            images = _from_pieces(one, other, parties)
        else:
            raise InputError(
                f"{_VERB} is for single qubits or for up to 4 parties, but the partition has "
                f"{parties.num_parties}, and party {sizes.argmax()} has {sizes.max()} qubits. "
                f"{NO_LIST}. Merge some parties, or evaluate invariants"
            )
        return None if images is None else Gates(images, one, other, parties)


def _single_qubits(size: int) -> Partition:
    name = f"the number of qubits for {_VERB} without a partition"
    return Partition.from_labels(np.arange(as_count(size, name, maximum=limits.EXTRACTED_QUBITS)))


def _from_pieces(first: PureState, second: PureState, partition: Partition) -> HostMatrix | None:
    """Take the first apart, and put the second together from the same pieces."""
    if decompose(first, partition) != decompose(second, partition):
        return None
    one, other = (take_apart(state, partition).paulis for state in (first, second))
    return inverse_tableau(one) @ other


def _on_single_qubits(first: PureState, second: PureState) -> HostMatrix | None:
    """Bouchet's algorithm, for any prime. The gate on qubit j is a 2 × 2 matrix Q_j.

    That the Q_j take each stabilizer of the first state to one of the second is a linear condition.
    They are Clifford gates if each has determinant 1. In any solution, all qubits of a connected
    part of the graph have the same determinant, so one qubit of each part decides.
    """
    # SciPy's sparse package is slow to import.
    from scipy.sparse import coo_array, csgraph

    generators, size = columns_of(first).T.echelon()[0], size_of(first)
    algebra, entries = generators.algebra, generators.entries().reshape(size, 2, size)
    solutions = _find_linear_maps(generators, turned(columns_of(second)))

    # In echelon form, each generator lies within one connected part.
    supports = entries.any(1)
    rows, touched = np.nonzero(supports)
    links = np.ones(len(rows), bool), (supports.argmax(1)[rows], touched)
    _, part_of = csgraph.connected_components(coo_array(links, (size, size)), directed=False)
    blocks = np.zeros((2, 2, size), np.int32)
    for part in range(part_of.max() + 1):
        qubits = np.flatnonzero(part_of == part)
        # The rows of the unknowns Q_j[a, b] of these qubits.
        unknowns = np.arange(4 * size).reshape(2, 2, size)[..., qubits]
        on_one_qubit = solutions[unknowns[..., 0].ravel()].T
        chosen = on_one_qubit.spanning_rows()
        weights = _find_determinant_one(on_one_qubit[chosen].entries(), algebra.prime)
        if weights is None:
            return None
        combination = HostMatrix.of(algebra, weights[:, None]).placed(chosen, solutions.width)
        found = solutions[unknowns.ravel()] @ combination
        blocks[..., qubits] = found.entries().reshape(unknowns.shape)

    ones = HostMatrix.identity(algebra, 2 * size)
    return stack([ones[:size].scaled(to_x) + ones[size:].scaled(to_z) for to_x, to_z in blocks])


def _find_linear_maps(generators: HostMatrix, syndromes: HostMatrix) -> HostMatrix:
    """All Q that leave the images of these stabilizers without syndromes, as a basis of columns.

    Row (a, b, j) holds Q_j[a, b], where a and b are 0 for X and 1 for Z.
    """
    algebra, size = generators.algebra, len(generators)
    # A few dense stabilizers leave few solutions, for which the others are then cheap to impose.
    # The result does not depend on which are drawn.
    shape = 2 * size.bit_length(), size
    mixtures = HostMatrix.of(algebra, np.random.default_rng(0).integers(algebra.prime, size=shape))
    solutions = HostMatrix.identity(algebra, 4 * size)
    for stabilizer in stack([mixtures @ generators, generators]).entries():
        letters = np.flatnonzero(stabilizer)
        halves, qubits = np.divmod(np.tile(letters, 2), size)
        image_letters = qubits + np.repeat([0, size], len(letters))
        images = solutions[2 * size * halves + image_letters].scaled(
            np.tile(stabilizer[letters], 2)
        )
        if (equations := syndromes[image_letters].T @ images).any():
            solutions = solutions @ equations.null_space().T
    return solutions.T.echelon()[0].T


def _find_determinant_one(matrices: NDArray[Any], p: int) -> NDArray[np.int64] | None:
    """Weights that combine up to four 2 × 2 matrices, (count, 4), into one of determinant 1.

    Any square will do, since scaling the weights removes it. The determinant is a quadratic form in
    the weights. If it has rank 2 or more, it takes every value on some plane that holds an axis and
    a point with coordinates from 0 to 2. Otherwise the axes show all its values, up to squares.
    """
    inverse_roots = np.zeros(p, np.int64)
    inverse_roots[np.arange(1, p) ** 2 % p] = [pow(root, -1, p) for root in range(1, p)]
    count = len(matrices)
    for axis in np.eye(count, dtype=np.int64):
        for point in itertools.product(range(min(3, p)), repeat=count):
            weights = (point + np.arange(p)[:, None] * axis) % p
            a, b, c, d = (weights @ matrices.astype(np.int64)).T % p
            if (scales := inverse_roots[(a * d - b * c) % p]).any():
                first = np.flatnonzero(scales)[0]
                return weights[first] * scales[first] % p
    return None
