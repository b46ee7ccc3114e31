"""One matrix over GF(p) on the host, for algorithms whose shapes follow the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from jaxstab.algebra.interface import Algebra, Words
from jaxstab.bits.words import WORD_BITS
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.runtime.programs import run_on_host

Indices = NDArray[np.intp]

# Without native kernels each new shape is compiled, so lengths grow to a power of two, from this.
_LEAST_PADDED_LENGTH = 4 * WORD_BITS


@dataclass(frozen=True, eq=False)
class HostMatrix:
    """It has the usual arithmetic, and its rows are indexed as in NumPy. It may have no entries."""

    algebra: Algebra
    words: Words
    width: int

    @classmethod
    def of(cls, algebra: Algebra, entries: NDArray[Any]) -> Self:
        return cls(algebra, algebra.store(entries), entries.shape[1])

    @classmethod
    def zeros(cls, algebra: Algebra, height: int, width: int) -> Self:
        return cls(algebra, np.zeros((height, _count_words(algebra, width)), np.uint32), width)

    @classmethod
    def identity(cls, algebra: Algebra, size: int) -> Self:
        return cls(algebra, run_on_host(algebra.identity, size), size)

    def entries(self) -> NDArray[np.unsignedinteger]:
        return self.algebra.read(self.words, self.width)

    def __len__(self) -> int:
        return len(self.words)

    def __getitem__(self, rows: Any) -> "HostMatrix":
        return self._with(self.words[rows])

    def columns(self, wanted: Any) -> "HostMatrix":
        return self.T[wanted].T

    def any(self) -> bool:
        return bool(self.words.any())

    @property
    def T(self) -> "HostMatrix":
        if not self.any():
            return self.zeros(self.algebra, self.width, len(self))
        padded = self._padded()
        (words,) = run_on_host(self.algebra.transpose, padded.words[None], padded.width)
        return self._cut(words, self.width, len(self))

    def __neg__(self) -> "HostMatrix":
        return self._with(run_on_host(self.algebra.negative, self.words))

    def __sub__(self, other: "HostMatrix") -> "HostMatrix":
        return self._with(run_on_host(self.algebra.subtract, self.words, other.words))

    def __add__(self, other: "HostMatrix") -> "HostMatrix":
        return self - -other

    def __matmul__(self, other: "HostMatrix") -> "HostMatrix":
        assert self.width == len(other)
        if not (self.any() and other.any()):
            return self.zeros(self.algebra, len(self), other.width)
        factors = self._padded().words[None], other._padded().words[None]
        (words,) = run_on_host(self.algebra.multiply, *factors)
        return self._cut(words, len(self), other.width)

    def scaled(self, factors: Any) -> "HostMatrix":
        """Times a residue, or one for each row."""
        factors = np.asarray(factors, np.uint32)
        return self._with(run_on_host(self.algebra.scale_rows, self.words, factors))

    def above_diagonal(self) -> "HostMatrix":
        is_above = np.arange(self.width) > np.arange(len(self))[:, None]
        return self._with(self.words & run_on_host(self.algebra.column_mask, is_above))

    def spanning_rows(self) -> Indices:
        """The rows that are no combination of earlier ones."""
        return np.flatnonzero(self._reduce()[1] < self.width)

    def echelon(self) -> tuple["HostMatrix", Indices]:
        """The reduced echelon form without its zero rows, and the column of each pivot."""
        reduced, pivots = self._reduce()
        order = np.argsort(pivots)[: np.count_nonzero(pivots < self.width)]
        return reduced[order], pivots[order]

    def null_space(self) -> "HostMatrix":
        """A basis of the rows x that have M xᵀ = 0. It depends only on the span of M."""
        reduced, pivots = self.echelon()
        is_free = np.ones(self.width, bool)
        is_free[pivots] = False
        projection = reduced.placed(pivots, self.width)
        return self.identity(self.algebra, self.width)[is_free] - projection.T[is_free]

    def relations(self) -> "HostMatrix":
        """A basis of the rows c that have c M = 0."""
        return self.T.null_space()

    def express(self, targets: "HostMatrix") -> "HostMatrix":
        """Some C that has C M = targets. There must be one."""
        reduced, pivots = stack([self, targets]).T.echelon()
        assert (pivots < len(self)).all(), "a target lies outside the span"
        return reduced.placed(pivots, len(self)).T[len(self) :]

    def inverse(self) -> "HostMatrix":
        return self.express(self.identity(self.algebra, len(self)))

    def modulo(self, other: "HostMatrix") -> "HostMatrix":
        """What is left of each row, once the rows of `other` have cleared their pivots from it."""
        reduced, pivots = other.echelon()
        return self - self.columns(pivots) @ reduced

    def placed(self, places: Any, height: int) -> "HostMatrix":
        """Row i moves to `places[i]`, among rows of zeros."""
        result = self.zeros(self.algebra, height, self.width)
        result.words[places] = self.words
        return result

    def ranks(self, groups: Indices) -> NDArray[np.int32]:
        """Of each group of rows, (groups, rows), in one call."""
        if not self.any():
            return np.zeros(len(groups), np.int32)
        words = self._padded().words[groups]
        shape = _padded_length(len(groups), 1), _padded_length(groups.shape[1], 1), words.shape[2]
        return run_on_host(self.algebra.rank, _pad(words, *shape))[: len(groups)]

    def paired_up(self, form: "HostMatrix") -> tuple["HostMatrix", "HostMatrix"]:
        """As `Algebra.pair_up`, where `form` holds the value for each two of these rows."""
        if not len(self):
            return self, self
        firsts, seconds = self.algebra.pair_up(form.words, self.words)
        return self._with(firsts), self._with(seconds)

    def _reduce(self) -> tuple["HostMatrix", Indices]:
        if not self.any():
            return self, np.full(len(self), self.width)
        (words,), (pivots,) = run_on_host(self.algebra.reduce_rows, self._padded().words[None])
        return self._cut(words, len(self), self.width), pivots[: len(self)]

    def _with(self, words: Words) -> "HostMatrix":
        return HostMatrix(self.algebra, words, self.width)

    def _cut(self, words: Words, height: int, width: int) -> "HostMatrix":
        return HostMatrix(self.algebra, words[:height, : _count_words(self.algebra, width)], width)

    def _padded(self) -> "HostMatrix":
        height, width = _padded_length(len(self)), _padded_length(self.width)
        words = _pad(self.words, height, _count_words(self.algebra, width))
        return HostMatrix(self.algebra, words, width)


def stack(matrices: Sequence[HostMatrix]) -> HostMatrix:
    """The rows of each in turn."""
    first = matrices[0]
    return HostMatrix(first.algebra, np.concatenate([m.words for m in matrices]), first.width)


def split(matrix: HostMatrix, heights: Sequence[int]) -> list[HostMatrix]:
    """The inverse of `stack`."""
    ends = np.cumsum(heights, dtype=int)
    return [matrix[end - height : end] for height, end in zip(heights, ends, strict=True)]


def _count_words(algebra: Algebra, width: int) -> int:
    return algebra.count_bytes(1, width) // 4


def _padded_length(length: int, least: int = _LEAST_PADDED_LENGTH) -> int:
    if select_kernels().instruction_set:
        return length
    return max(least, 1 << (length - 1).bit_length())


def _pad(words: Words, *shape: int) -> Words:
    if words.shape == shape:
        return words
    return np.pad(words, [(0, new - old) for new, old in zip(shape, words.shape, strict=True)])
