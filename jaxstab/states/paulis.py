"""Pauli strings to check matrices, and back."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import check_bit_matrix, check_states, in_batch, quote
from jaxstab.errors import InputError
from jaxstab.interop.objects import is_pauli, pauli_rows

Bits = NDArray[np.bool_]

_LETTERS = np.array(list("IXZY"))
# A leading "i" is a phase only where capitals follow it; "izz" is IZZ.
_PREFIX = re.compile(r"(?P<sign>[-+\N{MINUS SIGN}]?)(?P<phase>i(?=[IXYZ_.]*[IXYZ][IXYZ_.]*$))?")
SPARSE = re.compile(r"([-+]?) *((?:[IXYZ]_?[0-9]{1,9}[ *]*)+)", re.IGNORECASE)

# A sign, and the letter on each qubit that has one.
SparseString = tuple[str, dict[int, str]]


def parse_paulis(strings: Any, *, sparse: bool = False) -> tuple[Bits, Bits, Bits]:
    """(x, z, signs) from a sequence of strings, or from nested sequences for a batch.

    With `sparse`, they may all be like X0*Z3, on the qubits from 0 to the last that is named.
    """
    if isinstance(strings, str):
        raise InputError(f'expected a list of Pauli strings, such as ["XX", "ZZ"], got {strings!r}')
    strings = _with_objects_as_text(strings)
    table = np.array(strings, dtype=object)
    if table.size == 0 or table.ndim == 0:
        raise InputError(f"expected at least one Pauli string, got {strings!r}")
    if sparse and SPARSE.fullmatch(str(table.flat[0]).strip()):
        found = parse_sparse([str(text).strip() for text in table.flat])
        size = 1 + max(max(letters) for _, letters in found)
        table = np.array(spell_out(found, size), object).reshape(table.shape)

    _refuse_truncated([text for text in table.flat if isinstance(text, str)])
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


def _with_objects_as_text(strings: Any) -> Any:
    """NumPy would read Stim's and Qiskit's Paulis as lists of codes."""
    if is_pauli(strings):
        return format_paulis(*pauli_rows([strings]))[0]
    if isinstance(strings, str) or not np.iterable(strings):
        return strings
    entries = list(strings)
    if entries and all(map(is_pauli, entries)):
        return format_paulis(*pauli_rows(entries))
    return list(map(_with_objects_as_text, entries))


def parse_sparse(texts: Sequence[str]) -> list[SparseString]:
    strings = []
    for row, text in enumerate(texts):
        if not (match := SPARSE.fullmatch(text)):
            raise InputError(f"{quote(text)} is not a sparse Pauli string such as X0*Z3", [row])
        factors = re.findall(r"([IXYZ])_?([0-9]+)", match[2].upper())
        letters = {int(qubit): letter for letter, qubit in factors}
        if len(letters) < len(factors):
            raise InputError(f"{quote(text)} has two letters for one qubit", [row])
        strings.append((match[1], letters))
    return strings


def spell_out(strings: Sequence[SparseString], size: int, first: int = 0) -> list[str]:
    """With a letter for each of `size` qubits, whose numbers begin at `first`."""
    check_states(size)
    check_bit_matrix((len(strings), size), "the generators")
    spelled = []
    for sign, letters in strings:
        whole = bytearray(b"I" * size)
        for qubit, letter in letters.items():
            whole[qubit - first] = ord(letter)
        spelled.append(sign + whole.decode())
    return spelled


def format_paulis(x: Any, z: Any, signs: Any) -> Any:
    """Strings such as "-XIZ", in nested lists shaped like `signs`."""
    letters = _LETTERS[np.asarray(x, np.uint8) + 2 * np.asarray(z, np.uint8)]
    characters = np.concatenate([np.where(signs, "-", "+")[..., None], letters], axis=-1)
    return np.ascontiguousarray(characters).view(f"U{characters.shape[-1]}")[..., 0].tolist()


def _refuse_truncated(texts: list[str]) -> None:
    """A dot may stand for I, but Qiskit also prints a long string as its start and three dots."""
    strings = ["".join(text.split()).lstrip("+-") for text in texts]
    places = {text.find("...") if text.count(".") == 3 else -1 for text in strings}
    if len(places) != 1 or places == {-1}:
        return
    has_other_identity = any(re.search("[Ii_]", text) for text in strings)
    if has_other_identity or len(strings[0]) > 12:
        raise InputError(
            f"the strings are truncated: each has ... after {min(places)} letters. Write them in "
            "full, as Qiskit's to_labels() does, and if the dots are identities, write III",
            [0],
        )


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
    if stray := re.search("[^IXYZixyz_.]", letters):
        raise InputError(f"{name}, {quote(text)}, has {stray[0]!r}, which is not I, X, Y or Z")
    # Dots stand for I, but dots alone for rows that were left out.
    if not letters.strip("."):
        raise InputError(f"{name}, {quote(text)}, has no Pauli letters")
    return prefix["sign"] not in ("", "+"), letters.upper()
