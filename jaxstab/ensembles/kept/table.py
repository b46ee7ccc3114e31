"""The kept samples of a run as a table, with a row for each."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.ensembles.kept.records import Samples, multiples
from jaxstab.errors import InputError

Columns = dict[str, NDArray[Any]]


class KeptPoint(NamedTuple):
    point: Mapping[str, Any]
    samples: Samples
    # For each measure: its name, and its value for each bit of log2 Z if it has one.
    measures: Sequence[tuple[str, Fraction | None]]


def name_entry(measure: str, index: Shape) -> str:
    return f"{measure}[{','.join(map(str, index))}]" if index else measure


def list_columns(points: Sequence[KeptPoint]) -> list[str]:
    """Those of all points, whose arrays may differ in shape."""
    by_measure: list[dict[str, None]] = [{} for _ in points[0].measures]
    for point in points:
        for k, names in enumerate(by_measure):
            names |= dict.fromkeys(name for name, _, _ in _columns_of_measure(point, k))
    columns = [*points[0].point, "sample", *(name for names in by_measure for name in names)]
    if len(set(columns)) < len(columns):
        twice = next(name for name in columns if columns.count(name) > 1)
        raise InputError(
            f"the table of samples would have two columns named {twice!r}; give the measure or "
            "the parameter another name"
        )
    return columns


def table_blocks(points: Sequence[KeptPoint], exact: bool) -> Iterator[Columns]:
    """The table, some rows at a time. A cell that does not apply is nan, or None if `exact`."""
    names = list_columns(points)
    for own in points:
        first = 0
        for records in own.samples.blocks():
            count = len(records)
            found = {name: np.full(count, value) for name, value in own.point.items()}
            found["sample"] = first + np.arange(count)
            for k in range(len(own.measures)):
                parts = _parts(own, records, k, exact)
                for name, part, index in _columns_of_measure(own, k):
                    found[name] = parts[part][:, *index]
            missing = np.full(count, None if exact else np.nan)
            yield {name: found.get(name, missing) for name in names}
            first += count


def _columns_of_measure(point: KeptPoint, k: int) -> Iterator[tuple[str, str, Shape]]:
    """Each one's name, which part of a value it holds, and which entry."""
    (measure, per_bit), field = point.measures[k], point.samples.fields[k]
    parts = [""]
    if field.has_sign:
        parts.append(".sign")
    if per_bit:
        parts.append(".log2")
    for index in np.ndindex(field.shape):
        for part in parts:
            yield name_entry(measure, index) + part, part, index


def _parts(point: KeptPoint, records: Any, k: int, exact: bool) -> dict[str, Any]:
    samples, (_, per_bit) = point.samples, point.measures[k]
    parts = {"": samples.values(records, k, exact), ".sign": samples.signs(records, k)}
    if per_bit:
        unit = samples.fields[k].unit / per_bit
        parts[".log2"] = multiples(records[f"number_{k}"], unit, exact)
        parts[".log2"][parts[".sign"] == 0] = None
    return parts
