"""A CSS code from the files of its X and Z checks."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from jaxstab.algebra.modular import as_dimension
from jaxstab.base.types import FilePath
from jaxstab.errors import Fault, InputError, option, use, warn
from jaxstab.io.matrices import holds_both_checks, is_alist, is_plain_text, read_table
from jaxstab.io.rows import Table, build_either_way, note_shortfall, state_of_checks
from jaxstab.io.source import Options, Source, check_mixed, naming_mixed
from jaxstab.io.unread import refuse_unread_formats
from jaxstab.states.base import State

ALIST_ORDERS = ("rows-first", "columns-first")
# What a comment calls each of a code's matrices.
_HEADINGS = {
    "hx": re.compile(r"(?i)\b[HS]\W?_?x\b|\bx\W*(type\W*)?(check|stab|gen|par|row)|^\W*x\W*$"),
    "hz": re.compile(r"(?i)\b[HS]\W?_?z\b|\bz\W*(type\W*)?(check|stab|gen|par|row)|^\W*z\W*$"),
    "logical": re.compile(r"(?i)\bL_?[xz]\b|\blogical"),
}


def load_css(
    hx_path: FilePath,
    hz_path: FilePath | None = None,
    logical: str | None = None,
    purify: bool = False,
    *,
    alist: str | None = None,
    dimension: int | None = None,
    mixed: bool = False,
) -> Any:
    """The state of a CSS code whose X and Z checks are in the files `hx_path` and `hz_path`.

    `logical` and `purify` are as in `StabilizerState.from_css`. With a `dimension`, the entries are
    integers modulo that, and the result is a QuditState. Sparse matrices that are too large to
    write out, of more than 2^30 bits, give a SparseState. With `mixed`, the result is
    `MixedState.from_css` of the checks.

    Each file is .mtx, .npz, .npy, .mat, .alist or text. One .npz or .mat file may hold both
    matrices, under the names Hx and Hz. An alist file may list rows or columns first. The order in
    which the checks commute is taken; if that does not decide, pass `alist="rows-first"` or
    `"columns-first"`.

    >>> np.save("checks.npy", [[1, 1, 1, 1]])
    >>> js.load_css("checks.npy", "checks.npy", purify=True).num_qubits
    6
    """
    paths = [hx_path] if hz_path is None else [hx_path, hz_path]
    return read_files(Source.open, paths, logical, purify, alist, dimension, mixed)


def read_files(
    open_file: Callable[[FilePath], Source],
    paths: Sequence[FilePath],
    logical: str | None = None,
    purify: bool = False,
    alist: str | None = None,
    dimension: int | None = None,
    mixed: bool = False,
) -> State:
    if alist is not None and not (isinstance(alist, str) and alist in ALIST_ORDERS):
        raise InputError(f'alist must be "rows-first" or "columns-first", got {alist!r}')
    d = None if dimension is None else as_dimension(dimension)
    check_mixed(options := Options(purify, dimension=d, mixed=mixed))
    if mixed and logical is not None:
        raise InputError("logical and mixed each settle the logical qubits; pass only one")
    sources = list(map(open_file, paths))
    state = _read_code(sources, _Request(logical, alist, options))
    for note in (note for source in sources for note in source.notes):
        warn(note)
    return state


def read(source: Source, options: Options) -> State:
    """The format "css" of `load`, which has no option for the logical state."""
    return _read_code([source], _Request(None, None, options, has_logical_option=False))


class _Request(NamedTuple):
    logical: str | None
    alist: str | None
    options: Options
    has_logical_option: bool = True


def _read_code(sources: list[Source], request: _Request) -> State:
    for source in sources:
        refuse_unread_formats(source)
    if len(sources) == 1 and holds_both_checks(sources[0]):
        sources = sources * 2
    tables = [
        _read_checks(source, name, request.options.dimension)
        for source, name in zip(sources, ["hx", "hz"], strict=False)
    ]
    if request.options.dimension is not None and len(tables) == 1 and tables[0].parts:
        raise sources[0].error(
            f"a bar divides it into X and Z, so it does not hold X checks alone; {use('load')}"
        )
    return build_either_way(sources, tables, partial(_build, sources, request))


def _build(sources: list[Source], request: _Request, *tables: Table) -> State:
    hx, *hz = _oriented(sources, tables, request)
    try:
        state = state_of_checks(hx, hz[0] if hz else None, request.logical, request.options)
    except InputError as error:
        message = str(error)
        if error.fault is Fault.LOGICAL_QUBITS and not request.has_logical_option:
            message = (
                f"{error.cause}; pass {option('purify', True)}, or {use('load_css')} with "
                f"{option('logical', 'zero')} or {option('logical', 'plus')}"
            )
        message = str(naming_mixed(InputError(message, fault=error.fault), request.options))
        rows = zip(sources, tables, error.rows, strict=False)
        places = [source.place(table.lines[row : row + 1]) for source, table, row in rows]
        message += "".join(source.describe_skipped() for source in sources)
        raise type(error)(f"{' and '.join(places) or _names(sources)}: {message}") from None
    for source in sources:
        note_shortfall(source, state, hx.shape[-1])
    return state


def _oriented(sources: list[Source], tables: Sequence[Table], request: _Request) -> list[Any]:
    """The matrices, with a check in each row. An alist file may hold the transpose."""
    alist, options = request.alist, request.options
    listed = [table.entries for table in tables]
    turned = [m.T if is_alist(source) else m for source, m in zip(sources, listed, strict=True)]
    if alist is not None:
        return turned if alist == "columns-first" else listed
    if all(map(_are_equal, listed, turned)):
        return listed

    listed_is_code, turned_is_code = (_is_code(options, *checks) for checks in (listed, turned))
    if listed_is_code and turned_is_code:
        raise InputError(
            f"{_names(sources)}: the checks could be on {listed[0].shape[-1]} qubits, with "
            f"{option('alist', 'rows-first')}, or on {turned[0].shape[-1]}, with "
            f"{option('alist', 'columns-first')}"
        )
    if listed_is_code or turned_is_code:
        return listed if listed_is_code else turned
    # Neither is a code, so report the fault for the likelier: the one with more qubits.
    return listed if listed[0].shape[-1] >= turned[0].shape[-1] else turned


def _are_equal(first: Any, second: Any) -> bool:
    """For dense matrices and sparse ones."""
    return first is second or (first.shape == second.shape and not (first != second).sum())


def _names(sources: list[Source]) -> str:
    return " and ".join(source.name for source in dict.fromkeys(sources))


def _read_checks(source: Source, name: str, d: int | None) -> Table:
    table = read_table(source, d, name)
    if table.was_complex:
        over = ", a code over GF(4)" if d is None else ""
        raise source.error(f"complex entries stand for X + iZ{over}; {use('load')}")
    if is_plain_text(source):
        _require_one_matrix(source, table, name)
    return table


def _require_one_matrix(source: Source, table: Table, name: str) -> None:
    """Refuse text in which a comment between the rows begins another of the code's matrices."""
    rows, current = set(table.lines), name
    for number, text in enumerate(source.text.split("\n")[: table.lines[-1]], 1):
        named = [matrix for matrix, heading in _HEADINGS.items() if heading.search(text)]
        if number in rows or not named:
            continue
        if number > table.lines[0] and current not in named:
            raise source.error(
                "this comment begins another matrix of the code; save Hx and Hz in a file each",
                number,
            )
        current = named[0] if len(named) == 1 else current


def _is_code(options: Options, hx: Any, hz: Any = None) -> bool:
    if hz is None:
        return True
    try:
        state_of_checks(hx, hz, "zero", options._replace(purify=False, mixed=False))
    except InputError:
        return False
    return True
