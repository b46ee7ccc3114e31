"""Generators as Pauli strings, whole or sparse. This is also the format that `save` writes."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxstab.algebra.sparse.matrices import from_entries
from jaxstab.base.checks import check_bit_matrix, quote
from jaxstab.base.types import Shape
from jaxstab.circuits import zeros
from jaxstab.errors import Fault, InputError, option
from jaxstab.io.rows import is_tableau, state_of_rows
from jaxstab.io.source import (
    Line,
    Options,
    Source,
    require_first_index,
    require_same_cells,
    with_more,
)
from jaxstab.io.text import remarks
from jaxstab.io.text.remarks import SEPARATOR
from jaxstab.io.text.saved import read_header
from jaxstab.states.base import State
from jaxstab.states.paulis import SPARSE, SparseString, parse_paulis, parse_sparse, spell_out

_LABEL = re.compile(r"^(?![IXYZ_]{2,} *[=:])[A-Za-z]\w{0,20} *[=:]")
_PUNCTUATION = str.maketrans(dict.fromkeys("\"'[](){}<>\N{CIRCLED TIMES}", " "))


def resembles(source: Source) -> bool:
    """Whether most lines begin like Pauli strings. A header such as x0,x1,z0,z1 is one line."""
    lines = remarks.without_remark_columns(source)[:100]
    starts = [_LABEL.sub("", line.text).translate(_PUNCTUATION) for line in lines]
    letters = sum(bool(re.match(r"(?i)[-+ ,;.]*[IXYZ_]", text)) for text in starts)
    numbers = sum(bool(re.match(r"[ ,;\t]*-?[0-9]", text)) for text in starts)
    return letters > numbers or remarks.is_printed(source)


def read(source: Source, options: Options) -> State:
    declared = read_header(source, "paulis")
    if declared and 0 in declared.shape and not re.search(r"(?m)^\s*[^#\s]", source.text):
        with source.blamed():
            return zeros(declared.size, declared.shape)
    blocks = _split_states(source, options)
    items = [item for block in blocks for item in block]
    if SPARSE.fullmatch(items[0].text):
        strings, size, first = _read_sparse(source, items, options)
        lines = [item.number for item in items]
        factors = sum(len(letters) for _, letters in strings)
        if len(blocks) == 1 and not declared and source.stays_sparse((len(items), size), factors):
            return state_of_rows(source, *_sparse_rows(strings, size, first), lines, options)
        with source.blamed():
            items = list(map(Line, lines, spell_out(strings, size, first)))
    x, z, signs = _parse(source, items)

    shape: Shape = () if len(blocks) == 1 else (len(blocks),)
    if declared:
        size, shape, _ = declared
        if (len(blocks), x.shape[1]) != (math.prod(shape), size):
            raise source.error(
                f"the header promises {math.prod(shape)} states of {size} qubits, but there are "
                f"{len(blocks)} of {x.shape[1]}",
                1,
            )
    elif shape == (2,) and len(blocks[0]) == len(blocks[1]) and is_tableau(x, z):
        source.notes.append(
            "the file is read as two states, but the first could be the destabilizers of the "
            'second, as CHP prints them; if so, put the lines "destabilizers" and "stabilizers" '
            "above the two"
        )
    # Identities fill up the states that have fewer generators.
    counts = np.array(list(map(len, blocks)))
    present = np.arange(counts.max()) < counts[:, None]
    with source.blamed():
        check_bit_matrix((*present.shape, x.shape[1]), "the generators")
    rows = np.where(present, present.cumsum().reshape(present.shape) - 1, 0).reshape(*shape, -1)
    present = present.reshape(rows.shape)
    bits = x[rows] & present[..., None], z[rows] & present[..., None], signs[rows] & present
    lines = np.array([item.number for item in items])[rows].ravel().tolist()
    try:
        return state_of_rows(source, *bits, lines, options)
    except InputError as error:
        if not shape and len(x) >= 2 * x.shape[1] and error.fault is Fault.INCONSISTENT:
            advice = f"; if these are several states, put a line of {SEPARATOR} between them"
            raise with_more(error, advice) from None
        raise


def _split_states(source: Source, options: Options) -> list[list[Line]]:
    """For each state, its generators' texts and lines."""
    lines = remarks.unwrapped(remarks.without_remark_columns(source))
    lines = remarks.stabilizer_sections(source, lines)
    lines = remarks.between_remarks(source, lines, _is_prose, _could_be_string) or lines
    blocks: list[list[Line]] = [[]]
    in_cells: list[Line] = []
    for number, text in lines:
        if remarks.is_separator(text):
            blocks.append([])
            continue
        cells = re.split("[,;\t]", _LABEL.sub("", text).translate(_PUNCTUATION))
        cells = [cell.strip() for cell in cells if cell.strip()]
        # A spreadsheet may have a cell for each letter.
        if all(re.fullmatch("[-+]?.", cell) for cell in cells):
            cells = ["".join(cells)] if cells else []
            # A cell for the sign may be empty.
            in_cells.append(Line(number, re.sub(r'^"?[-+]"?(?=[,;\t])', "", text)))
        for cell in cells:
            blocks[-1] += _split_words(source, Line(number, cell), len(lines), options)
    require_same_cells(source, in_cells)
    if not (blocks := [block for block in blocks if block]):
        raise source.error("it holds no Pauli string: there are no rows of stabilizers")
    return blocks


