"""Each sample's values: as records in memory or in a file that only grows, and as a table."""

import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.errors import InputError
from jaxstab.measures.logarithms import Reading

_BLOCK_BYTES = 4 << 20

Records = NDArray[np.void]

Columns = dict[str, NDArray[Any]]


class Field(NamedTuple):
    """How one measure is recorded. Its value is exactly `unit` times a number."""

    # As NumPy writes it: "<i8" or "<f8".
    type: str
    shape: Shape
    unit: Fraction
    has_sign: bool


@dataclass(eq=False)
class Samples:
    """The records of one point. Each has `number_k`, and perhaps `sign_k`, for the kth measure."""

    fields: list[Field]
    count: int = 0
    # The CRC-32 of all records so far.
    checksum: int = 0
    # Only the first `count` records of this file belong to the run. A kill may leave more.
    path: Path | None = None
    _in_memory: list[Records] = field(default_factory=list)

    @property
    def dtype(self) -> np.dtype[np.void]:
        parts: list[tuple[str, str, Shape]] = []
        for k, own in enumerate(self.fields):
            parts.append((f"number_{k}", own.type, own.shape))
            if own.has_sign:
                parts.append((f"sign_{k}", "i1", own.shape))
        return np.dtype(parts)

    def as_records(self, readings: Sequence[Reading]) -> Records:
        records = np.zeros(len(readings[0].logs[0]), self.dtype)
        for k, (own, reading) in enumerate(zip(self.fields, readings, strict=True)):
            signs = reading.signs()
            # Adding zero turns -0.0 into 0.0, so that equal runs have equal bytes.
            records[f"number_{k}"] = np.where(signs == 0, 0, reading.numbers()) + 0
            if own.has_sign:
                records[f"sign_{k}"] = signs
        return records

    def write(self, records: Records) -> None:
        """Put them on the disk, after those that count. `add` must follow, in every process.

        The file never gets shorter here. So a second writer of the same run, which has the same
        records for the same places, does no harm.
        """
        assert self.path is not None
        try:
            self.path.touch()
            with open(self.path, "r+b") as file:
                file.seek(self.count * self.dtype.itemsize)
                file.write(records.tobytes())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, f"cannot save {self.path}: {error.strerror}") from None

    def trim(self) -> None:
        """Remove any records past those that count."""
        size = self.count * self.dtype.itemsize
        if self.path and self.path.stat().st_size > size:
            os.truncate(self.path, size)

    def add(self, records: Records) -> None:
        self.count += len(records)
        self.checksum = zlib.crc32(records.tobytes(), self.checksum)
        if self.path is None:
            self._in_memory.append(records)

    def blocks(self) -> Iterator[Records]:
        """All records, a few at a time. A file is known to be whole only once all have come."""
        if self.path is None or self.count == 0:
            yield from self._in_memory or [np.zeros(0, self.dtype)]
            return
        size, checksum = self.dtype.itemsize, 0
        step = max(1, _BLOCK_BYTES // size)
        try:
            with open(self.path, "rb") as file:
                for first in range(0, self.count, step):
                    wanted = min(step, self.count - first) * size
                    if len(content := file.read(wanted)) < wanted:
                        self._refuse(f"it ends before sample {first + len(content) // size}")
                    checksum = zlib.crc32(content, checksum)
                    yield np.frombuffer(content, self.dtype)
        except OSError as error:
            raise InputError(f"cannot read the samples in {self.path}: {error.strerror}") from None
        if checksum != self.checksum:
            self._refuse("its checksum differs")

    def verify(self) -> None:
        for _ in self.blocks():
            pass

    def signs(self, records: Records, k: int) -> NDArray[np.int8]:
        if self.fields[k].has_sign:
            return records[f"sign_{k}"]
        return np.ones(records[f"number_{k}"].shape, np.int8)

    def values(self, records: Records, k: int, exact: bool = False) -> NDArray[Any]:
        """The nearest floats, or Fractions. Where Z ≤ 0 they are nan, or None."""
        found = multiples(records[f"number_{k}"], self.fields[k].unit, exact)
        found[self.signs(records, k) <= 0] = None
        return found

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(
            f"{self.path} is damaged, or belongs to another run: {cause}; it is left as it was"
        )


def multiples(numbers: NDArray[Any], unit: Fraction, exact: bool) -> NDArray[Any]:
    """`unit` × `numbers`, as Fractions, or as floats that are rounded only once."""
    if unit == 1 and not exact:
        return numbers.astype(float)
    distinct, places = np.unique(numbers, return_inverse=True)
    values = [unit * Fraction(number) for number in distinct.tolist()]
    return np.array(values, object if exact else float)[places].reshape(numbers.shape)


class KeptPoint(NamedTuple):
    point: Mapping[str, Any]
    samples: Samples
    # For each measure: its name, any value for each bit of log2 Z, and any names of its entries.
    measures: Sequence[tuple[str, Fraction | None, Sequence[str]]]


def name_entry(measure: str, index: Shape, names: Sequence[str] = ()) -> str:
    return f"{measure}[{','.join(map(str, with_name(index, names)))}]" if index else measure


def with_name(index: Shape, names: Sequence[str]) -> tuple[int | str, ...]:
    """If the entries along the last axis have `names`, one of those ends the index."""
    return (*index[:-1], names[index[-1]]) if names else index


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
    (measure, per_bit, names), field = point.measures[k], point.samples.fields[k]
    parts = [""]
    if field.has_sign:
        parts.append(".sign")
    if per_bit:
        parts.append(".log2")
    for index in np.ndindex(field.shape):
        for part in parts:
            yield name_entry(measure, index, names) + part, part, index


def _parts(point: KeptPoint, records: Any, k: int, exact: bool) -> dict[str, Any]:
    samples, (_, per_bit, _) = point.samples, point.measures[k]
    parts = {"": samples.values(records, k, exact), ".sign": samples.signs(records, k)}
    if per_bit:
        unit = samples.fields[k].unit / per_bit
        parts[".log2"] = multiples(records[f"number_{k}"], unit, exact)
        parts[".log2"][parts[".sign"] == 0] = None
    return parts
