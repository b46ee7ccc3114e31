"""What each kind of state supplies to the measures, which are written once for all kinds."""

from typing import Any

from jaxstab.kinds.kind import Kind
from jaxstab.kinds.mixed import MixedQubits
from jaxstab.kinds.qubits import Qubits
from jaxstab.kinds.qudits import Qudits
from jaxstab.states.base import State, require_state
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState

QUBITS, MIXED_QUBITS, QUDITS = Qubits(), MixedQubits(), Qudits()
_KINDS: dict[type, Kind[Any, Any]] = {
    StabilizerState: QUBITS,
    MixedState: MIXED_QUBITS,
    QuditState: QUDITS,
}


def kind_of(state: State) -> Kind[Any, Any]:
    require_state(state)
    return next(kind for state_type, kind in _KINDS.items() if isinstance(state, state_type))
