"""Linear algebra as the shortcuts see it, whatever the dimension and however entries are stored."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.bits.matrices import place_rows, select_rows
from jaxstab.runtime.paths import xp

Words = NDArray[np.uint32]


class Algebra(ABC):
    """Matrices over GF(p), or over the integers modulo a power of p, inside a batched function.

    A matrix is uint32, (batch, rows, words), and a zero word has only zero entries. So whatever
    moves or clears whole rows, as `take_rows` and `keep_rows` do, serves every algebra.
    """

    prime: int
    # The modulus is that power of the prime. With 1, the entries form a field.
    power: int
    # Roughly the time of an elimination, as a multiple of that for as many packed bits.
    cost: int

    @abstractmethod
    def rank(self, matrices: Array) -> Array:
        """The int32 r, (batch,), for which the rows span p^r vectors."""

    @abstractmethod
    def spanning_rows(self, matrices: Array) -> Array:
        """A mask of the fewest rows that span all. In a field, those that add to earlier ones."""

    @abstractmethod
    def reduce_rows(self, matrices: Array) -> tuple[Array, Array]:
        """The rows of the reduced echelon form, in no set order, and the column of each pivot.

        A row without a pivot gets a column past the last.
        """

    @abstractmethod
    def eliminate(self, matrices: Array) -> Array:
        """In a field: rows of the same span that start in different columns, each in its place.

        A row becomes zero exactly if it adds nothing to those before it.
        """

    @abstractmethod
    def first_columns(self, matrices: Array) -> Array:
        """Of each row, the first column that is not zero, or one past the last."""

    @abstractmethod
    def multiply(self, left: Array, right: Array) -> Array:
        """The product, where `right` has a row for each column of `left`."""

    @abstractmethod
    def transpose(self, matrices: Array, width: int) -> Array:
        """Of matrices that have `width` columns."""

    @abstractmethod
    def subtract(self, left: Array, right: Array) -> Array: ...

    @abstractmethod
    def negative(self, matrices: Array) -> Array: ...

    @abstractmethod
    def scale_rows(self, matrices: Array, factors: Array) -> Array:
        """Each row times its own entry of `factors`, which are uint32 residues, (..., rows)."""

    @abstractmethod
    def identity(self, size: int) -> Array: ...

    @abstractmethod
    def column_mask(self, wanted: Array) -> Array:
        """From booleans, (..., width), the words with which `&` keeps just those columns."""

    @abstractmethod
    def count_bytes(self, rows: int, columns: int) -> int: ...

    @abstractmethod
    def store(self, entries: NDArray[Any]) -> Words:
        """On the host: the words that hold these integers, (..., width), once they are reduced."""

    @abstractmethod
    def read(self, words: Words, width: int) -> NDArray[np.unsignedinteger]:
        """On the host: the entries that these words hold."""

    @abstractmethod
    def pair_up(self, form: Words, rows: Words) -> tuple[Words, Words]:
        """On the host: the symplectic Gram-Schmidt process, for an invertible alternating form.

        `form` holds the value for each two `rows`. The results are combinations e_i and f_i of the
        rows, on which the form is 1 for e_i and f_i, and 0 for any two from different pairs. Each
        pair comes from the first row that is left, and its first partner.
        """

    def crossing_form(self, graphs: Array, is_inside: Array) -> Array:
        """The commutators of a graph state's generators within a region, (..., rows) of booleans.

        They are the edges that cross its border, with a sign for their direction.
        """
        region = self.column_mask(is_inside)[..., None, :]
        return xp.where(is_inside[..., None], graphs & ~region, self.negative(graphs & region))

    def span_and_complement(self, matrices: Array, width: int) -> tuple[Array, Array]:
        """Square matrices whose rows span the same space, and its orthogonal complement.

        The first has each reduced row in the place of its pivot. So it is a projection P, and the
        rows of 1 - Pᵀ span the complement. They stand exactly where P has no row. Modulo a higher
        power of p, the rows must span a free module.
        """
        span = place_rows(*self.reduce_rows(matrices), width)
        return span, self.subtract(self.identity(width), self.transpose(span, width))

    def null_space(self, matrices: Array, width: int) -> Array:
        """A basis of {x : M x = 0}, and then zero rows up to `width`."""
        span, complement = self.span_and_complement(matrices, width)
        return select_rows(complement, ~span.any(-1), width)