def _is_prose(text: str) -> bool:
    """Too unlike a Pauli string to be one with a slip in it."""
    letters = re.findall(
        r"[^\W\d_]", _LABEL.sub("", remarks.without_figures(text).rstrip(": ")).upper()
    )
    others = [letter for letter in letters if letter not in "IXYZ"]
    has_string = re.search(r"\b[IXYZ_]{3,}\b", text)
    return len(set(others)) > 1 and 2 * len(others) > len(letters) and not has_string


def _could_be_string(line: Line, rows: list[Line]) -> bool:
    """Whether it has a sign, or about as many Pauli letters together as a string has."""
    first = next((row.text for row in rows if re.search("(?i)[IXYZ]", row.text)), "")
    cell = _LABEL.sub("", first).translate(_PUNCTUATION).strip()
    if re.search(r"(^|[:=] *)[-+][\w?]", line.text):
        return True
    if SPARSE.match(cell):
        # Below the rows, any numbered letter may be what is left of a factor.
        letter = r"\S" if line.number > rows[0].number else r"\b[IXYZ]"
        return bool(re.search(rf"(?i){letter}_?[0-9]|^\W*\w[0-9]+[ *]+\w[0-9]", line.text))
    # The first line may hold one string in several words, or several strings.
    lengths = [len(word) for word in re.findall(r"[\w.]+", cell)] or [1]
    width = sum(lengths) if max(lengths) == 1 else max(lengths)
    return remarks.holds_row(line.text, width, _count_letters)


def _count_letters(word: str) -> tuple[int, bool]:
    letters = word.lstrip("+-")
    is_damaged = 2 < len(letters) <= 2 * len(re.findall("[IXYZ]", letters))
    is_string = is_damaged or re.fullmatch("(?i)[IXYZ_.]+", letters) is not None
    return len(letters) * is_string, is_string


def _split_words(source: Source, cell: Line, num_lines: int, options: Options) -> Iterator[Line]:
    """Spaces may stand between the letters of one string, or between strings."""
    words = re.sub(r"([-+]) +", r"\1", cell.text).split()
    lengths = [len(word.lstrip("+-")) for word in words]
    if any(word[0] in "+-" for word in words[1:]):
        apart = not SPARSE.match(cell.text)
    elif len(words) == 1 or set(lengths) != {lengths[0]} or lengths[0] == 1:
        apart = False
    elif SPARSE.match(cell.text) or options.num_qubits is not None:
        apart = options.num_qubits == lengths[0] and not SPARSE.match(cell.text)
    elif not options.takes_too_few and (num_lines == 1 or num_lines >= sum(lengths)):
        # The other reading would have too few generators, or far too many.
        apart = num_lines == 1
    else:
        as_one = option("num_qubits", sum(lengths))
        if num_lines < sum(lengths) and not options.takes_too_few:
            as_one += f" with {option('purify', True)}"
        raise source.error(
            f"{quote(cell.text)} could be {len(words)} strings or one; pass "
            f"{option('num_qubits', lengths[0])} or {as_one}",
            cell.number,
        )
    yield from (Line(cell.number, word) for word in words) if apart else [cell]


def _read_sparse(
    source: Source, items: list[Line], options: Options
) -> tuple[list[SparseString], int, int]:
    """Strings such as X0*Z3, the number of qubits, and the number that the first one has."""
    with source.blamed([item.number for item in items]):
        strings = parse_sparse([item.text for item in items])
    rows = [(item.number, letters) for item, (_, letters) in zip(items, strings, strict=True)]
    lowest = min((min(letters), number) for number, letters in rows)
    with_zero = "" if options.takes_too_few else f" with {option('purify', True)}"
    first = require_first_index(source, *lowest, options, with_zero)
    last, line = max((max(letters), number) for number, letters in rows)
    size = options.num_qubits or last + 1 - first
    if last - first >= size:
        raise source.error(f"there is no qubit {last}, with {option('num_qubits', size)}", line)
    return strings, size, first


def _sparse_rows(strings: list[SparseString], size: int, first: int) -> tuple[Any, Any, Any]:
    """x, z and the signs."""
    rows = np.repeat(np.arange(len(strings)), [len(letters) for _, letters in strings])
    qubits = np.array([qubit for _, letters in strings for qubit in letters]) - first
    names = np.array([letter for _, letters in strings for letter in letters.values()])
    has_x, has_z = np.isin(names, ["X", "Y"]), np.isin(names, ["Z", "Y"])
    x, z = (from_entries(rows[has], qubits[has], (len(strings), size)) for has in (has_x, has_z))
    return x, z, np.array([sign == "-" for sign, _ in strings])


def _parse(source: Source, items: list[Line]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with source.blamed([item.number for item in items]):
        return parse_paulis([item.text for item in items])
