"""What every kind of state has in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.base.checks import TO_DENSE, is_traced, require_type
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import to_device
from jaxstab.runtime.batch import Batch


class State(Batch):
    """States of qubits or qudits: an immutable pytree with any leading batch axes."""

    # Such a state cannot be stacked, joined, saved or traced.
    _is_only_for_measures = False

    @property
    @abstractmethod
    def _size(self) -> int:
        """The number of qubits or qudits."""

    @property
    @abstractmethod
    def _dimension(self) -> int:
        """The dimension of each one."""

    @property
    @abstractmethod
    def _sites(self) -> str:
        """What they are, for messages: "qubits", or "qudits of dimension 3"."""

    def _adopt(self, other: "State") -> "State":
        """The other state in this one's type, if it can be written so."""
        return other


class StateOfQubits(State):
    """What pure, mixed and sparse states have in common."""

    @property
    @abstractmethod
    def num_qubits(self) -> int: ...

    @property
    def _size(self) -> int:
        return self.num_qubits

    @property
    def _dimension(self) -> int:
        return 2

    @property
    def _sites(self) -> str:
        return "qubits"


SomeState = TypeVar("SomeState", bound=State)


def size_of(state: State) -> int:
    """The number of qubits or qudits. Not a public attribute, since each type has its own name."""
    return state._size


def dimension_of(state: State) -> int:
    return state._dimension


def describe_sites(state: State) -> str:
    return f"{state._size} {state._sites}"


def require_state(value: object, name: str = "state", advice: str = "") -> None:
    """A state that is a pytree of arrays."""
    require_measurable(value, name, advice)
    if getattr(value, "_is_only_for_measures", False):
        raise InputError(f"{name} must be a dense state", advice=TO_DENSE)


def require_measurable(value: object, name: str = "state", advice: str = "") -> None:
    require_type(value, State, name, advice, called="StabilizerState, MixedState or QuditState")


def are_of_one_kind(first: State, second: State) -> bool:
    return type(first) is type(second) and first._dimension == second._dimension


def in_one_type(states: Sequence[Any]) -> list[Any]:
    """Pure states among mixed ones become mixed. Whatever else differs is left as it is."""
    for example in {type(state): state for state in states if isinstance(state, State)}.values():
        states = [example._adopt(state) for state in states]
    return list(states)


def join_in_halves(
    join_two: Callable[[SomeState, SomeState], SomeState], states: Sequence[SomeState]
) -> SomeState:
    """The tensor product of all `states`. One at a time would copy the first ones many times."""
    half = len(states) // 2
    if half == 0:
        return states[0]
    first, second = (join_in_halves(join_two, part) for part in (states[:half], states[half:]))
    return join_two(first, second)


def stack(states: Iterable[SomeState]) -> SomeState:
    """Join `states` of one kind, size and batch shape into a batch, along a new first axis.

    If any is mixed, so is the result.

    >>> js.stack([js.StabilizerState.from_paulis([pauli]) for pauli in "XYZ"]).shape
    (3,)
    """
    states = in_one_type(list(states))
    if not states:
        raise InputError("stack needs at least one state")
    first = states[0]
    for position, state in enumerate(states):
        require_state(state, f"entry {position}")
        is_alike = are_of_one_kind(state, first) and size_of(state) == size_of(first)
        if not is_alike or state.shape != first.shape:
            raise InputError(
                f"cannot stack state {position}, of {describe_sites(state)} and shape "
                f"{state.shape}, on state 0, of {describe_sites(first)} and shape {first.shape}"
            )
    if is_traced(states):
        return jax.tree.map(lambda *arrays: jnp.stack(arrays), *states)
    # On the host, since XLA would compile a program with one argument per state.
    return jax.tree.map(lambda *arrays: to_device(np.stack(arrays)), *states)
