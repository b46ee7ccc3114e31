"""What every kind of state has in common."""

import hashlib
import numbers
import weakref
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import is_traced
from jaxstab.base.extras import comes_from
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import to_device
from jaxstab.runtime.batch import Batch, entries_of
from jaxstab.runtime.paths import eager_if_known

# A larger state is hashed by its size, so that a sparse one need not be written out.
_MOST_HASHED_QUBITS = 4096
_CONSTRUCTORS = {"stim": "from_stim", "qiskit": "from_qiskit", "networkx": "from_graph"}


class _Digests(NamedTuple):
    """Each is the same exactly for equal states, whatever their types and generators."""

    without_signs: bytes
    with_signs: bytes


# By the id of a state, for as long as it lives. States that differ only in their signs have one
# hash, so a set of them makes many comparisons.
_digests: dict[int, _Digests] = {}


class State(Batch):
    """States of qubits or qudits: an immutable pytree with any leading batch axes."""

    # If either side of `==` keeps none, it compares up to signs.
    _keeps_signs = True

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

    @abstractmethod
    def _canonical(self) -> tuple[Any, Any]:
        """Pytrees of integers that equal states share: one that ignores signs, and the signs."""

    def _compares_with(self, other: object) -> bool:
        if _held_state(other) is not None:
            self._refuse_to_compare(other, "compare with its .state")
        if constructor := _constructor_for(other):
            self._refuse_to_compare(other, f"convert it with StabilizerState.{constructor}")
        return isinstance(other, State)

    def _equals(self, other: "State") -> bool:
        if self._outline() != other._outline():
            return False
        own, theirs = self._find_digests(), other._find_digests()
        if self._keeps_signs and other._keeps_signs:
            return own == theirs
        return own.without_signs == theirs.without_signs

    def _hash_key(self) -> Hashable:
        if self._size > _MOST_HASHED_QUBITS:
            return self._outline()
        return self._outline(), self._find_digests().without_signs

    def _outline(self) -> Hashable:
        return self.shape, self._size, self._dimension

    def _find_digests(self) -> _Digests:
        if id(self) in _digests:
            return _digests[id(self)]
        with eager_if_known():
            found = _Digests(*map(_digest, self._canonical()))
        # Whoever put NumPy's arrays in a state may still change them.
        if not any(isinstance(leaf, np.ndarray) for leaf in jax.tree.leaves(self)):
            _digests[id(self)] = found
            weakref.finalize(self, _digests.pop, id(self), None)
        return found


def _digest(tree: Any) -> bytes:
    digest = hashlib.sha256()
    for shape, values in entries_of(tree):
        digest.update(repr(shape).encode())
        digest.update(values)
    return digest.digest()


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
    require_one_of(value, _ALL_TYPES[:-1], name, advice)


def require_measurable(value: object, name: str = "state") -> None:
    require_one_of(value, _ALL_TYPES, name)


# By name, since the types themselves build on this module.
_ALL_TYPES = ("StabilizerState", "MixedState", "QuditState", "SparseState")


def require_one_of(
    value: object, types: Sequence[str], name: str = "state", advice: str = "", if_mixed: str = ""
) -> None:
    """Refuse any other type, with a way to one of these. Otherwise the way out is `advice`.

    A function that takes only pure states says in `if_mixed` what does its job for a mixed one.
    """
    if _type_name(value) not in types:
        wanted = " or ".join(filter(None, [", ".join(types[:-1]), types[-1]]))
        cause = f"{name} must be of type {wanted}, got {type(value).__name__}"
        raise InputError(cause, advice=_advise(value, types, advice, if_mixed))


def _type_name(value: object) -> str | None:
    if not isinstance(value, State):
        return None
    return next(kind.__name__ for kind in type(value).__mro__ if kind.__name__ in _ALL_TYPES)


def _advise(value: object, types: Sequence[str], advice: str, if_mixed: str) -> str:
    if (held := _held_state(value)) is not None:
        if _type_name(held) != "SparseState":
            fits = _type_name(held) in types
            return "pass its .state" if fits else _advise(held, types, advice, if_mixed)
        if held._size <= limits.MODEL_QUBITS and "StabilizerState" in types:
            return "pass its .state"
        return "pass its .sparse" if "SparseState" in types else _advise(held, types, advice, "")

    match _type_name(value):
        case None:
            return advice or _advise_on_foreign(value)
        case _ if "StabilizerState" not in types:
            return "this is only for qudits; for qubits, use the function of this name in jaxstab"
        case "QuditState":
            return "this is only for qubits; measure qudits with evaluate, entropy or multi_entropy"
        case "MixedState":
            return f"this is only for pure states; {if_mixed}"
    assert isinstance(value, State)
    smaller = "a SparseState is only for measures; for a dense state, use js.entangled_part"
    if value._size**2 > limits.UNPACKED_BITS:
        return smaller
    whole = "StabilizerState.from_check_matrix(*state.to_check_matrix())"
    return f"{smaller}, or for the whole of it, {whole}"


def _advise_on_foreign(value: object) -> str:
    if constructor := _constructor_for(value):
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


def _held_state(value: object) -> State | None:
    """Of a model or a result. A model is not asked for a state that it would have to build."""
    if isinstance(value, State) or not comes_from(value, "jaxstab"):
        return None
    fields = value._asdict() if hasattr(value, "_asdict") else getattr(value, "__dict__", {})
    held = fields.get("sparse", fields.get("state"))
    return held if isinstance(held, State) else None


def _constructor_for(value: object) -> str | None:
    """For an object of another library that stands for a state."""
    names = ("Tableau", "TableauSimulator", "Circuit", "StabilizerState", "Clifford")
    if type(value).__name__ not in (*names, "QuantumCircuit", "Graph"):
        return None
    return next((own for name, own in _CONSTRUCTORS.items() if comes_from(value, name)), None)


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
