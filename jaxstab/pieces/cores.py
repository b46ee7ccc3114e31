"""The cores of a batch of states, for work that would cost much more on the whole states."""

import math
import operator
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxstab.algebra.host import HostMatrix, Indices, stack
from jaxstab.algebra.modular import is_prime
from jaxstab.base.checks import common_shape, is_traced
from jaxstab.base.types import Shape, SplitOff
from jaxstab.kernels.dispatch import select_kernels
from jaxstab.pieces.ghz_states import take_ghz_states
from jaxstab.pieces.remainder import Remainder, halves_of, state_on_device
from jaxstab.runtime import transfers
from jaxstab.runtime.chunks import round_up
from jaxstab.runtime.paths import GPU_SPEED, eager_if_known, on_cpu, on_host
from jaxstab.states.base import dimension_of, size_of
from jaxstab.states.partition import Partition, gather_counts
from jaxstab.states.problem import PureState, algebras_of
from jaxstab.subgroups.entangled import entangled_graph

# Work is a time, in which an elimination of V × V bits counts as V³. To find one core takes as long
# as so many eliminations of its state. For each party, Python adds the time of one of so many rows.
_COST_TO_SPLIT, _ROWS_FOR_EACH_PARTY = 400, 5000
# Without native kernels, each new shape on the way is compiled.
_PORTABLE_ROWS_FOR_EACH_PARTY = 15_000
# The blocks of a GPU that share one large matrix do the work of about so many CPU cores.
_SPEED_OF_ONE_STATE = 32
# Splitting must save so many times its cost. An attempt on a state that has nothing to split off
# takes a tenth as long, so it wastes at most a twentieth of the work.
_LEAST_GAIN = 2


class Cores(NamedTuple):
    state: Any
    partition: Partition
    split_off: SplitOff


def find_cores(
    state: PureState, partition: Partition, cost: float, most_parties: int | None = None
) -> Cores | None:
    """The states without their GHZ states of up to `most_parties`, or None unless that pays.

    The work to come is `cost` eliminations of the entangled qubits, for each entry of the batch.
    All cores are filled up to one size with qubits in |0>, so the first that is too large ends the
    attempt. States that are traced or sharded stay as they are, and so do composite dimensions.
    """
    batch, size = np.broadcast_shapes(state.shape, partition.shape), size_of(state)
    pays, entries = partial(_pays, state, partition, cost), math.prod(batch)
    if not (entries and pays(size, 0) and _suits_host(state, partition)):
        return None

    cores: list[tuple[HostMatrix, Indices]] = []
    counts, most_entangled, most_left = [], 0, round_up(1)
    with eager_if_known():
        for entry in _each_entry((state, partition), batch):
            graph, labels = entangled_graph(*entry)
            if not pays(most_entangled := max(most_entangled, len(labels)), 0):
                return None
            columns = stack([HostMatrix.identity(graph.algebra, len(labels)), graph])
            remainder = Remainder(columns, labels, partition.num_parties)
            found = take_ghz_states(remainder, most_parties)
            most_left = max(most_left, round_up(sum(remainder.sizes)))
            is_last = len(cores) + 1 == entries
            if most_left >= size or not (is_last or pays(most_entangled, most_left)):
                return None
            counts.append({copies.parties: copies.number for copies in found})
            cores.append((remainder.as_state()[0], remainder.labels))

        filled = (_fill_up(*core, most_left) for core in cores)
        x, z, labels = (np.reshape(a, batch + a[0].shape) for a in zip(*filled, strict=True))
        parties = Partition.from_labels(labels, partition.num_parties)
        return Cores(state_on_device(graph.algebra, x, z), parties, gather_counts(counts, batch))


def may_pay(state: PureState, partition: Partition, cost: float) -> bool:
    """Whether `find_cores` would make an attempt, before work of this `cost`."""
    return _pays(state, partition, cost, size_of(state), 0)


def _pays(state: PureState, partition: Partition, cost: float, before: int, after: int) -> bool:
    """Whether to split one state, if that takes it from and to so many qubits."""
    has_kernels, slowness = select_kernels().instruction_set, algebras_of(state)[0].cost
    rows = _ROWS_FOR_EACH_PARTY if has_kernels else _PORTABLE_ROWS_FOR_EACH_PARTY
    to_split = slowness * _COST_TO_SPLIT * before**3 + partition.num_parties * rows**3
    saved = slowness * cost * (before**3 - after**3)
    if not on_cpu():
        # A GPU does the work sooner if the batch fills it, while cores are still found on the host.
        states = math.prod(common_shape(state.shape, partition.shape))
        saved /= min(GPU_SPEED, max(states, _SPEED_OF_ONE_STATE))
    return saved >= _LEAST_GAIN * to_split


def _suits_host(state: PureState, partition: Partition) -> bool:
    if is_traced((state, partition)) or on_host() or not is_prime(dimension_of(state)):
        return False
    arrays = jax.tree.leaves((state, partition))
    return all(len(a.sharding.device_set) == 1 for a in arrays if isinstance(a, jax.Array))


def _each_entry(problem: tuple[Any, Partition], batch: Shape) -> Iterator[tuple[Any, Partition]]:
    """In NumPy, each as a batch of one."""

    def broadcast(tree: Any) -> Any:
        arrays, structure = jax.tree.flatten(tree)
        wide = (
            np.broadcast_to(a, batch + a.shape[len(tree.shape) :]) for a in transfers.fetch(arrays)
        )
        return jax.tree.unflatten(structure, wide)

    whole = tuple(map(broadcast, problem))
    for index in np.ndindex(batch):
        yield jax.tree.map(operator.itemgetter((*index, None)), whole)


def _fill_up(columns: HostMatrix, labels: Indices, size: int) -> tuple[Any, Any, Indices]:
    """x, z and the labels, with more qubits in |0>, in party 0."""
    own, added = np.arange(len(labels)), np.arange(len(labels), size)
    generators = columns.placed(np.concatenate([own, size + own]), 2 * size).T
    zs = HostMatrix.identity(columns.algebra, 2 * size)[size + added]
    return *halves_of(stack([generators, zs]).T), np.pad(labels, (0, len(added)))
