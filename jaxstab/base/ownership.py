"""`owned`, which turns a caller's array into one that nobody can change.

JAX may read a NumPy array long after the call that took it has returned: a compiled program runs
in the background, and a traced one keeps its constants until it is compiled. So every NumPy array
from outside passes through `owned` before JAX sees it, or before an object stores it.
"""

from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

# JAX on a CPU takes memory with this alignment as it is, and so makes no second copy.
_ALIGNMENT = 64
_TINY_BYTES = 1024


class _Sealed:
    """Stands behind memory that will never change. Every view of that memory leads back here."""

    def __init__(self, array: NDArray[Any]) -> None:
        self._array = array
        self.__array_interface__ = array.__array_interface__


class _SealedBytes(bytes):
    """The same for a tiny array, which is far quicker to copy than to align."""


def owned(value: Any) -> Any:
    """A read-only copy of a NumPy array, in native byte order and C order.

    A JAX array cannot change, and is returned as it is. So is an array that is already owned, and
    anything that is no array.
    """
    if not isinstance(value, np.ndarray) or _is_sealed(value):
        return value
    if value.dtype.kind not in "biufc":
        return detached(value)
    given = np.asarray(value)
    if 0 in given.strides and given.size > 1:
        # A broadcast array may be far larger than its memory, so copy each entry only once.
        distinct = tuple(slice(1) if stride == 0 else slice(None) for stride in given.strides)
        return np.broadcast_to(_sealed_copy(given[distinct]), given.shape)
    return _sealed_copy(given)


def detached(value: Any) -> Any:
    """As `owned`, but writable: for a public field, which its user may want to edit in place."""
    if not isinstance(value, np.ndarray):
        return value
    return np.array(value, value.dtype.newbyteorder("="), order="C")


def view_in_numpy(array: jax.Array) -> NDArray[Any]:
    """The entries of a JAX array, as a NumPy array that `owned` will not copy."""
    view = np.asarray(array)
    return np.asarray(_Sealed(view)) if view.dtype.kind in "biufc" else view


def _sealed_copy(array: NDArray[Any]) -> NDArray[Any]:
    if 0 < array.nbytes <= _TINY_BYTES and array.dtype.isnative:
        entries = array.view(np.uint8) != 0 if array.dtype == bool else array
        return np.ndarray(array.shape, array.dtype, _SealedBytes(entries.tobytes()))
    memory = np.empty(array.nbytes + _ALIGNMENT, np.uint8)
    offset = -memory.__array_interface__["data"][0] % _ALIGNMENT
    copy: NDArray[Any] = np.ndarray(array.shape, array.dtype.newbyteorder("="), memory, offset)
    if array.dtype == bool:
        # A view of other bytes can hold a true that is not 1, which XLA and the kernels misread.
        np.not_equal(array.view(np.uint8), 0, out=copy)
    else:
        copy[...] = array
    copy.flags.writeable = False
    return np.asarray(_Sealed(copy))


def _is_sealed(array: Any) -> bool:
    if not (array.dtype.isnative and array.flags.aligned):
        return False
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, _Sealed | _SealedBytes)
