"""Linear algebra over GF(2) on packed bits, for any leading batch axes.

A matrix is an array of uint32 words, shape (..., rows, words), with column 0 in the lowest
bit of word 0.
"""

from jaxstab.algebra.linalg import echelon, null_space, rank, reduce_quadratic_form
from jaxstab.bits.words import pack, unpack

__all__ = ["echelon", "null_space", "pack", "rank", "reduce_quadratic_form", "unpack"]
