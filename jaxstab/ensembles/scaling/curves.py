"""Means along one parameter, from a run or from any table of means and errors."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.ensembles.results import COLUMNS, Distribution, Point, Results, describe_point
from jaxstab.errors import InputError

# A run; or a DataFrame, a mapping of columns, a structured array, or a mapping for each row.
Means = Results | Mapping[str, Any] | Iterable[Any]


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
        return _curves_of_run(given, name_measure(given, measure), parameter)
    return _curves_of_table(_as_rows(given), measure, parameter)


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
    chosen = list(enumerate(rows))
    if names := list(dict.fromkeys(row["measure"] for row in rows if "measure" in row)):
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


def _number(rows: list[Mapping[str, Any]], number: int, name: str) -> float:
    """Text counts, as `csv.DictReader` gives it. An empty cell is nan."""
    row = rows[number]
    if name not in row:
        raise InputError(f"row {number} has no column {name!r}, only {list(row)}")
    try:
        return math.nan if str(row[name]).strip() in ("", "None", "<NA>") else float(row[name])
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
