"""What every type of state has in common."""

import hashlib
import weakref
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from jaxstab.base.extras import comes_from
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


class State(Batch, ABC):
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

    @abstractmethod
    def _canonical(self) -> tuple[Any, Any]:
        """Pytrees of integers that equal states share: one that ignores signs, and the signs."""

    def _compares_with(self, other: object) -> bool:
        if held_state(other) is not None:
            self._refuse_to_compare(other, "compare with its .state")
        if constructor := constructor_for(other):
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


def held_state(value: object) -> State | None:
    """Of a model or a result. A model is not asked for a state that it would have to build."""
    if isinstance(value, State) or not comes_from(value, "jaxstab"):
        return None
    fields = value._asdict() if hasattr(value, "_asdict") else getattr(value, "__dict__", {})
    held = fields.get("sparse", fields.get("state"))
    return held if isinstance(held, State) else None


def constructor_for(value: object) -> str | None:
    """For an object of another library that stands for a state."""
    names = ("Tableau", "TableauSimulator", "Circuit", "StabilizerState", "Clifford")
    if type(value).__name__ not in (*names, "QuantumCircuit", "Graph"):
        return None
    return next((own for name, own in _CONSTRUCTORS.items() if comes_from(value, name)), None)
