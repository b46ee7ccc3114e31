"""The Pauli products that a user asks to measure, as codes 0 to 3 for I, X, Y and Z."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab.base.checks import as_integers, first_index, is_traced
from jaxstab.base.extras import comes_from
from jaxstab.base.types import AnyArray
from jaxstab.errors import InputError
from jaxstab.interop.objects import is_pauli, pauli_rows
from jaxstab.runtime.programs import program
from jaxstab.states.paulis import SPARSE, parse_paulis, parse_sparse


class Products(NamedTuple):
    """`codes` is (..., k), and `negative`, which broadcasts against (...), gives the signs."""

    codes: AnyArray
    negative: AnyArray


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
            raise InputError("the Pauli products of one call must all have the same length")
        shape = codes[0].shape[:-1]
        return Products(np.stack(codes), np.stack([np.broadcast_to(s, shape) for s in signs]))

    given = as_integers(pauli, "pauli, unless it is a Pauli string,")
    if given.ndim == 0 or given.shape[-1] == 0:
        raise InputError(f"Pauli codes must have shape (k,) or (..., m, k), got {given.shape}")
    if not is_traced(given) and (index := first_index((given < 0) | (given > 3))):
        raise InputError(f"Pauli codes are 0 to 3, but entry {list(index)} is {given[index]}")
    return Products(given.astype(np.int32), np.array(False))


@program
def skip_unless_paulis(codes: Array, wanted: Array) -> Array:
    """For traced codes, which cannot be refused."""
    return wanted & ((codes >= 0) & (codes <= 3)).all(-1)


def split_sparse(pauli: Any, qubits: Any) -> tuple[Any, Any]:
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


def _has_signed_entries(value: Any) -> bool:
    """NumPy would read a PauliString as its codes, and silently drop its sign."""
    if isinstance(value, list | tuple):
        others = (entry for entry in value if type(entry) is not int)
        return any(isinstance(e, str) or is_pauli(e) or _has_signed_entries(e) for e in others)
    return comes_from(value, "qiskit") and type(value).__name__ == "PauliList"
