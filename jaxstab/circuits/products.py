"""The Pauli products that are measured or that dephase, in all the forms in which they come."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab.base.checks import as_integers, first_index, is_traced
from jaxstab.base.extras import comes_from
from jaxstab.base.types import AnyArray, Shape
from jaxstab.circuits.groups import as_operations, fill_groups
from jaxstab.errors import InputError
from jaxstab.interop.objects import is_pauli, pauli_rows
from jaxstab.runtime.programs import program
from jaxstab.states.mixed import QubitState
from jaxstab.states.paulis import SPARSE, parse_paulis, parse_sparse

# The code of each letter, as in Stim. That of a product of letters is the XOR of their codes.
IDENTITY, X, Y, Z = range(4)


class Products(NamedTuple):
    """`codes` is (..., k), and `negative`, which broadcasts against (...), gives the signs."""

    codes: AnyArray
    negative: AnyArray


class PlacedProducts(NamedTuple):
    """m Pauli products on their `groups` of qubits, (..., m, k), and which of them are `wanted`."""

    groups: AnyArray
    codes: AnyArray
    negative: AnyArray
    wanted: AnyArray


def place_products(
    state: QubitState, pauli: Any, qubits: Any, where: Any = True, **shapes: Shape
) -> tuple[PlacedProducts, Shape]:
    """From the arguments of `circuits.measure`. The shape is (..., m), as from `as_operations`."""
    pauli, qubits = _split_sparse(pauli, qubits)
    if len(set(weights := _list_weights(pauli))) > 1:
        (codes, negative), qubits = _with_one_weight(state, pauli, qubits, weights)
    else:
        codes, negative = as_products(pauli)
    if qubits is None and codes.ndim > 1 and codes.shape[-1] == state.num_qubits:
        qubits = np.tile(np.arange(state.num_qubits), codes.shape[-2])
    shapes = {"pauli": codes.shape[:-1], **shapes}
    groups, wanted, shape = as_operations(state, qubits, codes.shape[-1], where, **shapes)
    if is_traced(codes):
        wanted = _skip_unless_paulis(codes, wanted)
    return PlacedProducts(groups, codes, negative, wanted), shape


def as_products(pauli: Any) -> Products:
    """From codes, or from strings, Stim's PauliStrings or Qiskit's Paulis in nested lists."""
    if isinstance(pauli, str) or is_pauli(pauli):
        if isinstance(pauli, str):
            x, z, negative = parse_paulis([pauli])
        else:
            x, z, negative = pauli_rows([pauli], "Pauli product")
        if x.size == 0:
            raise InputError("the Pauli product has no letters")
        return Products((x[0] ^ 3 * z[0]).astype(np.int32), np.asarray(negative[0]))
    if _has_signed_entries(pauli):
        codes, signs = zip(*map(as_products, pauli), strict=True)
        if len({part.shape for part in codes}) > 1:
            raise InputError(
                "in a batch of lists, all Pauli products must have the same length, unless they "
                "are sparse strings such as Z0*Z3"
            )
        shape = codes[0].shape[:-1]
        return Products(np.stack(codes), np.stack([np.broadcast_to(s, shape) for s in signs]))

    given = as_integers(pauli, "pauli, unless it is a Pauli string,")
    if given.ndim == 0 or given.shape[-1] == 0:
        raise InputError(f"Pauli codes must have shape (k,) or (..., m, k), got {given.shape}")
    if not is_traced(given) and (index := first_index((given < 0) | (given > 3))):
        raise InputError(f"Pauli codes are 0 to 3, but entry {list(index)} is {given[index]}")
    return Products(given.astype(np.int32), np.array(False))


@program
def _skip_unless_paulis(codes: Array, wanted: Array) -> Array:
    """For traced codes, which cannot be refused."""
    return wanted & ((codes >= 0) & (codes <= 3)).all(-1)


def _split_sparse(pauli: Any, qubits: Any) -> tuple[Any, Any]:
    """Turn strings such as "-Z0*X3", alone or in nested lists, into their letters and qubits.

    The lighter ones are filled up with identities. Anything else is left alone.
    """
    first = pauli
    while isinstance(first, list | tuple) and first:
        first = first[0]
    if not (isinstance(first, str) and SPARSE.fullmatch(first.strip())):
        return pauli, qubits
    if qubits is not None:
        raise InputError(f"{first!r} names its own qubits, so leave out the argument qubits")
    table = np.array(pauli, object)
    strings = parse_sparse([str(text).strip() for text in table.flat])
    size = max(len(letters) for _, letters in strings)
    for _, letters in strings:
        unused = [qubit for qubit in range(size) if qubit not in letters]
        letters |= dict.fromkeys(unused[: size - len(letters)], "I")
    texts = [sign + "".join(letters.values()) for sign, letters in strings]
    groups = np.array([list(letters) for _, letters in strings])
    return np.reshape(texts, table.shape).tolist(), groups.reshape(*table.shape[:-1], -1)


def _list_weights(pauli: Any) -> list[int]:
    """The number of letters in each product, if they come in one flat list."""

    def is_one_product(entry: Any) -> bool:
        if isinstance(entry, list | tuple):
            return all(type(code) is int for code in entry)
        return isinstance(entry, str) or is_pauli(entry)

    if not (isinstance(pauli, list | tuple) and all(map(is_one_product, pauli))):
        return []
    return [len(as_products(entry).codes) for entry in pauli]


def _with_one_weight(
    state: QubitState, pauli: Sequence[Any], qubits: Any, weights: list[int]
) -> tuple[Products, AnyArray]:
    """Fill up the lighter products with identities. Each takes as many qubits as it has letters."""
    is_grouped = isinstance(qubits, list | tuple) and [np.size(own) for own in qubits] == weights
    if is_grouped:
        qubits = [qubit for group in qubits for qubit in (group if np.ndim(group) else [group])]
    listed = as_integers(np.arange(state.num_qubits) if qubits is None else qubits, "qubits")
    if listed.shape[-1:] != (sum(weights),):
        raise InputError(
            f"the Pauli products have {sum(weights)} letters in all, but the qubits have shape "
            f"{listed.shape}; list a qubit for each letter, or pass sparse strings such as Z0*Z3"
        )
    codes, signs = zip(*map(as_products, pauli), strict=True)
    filled = np.stack([np.pad(own, (0, max(weights) - len(own))) for own in codes])
    return Products(filled, np.stack(signs)), fill_groups(listed, weights)


def _has_signed_entries(value: Any) -> bool:
    """NumPy would read a PauliString as its codes, and silently drop its sign."""
    if isinstance(value, list | tuple):
        others = (entry for entry in value if type(entry) is not int)
        return any(isinstance(e, str) or is_pauli(e) or _has_signed_entries(e) for e in others)
    return comes_from(value, "qiskit") and type(value).__name__ == "PauliList"
