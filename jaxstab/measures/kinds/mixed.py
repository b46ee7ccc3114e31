"""Mixed states of qubits, through their purifications.

A measure of a partition never gets here with one: `as_problem` has purified it. So only the
measures of regions need their own methods.
"""

from collections.abc import Sequence
from typing import Any

from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.circuits import subsystems
from jaxstab.measures.kinds.qubits import Qubits
from jaxstab.measures.kinds.reading import Logs
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.programs import program
from jaxstab.states.mixed import MixedState
from jaxstab.states.problem import with_environment
from jaxstab.subgroups import cuts
from jaxstab.subgroups.decomposition import GHZDecomposition


class MixedQubits(Qubits):
    has_environment = True

    def cut_entropies(self, state: Any, labels: Array, subsets: AnyArray, num_parties: int) -> Logs:
        whole = with_environment(labels, num_parties)
        return super().cut_entropies(state.purify(), whole, subsets, num_parties + 1)

    def list_entropies(self, state: Any, qubits: AnyArray) -> Logs:
        return super().list_entropies(state.purify(), qubits)

    def list_bell_pairs(self, state: Any, qubits: AnyArray, in_first: int) -> Logs:
        return super().list_bell_pairs(state.purify(), qubits, in_first)

    def prefix_entropies(self, state: Any, order: AnyArray) -> Logs:
        return (_prefix_entropies(state, order),)

    def decompose(self, state: Any, labels: Array) -> GHZDecomposition:
        """The environment joins the third party."""
        return super().decompose(state.purify(), with_environment(labels, 2))

    def join(self, states: Sequence[Any]) -> Any:
        return subsystems.join_mixed(states)

    def bit_operations(self, costs: Sequence[int], size: int) -> int:
        return super().bit_operations(costs, 2 * size)


@program
def _prefix_entropies(state: MixedState, order: Array) -> Array:
    whole = xp.concatenate([order, order + state.num_qubits], -1)
    return cuts.prefix_entropies(state.purify(), whole)[..., : state.num_qubits + 1]
