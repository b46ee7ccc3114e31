"""Qudit states as `save` writes them: a header, and then the rows [X|Z] of each state."""

import math
import re

import numpy as np

from jaxstab.algebra.modular import as_dimension
from jaxstab.errors import option
from jaxstab.io.source import Options, Source
from jaxstab.io.text.layouts import SEPARATOR, promised_lines
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.qudits.validation import check_qudit_states

VERSION = 1

_HEADER = re.compile(
    r"# jaxstab qudit states, version (?P<version>[0-9]{1,9})"
    r"(?:: (?P<size>[1-9][0-9]{0,8}) qudits of dimension (?P<d>[0-9]{1,9}), "
    r"shape \((?P<shape>(?:[0-9]{1,9}(?:, ?|(?=\)))){0,16})\))?"
)


def write(states: QuditState) -> str:
    size = states.num_qudits
    header = (
        f"# jaxstab qudit states, version {VERSION}: {size} qudits of dimension {states.d}, "
        f"shape {states.shape}"
    )
    x, z = (np.reshape(np.asarray(part), (-1, size, size)) for part in states.to_check_matrix())
    blocks = ["\n".join(map(_row, own_x, own_z)) for own_x, own_z in zip(x, z, strict=True)]
    return "\n".join([header, f"\n{SEPARATOR}\n".join(blocks), ""])


def fewest_bytes(states: QuditState) -> int:
    """A bound on the length of the text, which is known before it is written."""
    return math.prod(states.shape) * 4 * states.num_qudits**2


def has_header(source: Source) -> bool:
    return _HEADER.match(source.text) is not None


def read(source: Source, options: Options) -> QuditState:
    size, d, shape = _read_header(source)
    if options.dimension not in (None, d):
        wanted = option("dimension", options.dimension)
        raise source.error(f"its qudits have dimension {d}, not {wanted}", 1)
    # With several digits to an entry, a cut inside the very last one would leave no other trace.
    if d > 10 and not source.text.rstrip(" ").endswith("\n"):
        raise source.error("its last line has no line end, so the file may have been cut")

    lines = promised_lines(source, shape, size, "rows")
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


def _row(x: np.ndarray, z: np.ndarray) -> str:
    return " | ".join(" ".join(map(str, half.tolist())) for half in (x, z))


def _read_header(source: Source) -> tuple[int, int, tuple[int, ...]]:
    header = _HEADER.match(source.text)
    if header is None:
        raise source.error("it lacks the header that save writes for qudits", 1)
    if int(header["version"]) != VERSION:
        message = f"it has version {header['version']}, but this jaxstab reads {VERSION}"
        raise source.error(message, 1)
    if header["size"] is None:
        raise source.error("the header is damaged", 1)
    size, shape = int(header["size"]), tuple(map(int, re.findall("[0-9]+", header["shape"])))
    with source.blamed():
        check_qudit_states(size, tuple(max(1, length) for length in shape))
        return size, as_dimension(int(header["d"])), shape
