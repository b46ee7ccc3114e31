"""The layout and the fused update that both portable eliminations share."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.bits.words import pad_axis

# Pivot rows applied per pass over the matrix.
PANEL_ROWS = 8
SLOTS: Any = np.arange(PANEL_ROWS, dtype=np.int32)


def batch_last(matrices: Array) -> Array:
    """(batch, rows, words) to (rows, words, batch), padded with zero rows to whole panels."""
    rows = matrices.shape[1]
    return pad_axis(matrices.transpose(1, 2, 0), 0, rows + -rows % PANEL_ROWS)


def panel_tops(matrix: Array) -> Array:
    return jnp.arange(0, len(matrix), PANEL_ROWS, dtype=jnp.int32)


def add_panel(matrix: Array, panel: Array, choices: Array) -> Array:
    """Add panel row k to each matrix row whose entry in `choices` has bit k. All broadcast."""
    for slot in range(len(panel)):
        matrix ^= jnp.where(choices & (1 << slot) != 0, panel[slot], 0)
    return matrix
