"""Clifford gates as tableaux: random ones, and the checks on a user's own.

Row j of a tableau on k qubits is the image of X_j, and row k + j that of Z_j. Each row holds k
bits of X, k bits of Z and a sign, as Qiskit's `Clifford.tableau` does.
"""

import functools
import math
import operator
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.base.checks import as_bits, as_count, as_shape, first_index, in_batch, is_traced
from jaxstab.base.ownership import owned
from jaxstab.base.types import AnyArray, Shape, ShapeLike
from jaxstab.bits.words import pack, unpack
from jaxstab.circuits.named_gates import IMAGES
from jaxstab.errors import InputError
from jaxstab.interop.objects import gate_tableau
from jaxstab.runtime.exact import float_library
from jaxstab.runtime.paths import eager_if_known, keep_small, xp
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import DRAW_BYTES, Keys, as_key
from jaxstab.states.generators import commutation_matrix
from jaxstab.states.paulis import parse_paulis


def random_gates(key: Array, num_qubits: int, shape: ShapeLike = ()) -> Array:
    """Uniform Cliffords on k = 1 or 2 qubits, as uint8 tableaux, (*shape, 2k, 2k + 1).

    k is `num_qubits`, and the gates are drawn from `key`.

    >>> js.circuits.random_gates(jax.random.key(0), 2, (100, 3)).shape
    (100, 3, 4, 5)
    """
    size = as_count(num_qubits, "a random gate's num_qubits", minimum=1, maximum=2)
    return _draw_gates(as_key(key), size=size, shape=as_shape(shape))


@program
def _draw_gates(key: Keys, *, size: int, shape: Shape) -> Array:
    keep_small(math.prod(shape), 2 * DRAW_BYTES)
    table = _all_tableaux(size)
    return xp.asarray(table)[key.randint(shape, len(table))]


@functools.cache
def _all_tableaux(num_qubits: int) -> NDArray[np.uint8]:
    matrices, side = symplectic_matrices(num_qubits), 2 * num_qubits
    signs = (np.arange(1 << side)[:, None] >> np.arange(side) & 1).astype(np.uint8)
    return np.dstack([matrices.repeat(len(signs), 0), np.tile(signs, (len(matrices), 1))])


@functools.cache
def symplectic_matrices(num_qubits: int) -> NDArray[np.uint8]:
    """Every tableau without its signs: 6 on one qubit, and 720 on two."""
    side = 2 * num_qubits
    bits = np.arange(1 << side**2)[:, None] >> np.arange(side**2) & 1
    matrices = bits.astype(np.uint8).reshape(-1, side, side)
    return matrices[~_broken_relations(matrices).any((1, 2))]


@functools.cache
def tableau_of(images: str) -> NDArray[np.bool_]:
    """From the images of each X and then of each Z, such as "Z X" for H."""
    return owned(np.column_stack(parse_paulis(images.split())))


def as_tableaux(gate: Any) -> AnyArray:
    """Booleans (..., 2k, 2k + 1), from a name or from tableaux."""
    if isinstance(gate, str):
        if gate.upper() not in IMAGES:
            raise InputError(
                f"unknown Clifford gate {gate!r}; choose from {', '.join(IMAGES)}, "
                "or pass a tableau"
            )
        return tableau_of(IMAGES[gate.upper()])
    tableaux = as_bits(_with_objects_as_bits(gate), "gate")
    side = tableaux.shape[-2] if tableaux.ndim > 1 else 0
    if side == 0 or side % 2 or tableaux.shape[-1] != side + 1:
        raise InputError(
            f"a gate must be a name, or a tableau of shape (..., 2k, 2k + 1), got {tableaux.shape}"
        )
    size = side // 2
    if not is_traced(tableaux) and (index := first_index(_broken_relations(tableaux[..., :-1]))):
        first, second = (f"{'XZ'[row // size]}{row % size}" for row in index[-2:])
        relation = "anticommute" if index[-1] - index[-2] == size else "commute"
        raise InputError(
            f"the gate is not Clifford: the images of {first} and {second} must {relation}"
            f"{in_batch(index[:-2])}"
        )
    return tableaux


@program
def skip_unless_clifford(tableaux: Array, wanted: Array) -> Array:
    """For traced gates, which cannot be refused."""
    return wanted & ~_broken_relations(tableaux[..., :-1]).any((-2, -1))


def _with_objects_as_bits(gate: Any) -> Any:
    if isinstance(gate, list | tuple):
        return [entry if type(entry) is int else _with_objects_as_bits(entry) for entry in gate]
    return gate_tableau(gate)


def _broken_relations(matrices: Any) -> Any:
    """The pairs of rows that do not commute as the Paulis that they replace do."""
    size, library = matrices.shape[-1] // 2, float_library(matrices)
    wanted = np.roll(np.eye(2 * size, dtype=bool), size, -1)
    if size > kernels.MOST_GATE_QUBITS:
        with eager_if_known(matrices):
            products = commutation_matrix(pack(matrices[..., :size]), pack(matrices[..., size:]))
            return library.asarray(unpack(products, 2 * size)).astype(bool) ^ wanted
    # With the batch last, each operation runs over all gates at once.
    rows = library.moveaxis(matrices, (-1, -2), (0, 1)).copy().astype(bool)
    crossings = functools.reduce(
        operator.xor, (x[:, None] & z for x, z in zip(rows[:size], rows[size:], strict=True))
    )
    broken = crossings ^ crossings.swapaxes(0, 1) ^ wanted[..., *[None] * (rows.ndim - 2)]
    return library.moveaxis(broken, (0, 1), (-2, -1))
