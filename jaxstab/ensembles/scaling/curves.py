"""Means along one parameter, from a run or from any table of means and errors."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.ensembles.results import COLUMNS, Distribution, Point, Results, describe_point
from jaxstab.errors import InputError

# A run; or a DataFrame, a mapping of columns, a structured array, or a mapping for each row.
Means = Results | Mapping[str, Any] | Iterable[Any]

_ROUNDING = 1e-10


class Curve(NamedTuple):
    """`fixed` holds the other swept parameters. An undefined mean or error is nan."""

    fixed: Point
    values: NDArray[Any]
    means: NDArray[np.float64]
    errors: NDArray[np.float64]
    # Empty for a table.
    distributions: list[Distribution]


def list_curves(given: Means, measure: str | None, parameter: str) -> list[Curve]:
    """In the order of their fixed parameters. `measure` may be None if there is only one."""
    if isinstance(given, Results):
        curves = _curves_of_run(given, name_measure(given, measure), parameter)
    else:
        curves = _curves_of_table(_as_rows(given), measure, parameter)
    return list(map(_without_rounding_errors, curves))


def _without_rounding_errors(curve: Curve) -> Curve:
    """The spread of equal floats need not come out as exactly zero."""
    sizes = np.nan_to_num(np.abs(curve.means))
    # A mean of zero may be what is left of floats of the usual size.
    size = np.maximum(sizes, np.median(sizes[sizes > 0]) if sizes.any() else 0)
    return curve._replace(errors=np.where(curve.errors <= _ROUNDING * size, 0, curve.errors))


def name_measure(given: Means, measure: str | None) -> str:
    if not isinstance(given, Results):
        return measure or "the table"
    return _only_measure(list(given.settings["measures"])) if measure is None else measure


def _only_measure(names: list[str]) -> str:
    if len(names) > 1:
        raise InputError(f"there are several measures; name one of {names}")
    return names[0]


def _curves_of_run(results: Results, measure: str, parameter: str) -> list[Curve]:
    if parameter not in (sweep := results.settings["sweep"]):
        raise InputError(f"no parameter {parameter!r} among {list(sweep)}")
    others = [name for name in results._swept() if name != parameter]
    groups = defaultdict(list)
    for found in sorted(results._select(measure, {}), key=lambda d: d.point[parameter]):
        if found.shape:
            first = found[(0,) * len(found.shape)].measure
            raise InputError(f"{measure!r} gives an array; name one entry, as in {first!r}")
        groups[tuple(found.point[name] for name in others)].append(found)
    return [
        Curve(
            dict(zip(others, fixed, strict=True)),
            np.array([d.point[parameter] for d in group]),
            np.array([d.mean for d in group], float),
            np.array([d.standard_error for d in group], float),
            group,
        )
        for fixed, group in sorted(groups.items())
    ]


def _as_rows(table: Any) -> list[Mapping[str, Any]]:
    names = getattr(getattr(table, "dtype", None), "names", None)
    if names or hasattr(table, "columns") or isinstance(table, Mapping):
        names = list(names or getattr(table, "columns", table))
        columns = [list(table[name]) if np.iterable(table[name]) else [] for name in names]
        if len(set(map(len, columns))) > 1:
            lengths = dict(zip(names, map(len, columns), strict=True))
            raise InputError(f"the columns of a table must have one length, got {lengths}")
        table = [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]
    rows = list(table) if np.iterable(table) and not isinstance(table, str) else [table]
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        found = "no rows" if not rows else type(table).__name__
        raise InputError(
            f"results must be of type Results, or a table: a DataFrame, or a dict for each row; "
            f"got {found}"
        )
    return rows


def _curves_of_table(
    rows: list[Mapping[str, Any]], measure: str | None, parameter: str
) -> list[Curve]:
    columns = ("qubits", parameter, "mean", "standard_error", "measure")
    rows = [_with_usual_names(row, columns) for row in rows]
    chosen = [
        (number, row) for number, row in enumerate(rows) if not all(map(_is_empty, row.values()))
    ]
    if not chosen:
        raise InputError("the table has only blank rows")
    if names := list(dict.fromkeys(row["measure"] for _, row in chosen if "measure" in row)):
        wanted = _only_measure(names) if measure is None else measure
        chosen = [(number, row) for number, row in chosen if row.get("measure") == wanted]
        if not chosen:
            raise InputError(f"no measure {wanted!r} among {names}")

    by_size: dict[int, dict[float, int]] = defaultdict(dict)
    for number, row in chosen:
        size, value = (_number(rows, number, name) for name in ("qubits", parameter))
        if not (size >= 1 and size % 1 == 0 and math.isfinite(value)):
            raise InputError(
                f"row {number} needs a whole number of qubits and a finite {parameter}, got "
                f"{row['qubits']!r} and {row[parameter]!r}"
            )
        if (earlier := by_size[int(size)].setdefault(value, number)) != number:
            _refuse_repeat(rows, earlier, number, {"qubits": int(size), parameter: value})

    curves = []
    for size, places in sorted(by_size.items()):
        values = sorted(places)
        means, errors = (
            np.array([_number(rows, places[value], name) for value in values])
            for name in ("mean", "standard_error")
        )
        if (errors < 0).any():
            raise InputError(f"row {places[values[np.argmax(errors < 0)]]} has a negative error")
        curves.append(Curve({"qubits": size}, np.array(values), means, errors, []))
    return curves


def _with_usual_names(row: Mapping[Any, Any], columns: Sequence[str]) -> dict[Any, Any]:
    """A header such as " Standard Error" names the column standard_error, if no other does."""

    def plain(name: Any) -> str:
        return re.sub(r"[\s-]+", "_", str(name).lstrip("\ufeff").strip().lower())

    cells = {name: cell.strip() if isinstance(cell, str) else cell for name, cell in row.items()}
    for column in columns:
        others = (name for name in cells if name not in columns)
        alike = [] if column in cells else [name for name in others if plain(name) == plain(column)]
        if len(alike) > 1:
            raise InputError(f"the columns {alike} could each be {column!r}; rename all but one")
        if alike:
            cells[column] = cells.pop(alike[0])
    return cells


def _is_empty(cell: Any) -> bool:
    """`csv.DictReader` gives the cells past its header as one list."""
    if isinstance(cell, list):
        return all(map(_is_empty, cell))
    return str(cell).strip() in ("", "None", "<NA>", "nan")


def _number(rows: list[Mapping[str, Any]], number: int, name: str) -> float:
    """Text counts, as `csv.DictReader` gives it. An empty cell is nan."""
    row = rows[number]
    if name not in row:
        raise InputError(f"row {number} has no column {name!r}, only {list(row)}")
    try:
        return math.nan if _is_empty(row[name]) else float(row[name])
    except (TypeError, ValueError):
        raise InputError(f"{name} in row {number} is {row[name]!r}, and no number") from None


def _refuse_repeat(rows: list[Mapping[str, Any]], first: int, second: int, point: Point) -> None:
    differing = [
        name
        for name, cell in rows[first].items()
        if name not in COLUMNS and str(cell) != str(rows[second].get(name))
    ]
    advice = f"keep the rows with one value of {differing[0]}" if differing else "combine them"
    raise InputError(f"rows {first} and {second} both have {describe_point(point)}", advice=advice)
