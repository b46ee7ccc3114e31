"""What each kind of state supplies to the measures, which are written once for all kinds."""

from typing import Any

from jaxstab.measures.kinds.kind import Kind
from jaxstab.measures.kinds.mixed import MixedQubits
from jaxstab.measures.kinds.qubits import Qubits
from jaxstab.measures.kinds.qudits import Qudits
from jaxstab.measures.kinds.sparse import SparseQubits
from jaxstab.states.base import State, require_measurable
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import StabilizerState

QUBITS, MIXED_QUBITS, QUDITS = Qubits(), MixedQubits(), Qudits()
_KINDS: dict[type, Kind[Any, Any]] = {
    StabilizerState: QUBITS,
    MixedState: MIXED_QUBITS,
    SparseState: SparseQubits(),
    QuditState: QUDITS,
}


def kind_of(state: State) -> Kind[Any, Any]:
    require_measurable(state)
    return next(kind for state_type, kind in _KINDS.items() if isinstance(state, state_type))
