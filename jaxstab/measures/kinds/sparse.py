"""Sparse states of qubits, through their borders.

A measure of a partition never gets here with one: `as_problem` has taken its entangled part. So
only the measures of regions need their own methods.
"""

from typing import Any

from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.measures.kinds.qubits import Qubits
from jaxstab.measures.kinds.reading import Logs
from jaxstab.runtime.arrays import to_device
from jaxstab.states.sparse import borders
from jaxstab.subgroups.decomposition import GHZDecomposition


class SparseQubits(Qubits):
    has_list_bell_pairs = False

    def cut_entropies(self, state: Any, labels: Array, subsets: AnyArray, num_parties: int) -> Logs:
        return (borders.cut_entropies(state, labels, subsets),)

    def list_entropies(self, state: Any, qubits: AnyArray) -> Logs:
        return (borders.list_entropies(state, qubits),)

    def prefix_entropies(self, state: Any, order: AnyArray) -> Logs:
        return (borders.prefix_entropies(state, order),)

    def as_entropy(self, state: Any, logs: Logs) -> AnyArray:
        return to_device(super().as_entropy(state, logs))

    def decompose(self, state: Any, labels: Array) -> GHZDecomposition:
        """Of the entangled part alone."""
        return super().decompose(*borders.entangled_part(state, labels))
