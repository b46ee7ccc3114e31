"""A matrix in any of its formats, and the states that one can stand for."""

import re

import numpy as np

from jaxstab.io import alist, arrays, matrix_text
from jaxstab.io.matrix_text import Table
from jaxstab.io.source import Options, Source
from jaxstab.states.state import StabilizerState

_SIGN_NAMES = {"sign", "signs", "phase", "r", "s"}


def is_plain_text(source: Source) -> bool:
    return not (arrays.is_binary(source) or arrays.is_matrix_market(source) or is_alist(source))


def is_alist(source: Source) -> bool:
    return source.suffix in (".alist", ".ali") and not arrays.is_binary(source)


def read_table(source: Source) -> Table:
    if arrays.is_binary(source):
        return arrays.read_binary(source)
    if arrays.is_matrix_market(source):
        return arrays.read_matrix_market(source)
    return Table(alist.read(source)) if is_alist(source) else matrix_text.read(source)


def read_adjacency(source: Source, options: Options) -> StabilizerState:
    table = read_table(source)
    if table.parts or _named_columns(table):
        raise source.error(
            "a bar or a header divides it into X and Z, so it is no adjacency matrix"
        )
    with source.blamed(table.lines):
        return StabilizerState.from_graph(table.bits)


def read_check_matrix(source: Source, options: Options, signed: bool = False) -> StabilizerState:
    table = read_table(source)
    width = table.bits.shape[-1]
    if is_alist(source) and table.bits.shape[0] > width:
        table, width = Table(table.bits.T), len(table.bits)
    size, order = width // 2, _named_columns(table)
    if table.parts == (1, size, size) and size > 1:
        order = [*range(1, width), 0]
    elif table.parts not in [(), (size, size), (size, size, 1), (size, size + 1)]:
        raise source.error(f"bars divide it as {table.parts}, not as X and Z", table.lines[0])
    if width % 2 and not (signed or order or table.parts):
        raise source.error(
            f"[X|Z] needs an even number of columns, but there are {width}; if the last holds "
            'signs, pass format="signed-check-matrix", and for X checks alone use load_css',
            *table.lines[:1],
        )
    if signed and width % 2 == 0:
        raise source.error(f"[X|Z|sign] needs an odd number of columns, but there are {width}")
    x, z, signs = np.split(table.bits[..., order or slice(None)], [size, 2 * size], -1)
    with source.blamed(table.lines):
        negative = signs[..., 0] if width % 2 else None
        return StabilizerState.from_check_matrix(x, z, negative, purify=options.purify)


def _named_columns(table: Table) -> list[int]:
    """The order that puts X, Z and any sign in place, if a header names them as x0, z0, …."""
    keys = []
    for name in table.names:
        if match := re.fullmatch("([xz])_?([0-9]{1,9})", name):
            keys.append(("xz".index(match[1]), int(match[2])))
        elif name in _SIGN_NAMES:
            keys.append((2, 0))
    x, z = (sorted(qubit for part, qubit in keys if part == wanted) for wanted in (0, 1))
    if x != z or len(set(keys)) != len(table.names):
        return []
    return sorted(range(len(keys)), key=keys.__getitem__)
