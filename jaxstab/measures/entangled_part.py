"""The smallest state with the same entanglement."""

from typing import Any

from jaxstab.base.checks import is_traced
from jaxstab.errors import InputError
from jaxstab.measures.kinds import kind_of
from jaxstab.runtime.paths import eager_if_known
from jaxstab.states.base import State
from jaxstab.states.partition import Partition
from jaxstab.states.problem import as_problem
from jaxstab.states.sparse.state import SparseState


def entangled_part(state: State, partition: Partition) -> tuple[Any, Partition]:
    """A pure, dense state of Σ_a S(a) qubits and its partition, with the invariants of `state`.

    Gates inside the parties of `partition` turn `state` into this one, times unentangled qubits.
    Take it once to measure a large state in many ways. A mixed state's environment becomes a last
    party, and qudits must have a prime dimension.

    Batch axes broadcast. All entries get the size of the largest, and at least one qubit, so
    some may keep qubits that are not entangled. That size is data, so this cannot be traced.

    >>> toric = js.models.toric_code(100)
    >>> state, parties = js.entangled_part(toric.sparse, toric.boxes((2, 1)))
    >>> state.num_qubits, parties.sizes.tolist()
    (398, [199, 199])
    """
    if is_traced((state, partition)):
        raise InputError("the size of an entangled part is data, so find it outside jit and vmap")
    with eager_if_known():
        pure, whole = as_problem(state, partition)
        if isinstance(state, SparseState):
            return pure, whole
        return kind_of(pure).entangled_part(pure, whole)
