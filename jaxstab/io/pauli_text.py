"""Generators as Pauli strings, whole or sparse. This is also the format that `save` writes."""

import math
import re
from collections.abc import Iterator

import numpy as np

from jaxstab.base.checks import check_bit_matrix, check_states, quote
from jaxstab.base.types import Shape
from jaxstab.circuits import zeros
from jaxstab.errors import InputError
from jaxstab.io.source import Line, Options, Source, require_first_index, require_same_cells
from jaxstab.states.paulis import parse_paulis
from jaxstab.states.state import StabilizerState

VERSION = 1
SEPARATOR = "---"

_HEADER = re.compile(
    r"# jaxstab states, version ([0-9]{1,9})(?:: ([0-9]{1,9}) qubits, shape \(([0-9, ]{0,200})\))?"
)
_SPARSE = re.compile(r"([-+]?) *((?:[IXYZ]_?[0-9]{1,9}[ *]*)+)", re.IGNORECASE)
_LABEL = re.compile(r"^[A-Za-z]\w{0,20} *[=:]")
_PUNCTUATION = str.maketrans(dict.fromkeys("\"'[](){}<>\N{CIRCLED TIMES}", " "))


def write(states: StabilizerState) -> str:
    rows = np.reshape(states.to_paulis(), (-1, states.num_qubits)).tolist()
    header = (
        f"# jaxstab states, version {VERSION}: {states.num_qubits} qubits, shape {states.shape}"
    )
    return "\n".join([header, f"\n{SEPARATOR}\n".join(map("\n".join, rows)), ""])


def has_header(source: Source) -> bool:
    return _HEADER.match(source.text) is not None


def resembles(source: Source) -> bool:
    """Whether most lines begin like Pauli strings. A header such as x0,x1,z0,z1 is one line."""
    starts = [_LABEL.sub("", line.text).translate(_PUNCTUATION) for line in source.lines[:100]]
    letters = sum(bool(re.match(r"[-+ ,;]*[IXYZ_]", text, re.IGNORECASE)) for text in starts)
    return letters > sum(bool(re.match(r"[ ,;\t]*[0-9]", text)) for text in starts)


def read(source: Source, options: Options) -> StabilizerState:
    declared = _read_header(source)
    if declared and 0 in declared[1] and not re.search(r"(?m)^\s*[^#\s]", source.text):
        with source.blamed():
            return zeros(*declared)
    blocks = _split_states(source, options)
    items = _spell_out(source, [item for block in blocks for item in block], options)
    x, z, signs = _parse(source, items)

    shape: Shape = () if len(blocks) == 1 else (len(blocks),)
    if declared:
        size, shape = declared
        if (len(blocks), x.shape[1]) != (math.prod(shape), size):
            raise source.error(
                f"the header promises {math.prod(shape)} states of {size} qubits, but there are "
                f"{len(blocks)} of {x.shape[1]}",
                1,
            )
    # Identities fill up the states that have fewer generators.
    counts = np.array(list(map(len, blocks)))
    present = np.arange(counts.max()) < counts[:, None]
    with source.blamed():
        check_bit_matrix((*present.shape, x.shape[1]), "the generators")
    rows = np.where(present, present.cumsum().reshape(present.shape) - 1, 0).reshape(*shape, -1)
    present = present.reshape(rows.shape)
    bits = x[rows] & present[..., None], z[rows] & present[..., None], signs[rows] & present
    with source.blamed(np.array([item.number for item in items])[rows].ravel().tolist()):
        try:
            return StabilizerState.from_check_matrix(*bits, purify=options.purify)
        except InputError as error:
            if not shape and len(x) >= 2 * x.shape[1] and error.rows:
                advice = f"if these are several states, put a line of {SEPARATOR} between them"
                raise InputError(f"{error}; {advice}", error.rows) from None
            raise


