"""Regions that a user gives as lists of qubits or as masks."""

import itertools
import math
from collections.abc import Callable, Iterator, Set
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.base import checks
from jaxstab.base.checks import as_array, as_integers, first_index, in_batch, is_traced
from jaxstab.base.types import AnyArray, Logs, Shape
from jaxstab.errors import InputError
from jaxstab.runtime.paths import broadcast, is_tracing, to_device
from jaxstab.states.base import State, size_of
from jaxstab.states.verbs import require_state
from jaxstab.subgroups.cuts import longest_list

# So many entries of masks are made at once. Each becomes a label of four bytes.
_MOST_MASK_ENTRIES = 1 << 22


def read_regions(state: State, **regions: Any) -> list[AnyArray]:
    """Each as it was given, a mask (..., V) or a list (..., k). They must be disjoint."""
    require_state(state, "entropy")
    size = size_of(state)
    found = {name: _read_region(qubits, name, size) for name, qubits in regions.items()}
    checks.broadcast_batches(state=state.shape, **{name: r.shape[:-1] for name, r in found.items()})
    for (first, a), (second, b) in itertools.combinations(found.items(), 2):
        if not is_traced((a, b)) and (index := _first_shared(a, b)):
            raise InputError(
                f"qubit {index[-1]} is in both {first} and {second}{in_batch(index[:-1])}; "
                "regions must be disjoint"
            )
    return list(found.values())


def measure_masks(
    measure: Callable[[State, list[AnyArray]], Logs], state: State, regions: list[AnyArray]
) -> Logs:
    """`measure` of the regions as masks. Those of a long batch on one state are made in turn."""
    size, batch = size_of(state), checks.common_shape(*(r.shape[:-1] for r in regions))
    count, step = math.prod(batch), max(1, _MOST_MASK_ENTRIES // size)
    if count <= step or state.shape or is_traced((state, regions)) or is_tracing():
        return measure(state, [_as_mask(region, size) for region in regions])

    whole, found = [np.broadcast_to(r, (*batch, r.shape[-1])) for r in regions], []
    # The last step overlaps the one before, so that one program serves all.
    for start in range(0, count, step):
        first = min(start, count - step)
        chosen = np.unravel_index(np.arange(first, first + step), batch)
        logs = measure(state, [_as_mask(region[chosen], size) for region in whole])
        found.append([np.asarray(exponents)[start - first :] for exponents in logs])
    return tuple(to_device(np.concatenate(own).reshape(batch)) for own in zip(*found, strict=True))


def as_short_lists(state: State, regions: list[AnyArray]) -> list[AnyArray] | None:
    """Lists that are padded with -1, if the regions are small enough for that to be faster."""
    size = size_of(state)
    batch = checks.common_shape(state.shape, *(region.shape[:-1] for region in regions))
    if 0 in batch or any(region.dtype == bool and is_traced(region) for region in regions):
        return None
    lengths = [int(r.sum(-1).max()) if r.dtype == bool else r.shape[-1] for r in regions]
    if sum(lengths) > longest_list(state):
        return None
    # The lists' batch axes get merged, which explicitly sharded axes cannot be.
    arrays = (leaf for leaf in jax.tree.leaves((state, regions)) if isinstance(leaf, jax.Array))
    if any(any(jax.typeof(array).sharding.spec) for array in arrays):
        return None
    # Powers of two, so that a loop over the sizes of regions compiles few programs.
    widths = [1 << max(0, length - 1).bit_length() for length in lengths]
    return [_as_list(r, width, size) for r, width in zip(regions, widths, strict=True)]


def as_order(state: State, order: Any) -> AnyArray:
    """Each qubit once, as int32 (..., V). None stands for 0 … V - 1."""
    require_state(state, "entropy_profile")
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


def _read_region(qubits: Any, name: str, num_qubits: int) -> AnyArray:
    region = as_array(list(qubits) if isinstance(qubits, Set | Iterator) else qubits, name)
    if region.dtype == bool:
        if region.shape[-1:] != (num_qubits,):
            raise InputError(f"a mask needs shape (..., {num_qubits}), got {region.shape}")
        return region
    region = as_integers(region if region.ndim else region[None], name)
    if not is_traced(region):
        checks.check_qubit_lists(region, num_qubits, in_batch, "; a mask must be boolean")
    return region


def _first_shared(a: AnyArray, b: AnyArray) -> Shape | None:
    """A place in the batch, and then a qubit."""
    if _is_mask(a) and _is_mask(b):
        return first_index(a & b)
    batch = checks.common_shape(a.shape[:-1], b.shape[:-1])
    listed, other = (broadcast(r, (*batch, r.shape[-1])) for r in sorted((a, b), key=_is_mask))
    if _is_mask(other):
        is_shared = np.take_along_axis(other, listed, -1)
    else:
        listed = np.sort(np.concatenate([listed, other], -1))
        is_shared = listed[..., 1:] == listed[..., :-1]
    index = first_index(is_shared)
    return None if index is None else (*index[:-1], int(listed[index]))


def _is_mask(region: AnyArray) -> bool:
    return bool(region.dtype == bool)


def _as_mask(region: AnyArray, num_qubits: int) -> AnyArray:
    if region.dtype == bool:
        return region
    if is_traced(region):
        return (region[..., None] == np.arange(num_qubits)).any(-2)
    mask = np.zeros((*region.shape[:-1], num_qubits), bool)
    mask[*np.indices(region.shape, sparse=True)[:-1], region] = True
    return mask


def _as_list(region: AnyArray, width: int, num_qubits: int) -> AnyArray:
    if region.dtype != bool:
        library: Any = jnp if is_traced(region) else np
        narrow = region.astype(np.int32)
        if is_traced(region):
            # It is unchecked, and a wider type must not wrap into the range of the qubits.
            narrow = jnp.where(narrow.astype(region.dtype) == region, narrow, -1)
        padding = [(0, 0)] * (region.ndim - 1) + [(0, width - region.shape[-1])]
        return library.pad(narrow, padding, constant_values=-1) if padding[-1][1] else narrow
    entries, qubits = np.divmod(np.flatnonzero(region), num_qubits)
    lists = np.full((region.size // num_qubits, width), -1, np.int32)
    lists[entries, np.arange(len(entries)) - np.searchsorted(entries, entries)] = qubits
    return lists.reshape(*region.shape[:-1], width)
