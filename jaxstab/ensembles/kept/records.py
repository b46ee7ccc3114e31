"""Each sample's values, in order: records in memory, or in a file that only grows."""

import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.errors import InputError
from jaxstab.measures.kinds.reading import Reading

_BLOCK_BYTES = 4 << 20

Records = NDArray[np.void]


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
