"""Kernels that build matrices for an elimination, which on a GPU is CUDA's."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxstab.bits.matrices import select_rows
from jaxstab.bits.words import WORD_BITS, pad_axis
from jaxstab.kernels.portable.forms import reduce_form
from jaxstab.kernels.portable.matrices import transpose
from jaxstab.kernels.portable.rows import rank
from jaxstab.runtime.batching import map_parts
from jaxstab.runtime.paths import take

Elimination = Callable[[Array], Array]


def masked_ranks(
    matrices: Array,
    groups: Array,
    masks: Array,
    most_rows: int | None = None,
    eliminate: Elimination = rank,
) -> Array:
    _, rows, words = matrices.shape
    batch = max(map(len, (matrices, groups, masks)))
    most_rows = rows if most_rows is None else max(1, min(most_rows, rows))

    def rank_copies(masks: Array) -> Array:
        own, copies = take(masks, groups[None, ..., None], axis=2), matrices[None]
        if most_rows < rows:
            kept = own.any(-1).reshape(-1, rows)
            numbers = jnp.broadcast_to(jnp.arange(1, rows + 1, dtype=jnp.int32), kept.shape)
            chosen = select_rows(numbers[..., None], kept, most_rows)
            chosen = chosen.reshape(*own.shape[:2], most_rows, 1) - 1
            own, copies = jnp.where(chosen < 0, 0, take(own, chosen, 2)), take(copies, chosen, 2)
        return eliminate((copies & own).reshape(-1, most_rows, words)).reshape(-1, batch)

    return map_parts(rank_copies, masks.swapaxes(0, 1), batch, 4 * most_rows * words).T


def reduce_constrained_form(
    forms: Array, constraints: Array, eliminate: Elimination = reduce_form
) -> Array:
    """The form [[Q, Cᵀ], [C, 0]]. Variables that it ignores fill Q's last word."""
    words = forms.shape[-1]
    top = jnp.concatenate([pad_axis(forms, 1, WORD_BITS * words), transpose(constraints)], -1)
    return eliminate(jnp.concatenate([top, pad_axis(constraints, -1, top.shape[-1])], 1))
