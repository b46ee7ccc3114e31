"""Names for the types of argument that public functions take."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import jax
import numpy.typing as npt

AnyArray = jax.Array | npt.NDArray[Any]
Shape = tuple[int, ...]
# An entropy or a log |Z|, exactly: Σ_p logs[p] log p, with an array of integers for each prime p of
# the dimension. For qubits that is one array, in bits.
Logs = tuple[Any, ...]


class SparseMatrix(Protocol):
    def toarray(self) -> npt.NDArray[Any]: ...


ArrayLike = npt.ArrayLike | SparseMatrix
ShapeLike = int | Sequence[int]
# Qubits by number, (..., k), or a boolean mask, (..., V).
Region = ArrayLike | Iterable[int]
FilePath = str | os.PathLike[str]
# For each set of parties, how many GHZ states of it each state of a batch has lost. Those of two
# parties are Bell pairs.
SplitOff = dict[tuple[int, ...], npt.NDArray[Any]]
