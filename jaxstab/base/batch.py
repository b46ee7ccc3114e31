"""The base class of states, partitions and results."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

import jax
import numpy as np

from jaxstab.base.checks import is_traced
from jaxstab.base.types import Shape


class Batch(ABC):
    """Indexing and iteration over the batch axes that lead every array of a pytree."""

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    def __getitem__(self, index: Any) -> Self:
        index = index if isinstance(index, tuple) else (index,)
        index = tuple(np.array(i, None if i else int) if isinstance(i, list) else i for i in index)
        if not is_traced(index):
            # NumPy refuses an index out of range, which JAX would silently clamp.
            np.broadcast_to(False, self.shape)[index]
        if not any(i is Ellipsis for i in index):
            index = (*index, Ellipsis)
        ndim = len(self.shape)
        return jax.tree.map(lambda a: a[(*index, *[slice(None)] * (a.ndim - ndim))], self)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"this {type(self).__name__} has no batch axis")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        """For results, which are dataclasses of arrays."""
        cells = (
            [f"shape={self.shape}"]
            if hasattr(next(iter(vars(self).values())), "shape") and self.shape
            else []
        )
        for name, value in vars(self).items():
            if isinstance(value, jax.Array | np.ndarray | np.generic) and not is_traced(value):
                text = np.array2string(np.asarray(value), separator=", ", threshold=8, edgeitems=2)
                value = " ".join(text.split()).replace("[ ", "[")
            cells.append(f"{name}={value}")
        return f"{type(self).__name__}({', '.join(cells)})"

    def __bool__(self) -> bool:
        return self.shape[:1] != (0,)
