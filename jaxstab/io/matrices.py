"""A matrix in any of its formats, and the states that one can stand for."""

import re

import numpy as np

from jaxstab.io import arrays
from jaxstab.io.rows import state_of_rows
from jaxstab.io.source import Options, Source
from jaxstab.io.text import alist, numbers
from jaxstab.io.text.numbers import Table
from jaxstab.states.state import StabilizerState

_SIGN_NAMES = {"sign", "signs", "phase", "r", "s"}


def is_plain_text(source: Source) -> bool:
    return not (arrays.is_binary(source) or arrays.is_matrix_market(source) or is_alist(source))


def is_alist(source: Source) -> bool:
    return source.suffix in (".alist", ".ali") and not arrays.is_binary(source)


def holds_both_checks(source: Source) -> bool:
    return arrays.is_binary(source) and len(arrays.read_binary(source)) == 2


def read_table(source: Source, checks: str = "") -> Table:
    """Of a file that has both of a code's matrices, `checks` names the one to take."""
    source.skipped.clear()
    if arrays.is_binary(source):
        tables = arrays.read_binary(source)
        if len(tables) > 1 and not checks:
            raise source.error("it holds a code's Hx and Hz; use load_css")
        return tables[checks] if len(tables) > 1 else next(iter(tables.values()))
    if arrays.is_matrix_market(source):
        return arrays.read_matrix_market(source)
    return Table(alist.read(source)) if is_alist(source) else numbers.read(source)


def read_adjacency(source: Source, options: Options) -> StabilizerState:
    table = read_table(source)
    if names_its_halves(table):
        raise source.error(
            "a bar or a header divides it into X and Z, so it is no adjacency matrix"
        )
    with source.blamed(table.lines):
        return StabilizerState.from_graph(table.bits)


def read_check_matrix(
    source: Source, options: Options, signed: bool = False, interleaved: bool = False
) -> StabilizerState:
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
            f"[X|Z] needs an even number of columns, but there are {width}", *table.lines[:1]
        )
    if signed and width % 2 == 0:
        raise source.error(f"[X|Z|sign] needs an odd number of columns, but there are {width}")
    if interleaved and not (order or table.parts):
        order = [*range(0, width, 2), *range(1, width, 2)]
    x, z, signs = np.split(table.bits[..., order or slice(None)], [size, 2 * size], -1)
    return state_of_rows(source, x, z, signs[..., 0] if width % 2 else None, table.lines, options)


def names_its_halves(table: Table) -> bool:
    return bool(table.parts or _named_columns(table))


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
