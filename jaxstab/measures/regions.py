"""Regions that a user gives as lists of qubits or as masks."""

import itertools
from collections.abc import Iterator, Set
from typing import Any

import numpy as np

from jaxstab.base import checks
from jaxstab.base.checks import as_array, as_integers, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray
from jaxstab.errors import InputError
from jaxstab.states.base import State, require_measurable, size_of


def as_regions(state: State, **regions: Any) -> list[AnyArray]:
    """Boolean masks, (..., V), that are disjoint and broadcast against the state."""
    require_measurable(state)
    masks = {name: _as_mask(qubits, name, size_of(state)) for name, qubits in regions.items()}
    checks.broadcast_batches(state=state.shape, **{name: m.shape[:-1] for name, m in masks.items()})
    for (first, a), (second, b) in itertools.combinations(masks.items(), 2):
        if not is_traced((a, b)) and (index := first_index(a & b)):
            raise InputError(
                f"qubit {index[-1]} is in both {first} and {second}{in_batch(index[:-1])}; "
                "regions must be disjoint"
            )
    return list(masks.values())


def as_order(state: State, order: Any) -> AnyArray:
    """Each qubit once, as int32 (..., V). None stands for 0 … V - 1."""
    require_measurable(state)
    size = size_of(state)
    if order is None:
        return np.arange(size, dtype=np.int32)
    qubits = as_integers(list(order) if isinstance(order, Iterator) else order, "order")
    if qubits.shape[-1:] != (size,):
        raise InputError(f"order must list all {size} qubits, got shape {qubits.shape}")
    checks.broadcast_batches(state=state.shape, order=qubits.shape[:-1])
    if not is_traced(qubits):
        checks.check_qubit_lists(qubits, size, in_batch)
    return qubits.astype(np.int32)


def _as_mask(qubits: Any, name: str, num_qubits: int) -> AnyArray:
    region = as_array(list(qubits) if isinstance(qubits, Set | Iterator) else qubits, name)
    if region.dtype == bool:
        if region.shape[-1:] != (num_qubits,):
            raise InputError(f"a mask needs shape (..., {num_qubits}), got {region.shape}")
        return region
    region = as_integers(region if region.ndim else region[None], name)
    if is_traced(region):
        return (region[..., None] == np.arange(num_qubits)).any(-2)

    checks.check_qubit_lists(region, num_qubits, in_batch, "; a mask must be boolean")
    mask = np.zeros((*region.shape[:-1], num_qubits), bool)
    np.put_along_axis(mask, np.asarray(region), True, axis=-1)
    return mask
