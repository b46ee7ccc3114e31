"""Tensor products of states of any one kind."""

from jaxstab.base.checks import broadcast_batches
from jaxstab.errors import InputError
from jaxstab.measures.kinds import kind_of
from jaxstab.states.base import (
    SomeState,
    are_of_one_kind,
    describe_sites,
    in_one_type,
    require_state,
)


def tensor_product(*states: SomeState) -> SomeState:
    """|ψ_1> ⊗ |ψ_2> ⊗ …, for `states` that are all of qubits, or all of qudits of one dimension.

    The qubits keep the order given, and the batch axes broadcast. If any state is mixed, so is
    the result.

    >>> js.tensor_product(js.models.bell().state, js.StabilizerState.from_paulis(["-Y"]))
    StabilizerState.from_paulis(['+XXI', '+ZZI', '-IIY'])
    """
    if not states:
        raise InputError("tensor_product needs at least one state")
    states = tuple(in_one_type(states))
    for position, state in enumerate(states):
        advice = "pass a list of states as *states" if isinstance(state, list | tuple) else ""
        require_state(state, f"state {position}", advice)
        if not are_of_one_kind(state, states[0]):
            raise InputError(
                f"a tensor product needs states of one kind, but state {position} has "
                f"{describe_sites(state)}, and state 0 has {describe_sites(states[0])}"
            )
    broadcast_batches(**{f"state {position}": state.shape for position, state in enumerate(states)})
    return kind_of(states[0]).join(states)