def _read_header(source: Source) -> tuple[int, Shape] | None:
    if not (header := _HEADER.match(source.text)):
        return None
    if int(header[1]) != VERSION:
        raise source.error(f"it has version {header[1]}, but this jaxstab reads {VERSION}", 1)
    if header[2] is None or len(shape := re.findall("[0-9]+", header[3])) > 16:
        raise source.error("the header is damaged", 1)
    return int(header[2]), tuple(map(int, shape))


def _split_states(source: Source, options: Options) -> list[list[Line]]:
    """For each state, its generators' texts and lines."""
    lines = source.lines
    while len(lines) > 1 and _is_title(lines[0].text):
        lines = lines[1:]
    blocks: list[list[Line]] = [[]]
    in_cells: list[Line] = []
    for number, text in lines:
        if re.fullmatch("-{3,}", text.strip(',;" ')):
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
        raise source.error("it holds no Pauli string")
    return blocks


def _is_title(text: str) -> bool:
    """Too unlike a Pauli string to be one with a slip in it."""
    letters = re.findall(r"[^\W\d_]", _LABEL.sub("", text.rstrip(": ")).upper())
    others = [letter for letter in letters if letter not in "IXYZ"]
    has_string = re.search(r"\b[IXYZ_]{3,}\b", text)
    return len(set(others)) > 1 and 2 * len(others) > len(letters) and not has_string


def _split_words(source: Source, cell: Line, num_lines: int, options: Options) -> Iterator[Line]:
    """Spaces may stand between the letters of one string, or between strings."""
    words = re.sub(r"([-+]) +", r"\1", cell.text).split()
    lengths = [len(word.lstrip("+-")) for word in words]
    if any(word[0] in "+-" for word in words[1:]):
        apart = not _SPARSE.match(cell.text)
    elif len(words) == 1 or set(lengths) != {lengths[0]} or lengths[0] == 1:
        apart = False
    elif _SPARSE.match(cell.text) or options.num_qubits is not None:
        apart = options.num_qubits == lengths[0] and not _SPARSE.match(cell.text)
    elif not options.purify and (num_lines == 1 or num_lines >= sum(lengths)):
        # The other reading would have too few generators, or far too many.
        apart = num_lines == 1
    else:
        raise source.error(
            f"{quote(cell.text)} could be {len(words)} strings or one; pass "
            f"num_qubits={lengths[0]} or num_qubits={sum(lengths)}",
            cell.number,
        )
    yield from (Line(cell.number, word) for word in words) if apart else [cell]


def _spell_out(source: Source, items: list[Line], options: Options) -> list[Line]:
    """Sparse strings such as X0*Z3, if the file has those, with a letter for every qubit."""
    if not _SPARSE.fullmatch(items[0].text):
        return items
    rows = []
    for number, text in items:
        if not (match := _SPARSE.fullmatch(text)):
            raise source.error(f"{quote(text)} is not a sparse Pauli string such as X0*Z3", number)
        factors = re.findall(r"([IXYZ])_?([0-9]+)", match[2].upper())
        letters = {int(qubit): letter for letter, qubit in factors}
        if len(letters) < len(factors):
            raise source.error(f"{quote(text)} has two letters for one qubit", number)
        rows.append((number, match[1], letters))
    first = require_first_index(source, *min((min(row[2]), row[0]) for row in rows), options)
    last, line = max((max(row[2]), row[0]) for row in rows)
    size = options.num_qubits or last + 1 - first
    if last - first >= size:
        raise source.error(f"there is no qubit {last}, with num_qubits={size}", line)
    with source.blamed():
        check_states(size)
        check_bit_matrix((len(rows), size), "the generators")

    def spelled(letters: dict[int, str]) -> str:
        string = bytearray(b"I" * size)
        for qubit, letter in letters.items():
            string[qubit - first] = ord(letter)
        return string.decode()

    return [Line(number, sign + spelled(letters)) for number, sign, letters in rows]


def _parse(source: Source, items: list[Line]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with source.blamed([item.number for item in items]):
        return parse_paulis([item.text for item in items])
