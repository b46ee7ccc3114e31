"""What is left of one state, while factors are taken out of it on the host.

A factor is given by Pauli operators inside the parties: an X and a Z for each of its qubits, which
commute as X and Z do. It splits off if its stabilizers, written in those operators, are stabilizers
of the state. The operators that commute with all of them are then the remainder's.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxstab.algebra.host import HostMatrix, Indices, split, stack
from jaxstab.algebra.interface import Algebra
from jaxstab.runtime import transfers
from jaxstab.runtime.paths import to_device
from jaxstab.runtime.programs import run_on_host
from jaxstab.states.base import size_of
from jaxstab.states.problem import PureState, algebras_of, check_matrix_of, state_of


class Party(NamedTuple):
    """A basis of the Pauli operators that one party has left. Each matrix has a row for each.

    Elsewhere, an operator is a row of coefficients in this basis.
    """

    # On all the state's qubits, as [x | z].
    paulis: HostMatrix
    # The commutators with the state's generators. A stabilizer is an operator that has none.
    syndromes: HostMatrix
    # The commutators with each other.
    form: HostMatrix

    def commutators(self, left: HostMatrix, right: HostMatrix) -> HostMatrix:
        return left @ self.form @ right.T


class Qubits(NamedTuple):
    """The operators that stand for X and for Z on each of some qubits."""

    xs: HostMatrix
    zs: HostMatrix


class Remainder:
    def __init__(self, columns: HostMatrix, labels: Indices, num_parties: int) -> None:
        """It starts as the whole state, whose `columns` are as from `columns_of`."""
        self.algebra, size = columns.algebra, len(labels)
        singles, syndromes = HostMatrix.identity(self.algebra, 2 * size), turned(columns)
        self.parties = []
        for party in range(num_parties):
            qubits = np.flatnonzero(labels == party)
            rows = np.concatenate([qubits, size + qubits])
            form = turned(HostMatrix.identity(self.algebra, len(rows)))
            self.parties.append(Party(singles[rows], syndromes[rows], form))

    @property
    def sizes(self) -> list[int]:
        """The qubits that each party has left."""
        return [len(party.form) // 2 for party in self.parties]

    @property
    def labels(self) -> Indices:
        """For those qubits, in the order of the parties."""
        return np.repeat(np.arange(len(self.parties)), self.sizes)

    def stabilizers(self, parties: list[int]) -> Iterator[HostMatrix]:
        """A basis of those that act only on these parties, as its operators on each in turn."""
        syndromes = [self.parties[party].syndromes for party in parties]
        by_operator = stack(syndromes).relations().T
        return (part.T for part in split(by_operator, list(map(len, syndromes))))

    def take(self, factor: dict[int, Qubits]) -> Qubits:
        """Split off a factor, given in each of its parties. Gives its Paulis, party by party."""
        taken = []
        for number, (xs, zs) in factor.items():
            party = self.parties[number]
            taken.append((xs @ party.paulis, zs @ party.paulis))
            rest = (stack([xs, zs]) @ party.form).null_space()
            form = party.commutators(rest, rest)
            self.parties[number] = Party(rest @ party.paulis, rest @ party.syndromes, form)
        # Only as many generators matter as there are qubits left.
        if self.parties[0].syndromes.width > 2 * sum(self.sizes):
            self._drop_generators()
        return Qubits(*map(stack, zip(*taken, strict=True)))

    def as_state(self) -> tuple[HostMatrix, Qubits]:
        """The `columns` of a state with the `labels`, and the Paulis that its qubits stand for."""
        paulis, syndromes = [], []
        for party in self.parties:
            ones = HostMatrix.identity(self.algebra, len(party.form))
            pair = ones.paired_up(party.form)
            paulis.append([half @ party.paulis for half in pair])
            syndromes.append([half @ party.syndromes for half in pair])
        of_xs, of_zs = map(stack, zip(*syndromes, strict=True))
        # In echelon form, the generators do not depend on those that the state came with.
        generators, _ = stack([-of_zs, of_xs]).T.echelon()
        return generators.T, Qubits(*map(stack, zip(*paulis, strict=True)))

    def _drop_generators(self) -> None:
        by_generator = stack([party.syndromes for party in self.parties]).T
        kept = by_generator[by_generator.spanning_rows()].T
        for number, syndromes in enumerate(split(kept, [2 * size for size in self.sizes])):
            self.parties[number] = self.parties[number]._replace(syndromes=syndromes)


def turned(matrix: HostMatrix) -> HostMatrix:
    """J M, where J is the form x·z' - z·x' that gives the commutator of [x | z] and [x' | z']."""
    half = len(matrix) // 2
    return stack([matrix[half:], -matrix[:half]])


def columns_of(state: PureState) -> HostMatrix:
    """[x | z]ᵀ of one known state's generators. The dimension must be prime."""
    (algebra,), (arrays, structure) = algebras_of(state), jax.tree.flatten(state)
    halves = run_on_host(check_matrix_of, jax.tree.unflatten(structure, transfers.fetch(arrays)))
    return stack([HostMatrix(algebra, half, size_of(state)).T for half in halves])


def halves_of(columns: HostMatrix) -> tuple[Any, Any]:
    """The words of x and of z."""
    size = len(columns) // 2
    return columns[:size].T.words, columns[size:].T.words


def state_on_device(algebra: Algebra, x: Any, z: Any) -> Any:
    """The state of these words, in which every sign is +."""
    state = run_on_host(state_of, algebra, x, z)
    return jax.tree.map(to_device, state)
