"""The exact value of a multi-invariant."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.batching import Batch
from jaxstab.checks import AnyArray, Shape, is_traced


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class InvariantValue(Batch):
    """Z = sign · 2^log2, exactly. Both are integer arrays of the batch's shape.

    `sign` is -1, 0 or 1, and `log2` is 0 where Z = 0.
    """

    sign: Array
    log2: Array

    @property
    def shape(self) -> Shape:
        return self.sign.shape

    @property
    def value(self) -> AnyArray:
        """Z as a float, which underflows to 0 where `sign` and `log2` stay exact.

        It is a NumPy float64, down to 2^-1074. When traced it is JAX's default float, down to
        2^-126 in 32-bit mode.
        """
        if is_traced(self):
            return jnp.ldexp(self.sign.astype(float), self.log2)
        return np.ldexp(np.asarray(self.sign, np.float64), np.asarray(self.log2))
