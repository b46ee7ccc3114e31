"""The eliminations modulo a prime power, and their records.

No modulus is past 2^15, so a residue and two products of residues fit in a word.
"""

import functools
from typing import Any

import numpy as np
from jax import Array

from jaxstab.kernels import dispatch, trials
from jaxstab.kernels.portable import modular
from jaxstab.kernels.records import Kernel, register
from jaxstab.runtime.batching import batched

MATRIX = "uint32[rows, columns]"

register(
    Kernel(
        "eliminate_modulo",
        twin=modular.eliminate_modulo,
        results=lambda matrix, inverses: [(matrix, np.uint32), (matrix[:1], np.int32)],
        trial=trials.residues,
        races={"elimination modulo 9, 96 x 96": (16, 96, 3)},
        has_cuda=True,
    ),
    Kernel(
        "split_form_modulo",
        twin=modular.split_form_modulo,
        results=lambda form, inverses: [(form, np.uint32), ((form[0], 3), np.uint32)],
        trial=functools.partial(trials.residues, symmetric=True),
        races={"Gauss sum modulo 9, 96": (16, 96, 3)},
        has_cuda=True,
    ),
)


@batched(matrices=MATRIX)
def eliminate_modulo(matrices: Array, *, modulus: int) -> tuple[Array, Array]:
    """Forward elimination. Gives the reduced matrices, and the column of each row's pivot.

    A row's pivot is its first invertible entry, which is scaled to 1. The row then clears that
    column from all rows that have no pivot yet. A row without a pivot gets the number `columns`.
    """
    return dispatch.run("eliminate_modulo", matrices, _inverses(modulus))


@batched(forms=MATRIX)
def split_form_modulo(forms: Array, *, modulus: int) -> tuple[Array, Array]:
    """Split invertible blocks [[a, b], [b, c]] off symmetric matrices, by changes of variables.

    If a variable's diagonal entry a is invertible, it goes alone, as the block (a, 0, 1).
    Otherwise it goes with the first variable that an invertible entry b joins it to. Gives the
    matrices that are left, which have no invertible entry, and for each variable the block
    (a, b, c) that it began, or zeros: (..., rows, 3).
    """
    return dispatch.run("split_form_modulo", forms, _inverses(modulus))


@functools.lru_cache(maxsize=64)
def _inverses(modulus: int) -> Any:
    units = np.gcd(np.arange(modulus), modulus) == 1
    return np.array([[pow(a, -1, modulus) if units[a] else 0 for a in range(modulus)]], np.uint32)
