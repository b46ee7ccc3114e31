"""The exact values of inner products between stabilizer states."""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from jaxstab.base.types import AnyArray, Shape
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.exact import float_library

# e^(iπk/4), with exact zeros and ones on the axes.
TURNS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]) * np.tile([1, 0.5**0.5], 4)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Overlap(Batch):
    """A magnitude: 0 where `zero` is true, and otherwise 2^(log2_squared / 2).

    Both are arrays of the batch's shape. The integer `log2_squared` is 0 where `zero` is true.
    """

    zero: Array
    log2_squared: Array

    @property
    def shape(self) -> Shape:
        return self.zero.shape

    @property
    def value(self) -> AnyArray:
        """As a NumPy float64, or as JAX's default float when traced."""
        xp = float_library(self)
        halves, odd = xp.divmod(xp.asarray(self.log2_squared), 2)
        return xp.ldexp(xp.where(xp.asarray(self.zero), 0.0, xp.sqrt(1.0 + odd)), halves)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Amplitude(Overlap):
    """An `Overlap` times e^(iπ phase / 4). The phase is from 0 to 7, and 0 where `zero` is true."""

    phase: Array

    @property
    def value(self) -> AnyArray:
        """As a NumPy complex128, or as JAX's default complex type when traced."""
        xp = float_library(self)
        return super().value * xp.asarray(TURNS)[xp.asarray(self.phase)]
