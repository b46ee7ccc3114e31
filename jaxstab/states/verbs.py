"""Which function takes which type of state, and what a refusal advises. docs/api.md prints this."""

import numbers

import jax
import numpy as np

from jaxstab.base import limits
from jaxstab.errors import InputError
from jaxstab.states.base import State, constructor_for, held_state, size_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import StabilizerState

STATE_TYPES = (StabilizerState, MixedState, QuditState, SparseState)
# For each type that a verb refuses, what the message says. It takes all the other types.
Refusals = dict[type[State], str]


def _no_qudits(advice: str) -> Refusals:
    return {QuditState: f"this is only for qubits; {advice}"}


def _no_mixed(advice: str) -> Refusals:
    return {MixedState: f"this is only for pure states; {advice}"}


_NO_SPARSE: Refusals = {
    SparseState: "a SparseState is only for measures, dephase and tensor_product; for a dense "
    "state, use js.entangled_part, which keeps only the entanglement among given parties"
}
# This is added for a sparse state that is small enough.
_WRITTEN_OUT = (
    ", or for the whole of it, StabilizerState.from_check_matrix(*state.to_check_matrix())"
)
_NO_QUBITS: Refusals = dict.fromkeys(
    [StabilizerState, MixedState, SparseState],
    "this is only for qudits; for qubits, use the function of this name in jaxstab",
)
_RANKS_OF_QUDITS = _no_qudits(
    "measure qudits with evaluate, entropy or multi_entropy, where the stabilizers inside a region "
    "R have the rank |R| - entropy(state, R)"
)
_NO_GATES_ON_QUDITS = _no_qudits(
    "for qudits, change the generators in state.to_check_matrix() yourself, and pass them to "
    "QuditState.from_check_matrix"
)
_ONLY_DENSE_QUBITS = _NO_SPARSE | _no_qudits(
    "if d is 2, pass StabilizerState.from_check_matrix(*state.to_check_matrix())"
)
_NO_SIGNS: Refusals = {
    SparseState: "a SparseState keeps no signs; if all of them are +, pass "
    "StabilizerState.from_check_matrix(*state.to_check_matrix())"
}
_WITH_ENVIRONMENT = _no_mixed("pass its .purify(), with a party for the qubits that this adds")

# Each row has some public functions, and the types that all of them refuse.
TABLE: list[tuple[str, Refusals]] = [
    ("evaluate choose_method multi_entropy genuine_multi_entropy coxeter_monotone", {}),
    ("entropy entropy_profile interval_entropies", {}),
    ("mutual_information conditional_mutual_information", {}),
    ("tripartite_information log_negativity ghz_decomposition entangled_part decompose", {}),
    ("subgroup_ranks css_subgroup_ranks product_subgroup_rank k_factors", _RANKS_OF_QUDITS),
    ("fattal_entanglement", _no_qudits("for three parties and a prime d, use ghz_decomposition")),
    ("extract local_equivalence", _WITH_ENVIRONMENT),
    ("tensor_product", {}),
    ("stack save ensembles.run", _NO_SPARSE),
    ("circuits.apply circuits.measure circuits.noise", _NO_SPARSE | _NO_GATES_ON_QUDITS),
    ("circuits.run circuits.monitored circuits.monitored_history", _ONLY_DENSE_QUBITS),
    ("expectation", _ONLY_DENSE_QUBITS | _NO_SIGNS),
    ("trace_out", _NO_SPARSE | _no_qudits("keep those qudits, and leave them out of your regions")),
    (
        "discard",
        _NO_SPARSE
        | _no_mixed("use trace_out")
        | _no_qudits("keep those qudits, which change no measure if they are not entangled"),
    ),
    ("dephase", _NO_GATES_ON_QUDITS | _no_mixed("use circuits.noise(state, basis, qubits)")),
    (
        "overlap",
        _ONLY_DENSE_QUBITS
        | _no_mixed("if its entropy is 0, pass StabilizerState.from_paulis(state.to_paulis())"),
    ),
    (
        "networks.contract",
        _ONLY_DENSE_QUBITS
        | _no_mixed(
            "pass its .purify(), and then trace_out the qubits that this adds, which stay last"
        ),
    ),
    ("plot.graph_state", _ONLY_DENSE_QUBITS | _WITH_ENVIRONMENT),
    ("qudits.evaluate qudits.entropy qudits.ghz_decomposition", _NO_QUBITS),
    ("qudits.multi_entropy qudits.genuine_multi_entropy", _NO_QUBITS),
]
REFUSALS = {verb: refusals for verbs, refusals in TABLE for verb in verbs.split()}


def require_state(value: object, verb: str, name: str = "state", advice: str = "") -> None:
    """Refuse whatever the public function `verb` does not take as its argument `name`.

    `advice` is for a value that neither is a state nor holds one.
    """
    refusals = REFUSALS[verb]
    if isinstance(value, State) and not isinstance(value, tuple(refusals)):
        return
    *others, last = (taken.__name__ for taken in STATE_TYPES if taken not in refusals)
    wanted = f"{', '.join(others)} or {last}" if others else last
    if (state := value if isinstance(value, State) else held_state(value)) is None:
        advice = advice or _advise_on_foreign(value)
    else:
        advice = _advise_on_state(state, refusals, is_held=state is not value)
    raise InputError(f"{name} must be of type {wanted}, got {type(value).__name__}", advice=advice)


def _advise_on_state(state: State, refusals: Refusals, is_held: bool) -> str:
    """If it `is_held`, the user gave a model or a result, and may only have forgotten `.state`."""
    refusal = next((text for refused, text in refusals.items() if isinstance(state, refused)), "")
    if not isinstance(state, SparseState):
        return refusal or "pass its .state"
    if is_held and size_of(state) <= limits.MODEL_QUBITS and StabilizerState not in refusals:
        return "pass its .state"
    if refusal == _NO_SPARSE[SparseState] and size_of(state) ** 2 <= limits.UNPACKED_BITS:
        return refusal + _WRITTEN_OUT
    return refusal or "pass its .sparse"


def _advise_on_foreign(value: object) -> str:
    if constructor := constructor_for(value):
        return f"convert it with StabilizerState.{constructor}"
    first = value[0] if isinstance(value, list | tuple) and value else value
    if isinstance(first, State):
        return "join a list of states into a batch with stack"
    if isinstance(first, str):
        return "for Pauli strings, use StabilizerState.from_paulis"
    if isinstance(first, numbers.Number | np.ndarray | jax.Array) and np.iterable(value):
        return (
            "for a vector of amplitudes, dense.contract(vector, dims, invariant) gives Z, and with "
            "invariants.renyi(2), an entropy is -log2 Z"
        )
    return ""
