"""A matrix in any of its formats, and the states that one can stand for."""

import re
from functools import partial

import numpy as np

from jaxstab.algebra.sparse.matrices import is_sparse
from jaxstab.base.checks import as_bits, first_index
from jaxstab.errors import use
from jaxstab.io import arrays
from jaxstab.io.fields import check_fields
from jaxstab.io.rows import Table, build_either_way, state_of_graph, state_of_rows
from jaxstab.io.source import Options, Source
from jaxstab.io.text import alist, numbers
from jaxstab.states.base import State

_SIGN_NAMES = {"sign", "signs", "phase", "r", "s"}
# How tables of codes write the elements ω and ω² of GF(4).
_OMEGA = "[w\N{GREEK SMALL LETTER OMEGA}]"
_OMEGA_SQUARED = rf"{_OMEGA}(\^?2|\*\*2|\N{{SUPERSCRIPT TWO}})|W"


def is_plain_text(source: Source) -> bool:
    return not (arrays.is_binary(source) or arrays.is_matrix_market(source) or is_alist(source))


def is_alist(source: Source) -> bool:
    return source.suffix in (".alist", ".ali") and not arrays.is_binary(source)


def holds_both_checks(source: Source) -> bool:
    return arrays.is_binary(source) and len(arrays.named_arrays(source)) == 2


def read_table(source: Source, d: int | None = None, checks: str = "") -> Table:
    """Bits, or integers modulo `d`. If a file has both a code's matrices, `checks` names one."""
    table = _read_entries(source, d, checks)
    if d is not None and not arrays.is_binary(source):
        has_halves = is_plain_text(source) and names_its_halves(table)
        check_fields(source, d, has_halves and bool((abs(table.entries) < d).all()))
    return table


def _read_entries(source: Source, d: int | None, checks: str = "") -> Table:
    source.skipped.clear()
    if arrays.is_binary(source):
        tables = arrays.read_binary(source, d)
        if len(tables) > 1 and not checks:
            raise source.error(f"it holds a code's Hx and Hz; {use('load_css')}")
        return tables[checks] if len(tables) > 1 else next(iter(tables.values()))
    if arrays.is_matrix_market(source):
        return arrays.read_matrix_market(source, d)
    if not is_alist(source):
        return numbers.read(source, d)
    bits = alist.read(source)
    return Table(bits if d is None else as_bits(bits, "the matrix"))


def read_adjacency(source: Source, options: Options) -> State:
    table = read_table(source, options.dimension)
    if names_its_halves(table):
        raise source.error(
            "a bar or a header divides it into X and Z, so it is no adjacency matrix"
        )
    return build_either_way(
        [source], [table], lambda own: state_of_graph(source, own.entries, options, own.lines)
    )


def read_check_matrix(
    source: Source, options: Options, signed: bool = False, interleaved: bool = False
) -> State:
    table = read_table(source, options.dimension)
    if is_alist(source) and table.entries.shape[0] > table.entries.shape[-1]:
        table = Table(table.entries.T)
    order = _order_of_columns(source, table, signed, interleaved)
    return build_either_way([source], [table], partial(_state_of_table, source, order, options))


def read_gf4(source: Source, options: Options) -> State:
    """A code on qubits, with a generator in each row. 0, 1, ω = 2 and ω² = 3 are I, X, Z and Y."""
    if is_plain_text(source):
        text = re.sub(rf"(?<!\w)({_OMEGA_SQUARED})(?!\w)", "3", source.text)
        digits = Source(source.name, re.sub(rf"\b{_OMEGA}\b", "2", text).encode())
        digits.skipped, digits.notes = source.skipped, source.notes
        source = digits
    table = _read_entries(source, 4)
    if names_its_halves(table):
        raise source.error("a bar or a header divides it into X and Z, so it is not over GF(4)")
    if index := first_index(~np.isin(table.entries, range(4))):
        lines = table.lines[index[0] : index[0] + 1]
        raise source.error(f"it has an entry {table.entries[index]:g}, and not 0 to 3", *lines)

    def build(own: Table) -> State:
        x, z = np.isin(own.entries, (1, 3)), np.isin(own.entries, (2, 3))
        return state_of_rows(source, x, z, None, own.lines, options._replace(dimension=None))

    return build_either_way([source], [table], build)


def names_its_halves(table: Table) -> bool:
    return bool(table.parts or _named_columns(table))


def _state_of_table(source: Source, order: list[int], options: Options, table: Table) -> State:
    size = len(order) // 2
    x, z, rest = (
        table.entries[..., part] for part in np.split(np.array(order, int), [size, 2 * size])
    )
    signs = (rest.toarray() if is_sparse(rest) else rest)[..., 0] if len(order) % 2 else None
    return state_of_rows(source, x, z, signs, table.lines, options)


def _order_of_columns(source: Source, table: Table, signed: bool, interleaved: bool) -> list[int]:
    """The order that puts the columns of X first, then those of Z, and then any sign."""
    width = table.entries.shape[-1]
    size, named = width // 2, _named_columns(table)
    has_sign_first = table.parts == (1, size, size) and size > 1
    fitting_parts = [(), (size, size), (size, size, 1), (size, size + 1)]
    if not has_sign_first and table.parts not in fitting_parts:
        raise source.error(
            f"bars divide it as {table.parts}, but a bar must divide each row into X and Z",
            table.lines[0],
        )
    if width % 2 and not (signed or named or table.parts):
        raise source.error(
            f"[X|Z] needs an even number of columns, but there are {width}", *table.lines[:1]
        )
    if signed and width % 2 == 0:
        raise source.error(f"[X|Z|sign] needs an odd number of columns, but there are {width}")

    if has_sign_first:
        return [*range(1, width), 0]
    if named:
        return named
    if interleaved and not table.parts:
        return [*range(0, width, 2), *range(1, width, 2)]
    return list(range(width))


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
