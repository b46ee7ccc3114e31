"""Pauli strings to check matrices, and back."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import in_batch, quote
from jaxstab.errors import InputError

Bits = NDArray[np.bool_]

_LETTERS = np.array(list("IXZY"))
# A leading "i" is a phase only where capitals follow it; "izz" is IZZ.
_PREFIX = re.compile(r"(?P<sign>[-+\N{MINUS SIGN}]?)(?P<phase>i(?=[IXYZ_]*[IXYZ][IXYZ_]*$))?")


def parse_paulis(strings: Any) -> tuple[Bits, Bits, Bits]:
    """(x, z, signs) from a sequence of strings, or from nested sequences for a batch."""
    if isinstance(strings, str):
        raise InputError(f'expected a list of Pauli strings, such as ["XX", "ZZ"], got {strings!r}')
    table = np.array(list(strings) if np.iterable(strings) else strings, dtype=object)
    if table.size == 0 or table.ndim == 0:
        raise InputError(f"expected at least one Pauli string, got {strings!r}")

    rows: list[str] = []
    signs = []
    for index, text in np.ndenumerate(table):
        name = f"generator {index[-1]}{in_batch(index[:-1])}"
        try:
            negative, letters = _parse_string(text, name)
            if rows and len(letters) != len(rows[0]):
                raise InputError(
                    f"{name}, {quote(text)}, has length {len(letters)}, "
                    f"but the first has {len(rows[0])}"
                )
        except InputError as error:
            error.rows = [len(rows)]
            raise
        rows.append(letters)
        signs.append(negative)
    codes = np.frombuffer("".join(rows).encode(), "S1").reshape(*table.shape, -1)
    is_y = codes == b"Y"
    return is_y | (codes == b"X"), is_y | (codes == b"Z"), np.reshape(signs, table.shape)


def format_paulis(x: Any, z: Any, signs: Any) -> Any:
    """Strings such as "-XIZ", in nested lists shaped like `signs`."""
    letters = _LETTERS[np.asarray(x, np.uint8) + 2 * np.asarray(z, np.uint8)]
    characters = np.concatenate([np.where(signs, "-", "+")[..., None], letters], axis=-1)
    return np.ascontiguousarray(characters).view(f"U{characters.shape[-1]}")[..., 0].tolist()


def _parse_string(text: object, name: str) -> tuple[bool, str]:
    if not isinstance(text, str):
        raise InputError(
            f"{name} must be a string, got {text!r}; a batch needs lists of equal length"
        )
    compact = "".join(text.split())
    prefix = _PREFIX.match(compact)
    assert prefix is not None
    if prefix["phase"]:
        raise InputError(
            f"{name}, {quote(text)}, is not Hermitian: its phase must be + or -, not i"
        )
    letters = compact[prefix.end() :]
    if stray := re.search("[^IXYZixyz_]", letters):
        raise InputError(f"{name}, {quote(text)}, has {stray[0]!r}, which is not I, X, Y or Z")
    if not letters:
        raise InputError(f"{name}, {quote(text)}, has no Pauli letters")
    return prefix["sign"] not in ("", "+"), letters.upper()
