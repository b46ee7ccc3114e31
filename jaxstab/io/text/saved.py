"""The text that `save` writes: a header, and then V rows for each state.

Qubits have a Pauli string in each row, and qudits a row [X|Z]. In a mixed state, identities stand
in for the stabilizers that it lacks, so a line that is lost always shows. Pure states are read back
by `paulis`, since people also write such files themselves.
"""

import math
import re
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np

from jaxstab.algebra.modular import as_dimension
from jaxstab.base.types import Shape
from jaxstab.errors import option
from jaxstab.io.source import Line, Options, Source
from jaxstab.io.text.remarks import SEPARATOR, is_separator
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState, parts_of
from jaxstab.states.paulis import parse_paulis
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import check_qudit_states

VERSION = 1

# The name of each format, by the words that its header has for its states.
_FORMATS = {"states": "paulis", "mixed states": "mixed", "qudit states": "qudits"}
_HEADER = re.compile(
    rf"# jaxstab (?P<title>{'|'.join(_FORMATS)}), version (?P<version>[0-9]{{1,9}})"
    r"(?:: (?P<size>[0-9]{1,9}) (?:qubits|qudits of dimension (?P<d>[0-9]{1,9})), "
    r"shape \((?P<shape>[0-9, ]{0,200})\))?"
)
_MOST_AXES = 16


class Header(NamedTuple):
    size: int
    shape: Shape
    dimension: int


def write(states: State) -> str:
    title, sites, rows = _describe(states)
    header = (
        f"# jaxstab {title}, version {VERSION}: {size_of(states)} {sites}, shape {states.shape}"
    )
    blocks = map("\n".join, np.reshape(rows, (-1, size_of(states))).tolist())
    return "\n".join([header, f"\n{SEPARATOR}\n".join(blocks), ""])


@singledispatch
def _describe(states: Any) -> tuple[str, str, Any]:
    """The header's words for the states and for their sites, and the text of each row."""
    return "states", "qubits", states.to_paulis()


@_describe.register
def _describe_mixed(states: MixedState) -> tuple[str, str, Any]:
    pure, logical = parts_of(states)
    strings = np.where(np.ravel(logical), "+" + "I" * states.num_qubits, np.ravel(pure.to_paulis()))
    return "mixed states", "qubits", strings


@_describe.register
def _describe_qudits(states: QuditState) -> tuple[str, str, Any]:
    x, z = (np.asarray(part).reshape(-1, states.num_qudits) for part in states.to_check_matrix())
    rows = [
        " | ".join(" ".join(map(str, half.tolist())) for half in row)
        for row in zip(x, z, strict=True)
    ]
    return "qudit states", f"qudits of dimension {states.d}", np.array(rows, object)


def fewest_bytes(states: State) -> int:
    """A bound on the length of the text, which is known before it is written."""
    size = size_of(states)
    return (
        math.prod(states.shape) * size * (4 * size if isinstance(states, QuditState) else size + 2)
    )


def format_of(source: Source) -> str | None:
    """The format that a file's header names, if it has one."""
    header = _HEADER.match(source.text)
    return _FORMATS[header["title"]] if header else None


def read_header(source: Source, format: str) -> Header | None:
    """What the header promises, if the file has one for this format."""
    header = _HEADER.match(source.text)
    if header is None or _FORMATS[header["title"]] != format:
        return None
    if int(header["version"]) != VERSION:
        raise source.error(
            f"it has version {header['version']}, but this jaxstab reads {VERSION}", 1
        )
    lengths = re.findall("[0-9]+", header["shape"] or "")
    has_right_sites = (header["d"] is not None) == (format == "qudits")
    has_right_shape = len(lengths) <= _MOST_AXES and all(len(length) <= 9 for length in lengths)
    if not (int(header["size"] or 0) and has_right_sites and has_right_shape):
        raise source.error("the header is damaged", 1)
    return Header(int(header["size"]), tuple(map(int, lengths)), int(header["d"] or 2))


def read_mixed(source: Source, options: Options) -> MixedState:
    if (header := read_header(source, "mixed")) is None:
        raise source.error("it lacks the header that save writes for mixed states", 1)
    if options.purify:
        raise source.error(
            f"it holds mixed states, whose purification is their .purify(); leave out "
            f"{option('purify')}"
        )
    size, shape, _ = header
    lines = _promised_lines(source, shape, size, "strings")
    with source.blamed([line.number for line in lines]):
        if not lines:
            return MixedState.maximally_mixed(size, shape)
        x, z, signs = parse_paulis([line.text for line in lines])
    if x.shape[-1] != size:
        raise source.error(f"the header promises {size} qubits, but there are {x.shape[-1]}", 1)
    with source.blamed([line.number for line in lines]):
        x, z = (part.reshape(*shape, size, size) for part in (x, z))
        return MixedState.from_check_matrix(x, z, signs.reshape(*shape, size))


def read_qudits(source: Source, options: Options) -> QuditState:
    if (header := read_header(source, "qudits")) is None:
        raise source.error("it lacks the header that save writes for qudits", 1)
    size, shape, d = header
    with source.blamed():
        check_qudit_states(size, tuple(max(1, length) for length in shape))
        as_dimension(d)
    if options.dimension not in (None, d):
        wanted = option("dimension", options.dimension)
        raise source.error(f"its qudits have dimension {d}, not {wanted}", 1)
    # With several digits to an entry, a cut inside the very last one would leave no other trace.
    if d > 10 and not source.text.rstrip(" ").endswith("\n"):
        raise source.error("its last line has no line end, so the file may have been cut")

    lines = _promised_lines(source, shape, size, "rows")
    rows = []
    for number, text in lines:
        words = text.replace("|", " ").split()
        is_plain = re.fullmatch(r"[0-9|\s]+", text) and not re.search("[0-9]{6}", text)
        if len(words) != 2 * size or not is_plain:
            raise source.error(f"expected {2 * size} integers modulo {d}", number)
        rows.append(np.array(words, np.uint32))
    x, z = np.split(np.array(rows, np.uint32).reshape(*shape, size, 2 * size), 2, -1)
    with source.blamed([line.number for line in lines]):
        return QuditState.from_check_matrix(x, z, d)


def _promised_lines(source: Source, shape: Shape, size: int, noun: str) -> list[Line]:
    """The lines of a saved batch, which must be `size` for each state that its header promises."""
    has_rows = re.search(r"(?m)^\s*[^#\s]", source.text)
    lines = [line for line in source.lines if not is_separator(line.text)] if has_rows else []
    if len(lines) != math.prod(shape) * size:
        raise source.error(
            f"the header promises {math.prod(shape)} states of {size} {noun}, but there are "
            f"{len(lines)} {noun}",
            1,
        )
    return lines
