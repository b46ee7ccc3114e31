"""The base class of states, partitions and results."""

import numbers
from collections.abc import Hashable, Iterator
from typing import Any, NoReturn, Self

import jax
import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import is_traced
from jaxstab.base.ownership import detached, owned
from jaxstab.base.types import Shape
from jaxstab.errors import InputError
from jaxstab.runtime import transfers
from jaxstab.runtime.paths import (
    forced_path,
    is_tracing,
    on_host,
    suits_numpy,
    to_device,
    usual_promotion,
)


class Batch:
    """Indexing and iteration over the batch axes that lead every array of a pytree."""

    @property
    def shape(self) -> Shape:
        """The batch axes. A type must define them, unless they are the shape of its first field."""
        return next(iter(vars(self).values())).shape

    def __getitem__(self, index: Any) -> Self:
        entries = index if isinstance(index, tuple) else (index,)
        index = tuple(map(_as_index, entries))
        if not is_traced(index):
            # NumPy refuses an index out of range, which JAX would silently clamp.
            np.broadcast_to(False, self.shape)[index]
        if not any(entry is Ellipsis for entry in index):
            index = (*index, Ellipsis)
        ndim = len(self.shape)

        def pick(array: Any) -> Any:
            whole_item = [slice(None)] * (array.ndim - ndim)
            return array[(*index, *whole_item)]

        if on_host():
            return jax.tree.map(pick, self)

        def pick_and_detach(array: Any) -> Any:
            return detached(pick(array))

        def pick_in_numpy(array: Any) -> Any:
            if isinstance(array, jax.Array):
                return to_device(pick(*transfers.fetch([array])))
            return pick_and_detach(array)

        # JAX would compile a program for each shape.
        is_small = suits_numpy(jax.tree.leaves(self), forced_path())
        with transfers.allowed(), usual_promotion():
            if is_small and not is_traced(index) and not is_tracing():
                return jax.tree.map(pick_in_numpy, self)
            return jax.tree.map(pick_and_detach, self)

    def __eq__(self, other: object) -> bool:
        """One answer for the whole batch: whether the shapes and all entries are the same."""
        if self is other:
            return True
        if not self._compares_with(other):
            return NotImplemented
        assert isinstance(other, Batch)
        if is_traced((self, other)):
            raise InputError(
                f"== needs values, so it cannot compare a traced {type(self).__name__}"
            )
        return self._has_values() and other._has_values() and self._equals(other)

    def __hash__(self) -> int:
        return hash(self._hash_key()) if self._has_values() else id(self)

    def _compares_with(self, other: object) -> bool:
        """Whether `_equals` takes it. Refuses what could mean the same, in another form."""
        if type(other) is type(self):
            return True
        is_number = isinstance(other, numbers.Number | np.ndarray | jax.Array)
        if _is_exact_number(self) and (is_number or _is_exact_number(other)):
            self._refuse_to_compare(other, "compare its .value")
        return False

    def _refuse_to_compare(self, other: object, advice: str) -> NoReturn:
        names = f"{type(self).__name__} with {type(other).__name__}"
        raise InputError(f"== cannot compare {names}", advice=advice)

    def _has_values(self) -> bool:
        """JAX also fills pytrees with tracers, shapes and axes, which have none to compare."""
        leaves = jax.tree.leaves(self)
        return bool(leaves) and not is_traced(self) and all(hasattr(a, "tolist") for a in leaves)

    def _equals(self, other: Any) -> bool:
        return self._hash_key() == other._hash_key()

    def _hash_key(self) -> Hashable:
        return jax.tree.structure(self), *entries_of(self)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"this {type(self).__name__} has no batch axis")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        """For results, which are dataclasses of arrays."""
        has_arrays = hasattr(next(iter(vars(self).values())), "shape")
        cells = [f"shape={self.shape}"] if has_arrays and self.shape else []
        for name, value in vars(self).items():
            if isinstance(value, jax.Array | np.ndarray | np.generic) and not is_traced(value):
                text = np.array2string(np.asarray(value), separator=", ", threshold=8, edgeitems=2)
                value = " ".join(text.split()).replace("[ ", "[")
            cells.append(f"{name}={value}")
        return f"{type(self).__name__}({', '.join(cells)})"

    def __bool__(self) -> bool:
        return self.shape[:1] != (0,)


def entries_of(tree: Any) -> list[tuple[Shape, Any]]:
    """The shape and the values of each array of integers."""
    return [(np.shape(leaf), _values(np.asarray(leaf))) for leaf in jax.tree.leaves(tree)]


def _is_exact_number(value: object) -> bool:
    """Such as Z or an overlap, whose `value` is a float."""
    return isinstance(value, Batch) and hasattr(type(value), "value")


def _as_index(entry: Any) -> Any:
    if isinstance(entry, list):
        # An empty list would become an array of floats.
        return np.array(entry) if entry else np.array(entry, int)
    return owned(entry)


def _values(integers: NDArray[Any]) -> Hashable:
    """Whatever their type, which for exponents depends on their size."""
    if integers.dtype == object:
        return tuple(integers.ravel().tolist())
    return integers.astype(np.uint8 if integers.dtype == bool else np.int64).tobytes()
