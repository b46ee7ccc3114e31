"""The entanglement entropy of a region."""

from collections.abc import Iterator, Set
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.batching import map_batch
from jaxstab.checks import (
    AnyArray,
    as_array,
    as_integers,
    broadcast_batches,
    first_index,
    in_batch,
    is_traced,
    require_type,
)
from jaxstab.errors import InputError
from jaxstab.states.generators import Generators
from jaxstab.states.state import StabilizerState
from jaxstab.states.subgroups import region_entropy, region_piece


def entropy(state: StabilizerState, qubits: Any) -> Array:
    """S(R) = |R| - log2 |G_R|, in bits, as int32 (...). Every Rényi entropy has this value.

    `qubits` lists the region, (..., k), or is a boolean mask, (..., V). Its batch axes
    broadcast against the state's.

    >>> bell = js.StabilizerState.from_paulis(["XXI", "ZZI", "IIZ"])
    >>> int(js.entropy(bell, [0])), js.entropy(bell, [[0, 1], [1, 2]]).tolist()
    (1, [0, 1])
    """
    require_type(state, StabilizerState, "state")
    region = _as_mask(qubits, state.num_qubits)
    broadcast_batches(state=state.shape, qubits=region.shape[:-1])
    return _entropy(state._generators, region)


@jax.jit
def _entropy(generators: Generators, region: Array) -> Array:
    return map_batch(region_entropy, [*generators[:2], region], [2, 2, 1], region_piece(generators))


def _as_mask(qubits: Any, num_qubits: int) -> AnyArray:
    region = as_array(list(qubits) if isinstance(qubits, Set | Iterator) else qubits, "qubits")
    if region.dtype == bool:
        if region.shape[-1:] != (num_qubits,):
            raise InputError(f"a mask needs shape (..., {num_qubits}), got {region.shape}")
        return region
    region = as_integers(region if region.ndim else region[None], "qubits")
    if is_traced(region):
        return (region[..., None] == np.arange(num_qubits)).any(-2)

    if index := first_index((region < 0) | (region >= num_qubits)):
        raise InputError(
            f"there is no qubit {region[index]}{in_batch(index[:-1])}: "
            f"the state has qubits 0..{num_qubits - 1}"
        )
    ordered = np.sort(region)
    if index := first_index(np.diff(ordered) == 0):
        raise InputError(
            f"qubit {ordered[index]} is listed twice{in_batch(index[:-1])}; a mask must be boolean"
        )
    mask = np.zeros((*region.shape[:-1], num_qubits), bool)
    np.put_along_axis(mask, ordered, True, axis=-1)
    return mask
