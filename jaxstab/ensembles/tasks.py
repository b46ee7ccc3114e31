"""What each device does with its share of a piece: draw states, and measure them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxstab.base.types import AnyArray
from jaxstab.ensembles.results import Point
from jaxstab.measures.kinds.reading import Reading
from jaxstab.measures.named import Observable
from jaxstab.sampling.families import numbered_shuffles
from jaxstab.states.base import State
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import already_reduced, count_entangled_qubits, keep_qubits


class Piece(NamedTuple):
    """For each sample: a hash of its state, and what each measure gave."""

    hashes: AnyArray
    readings: list[Reading]


class Draw(NamedTuple):
    draw: Callable[..., State]
    static: tuple[tuple[str, Any], ...]

    def __call__(self, key: Array, numbers: Array, data: Point) -> State:
        parameters = dict(self.static) | data
        return self.draw(key, parameters.pop("qubits", None), numbers, **parameters)


class Parties(NamedTuple):
    labels: tuple[int, ...]
    num_parties: int
    shuffled: bool

    def partitions(self, key: Array, numbers: Array, batch_ndim: int = 1) -> Partition:
        """All states of one sample share its partition, so it gets their number of batch axes."""
        partition = Partition.from_labels(self.labels, self.num_parties)
        if not self.shuffled:
            return partition
        return numbered_shuffles(key, partition, numbers.reshape(-1, *[1] * (batch_ndim - 1)))


class CountEntangled(NamedTuple):
    parties: Parties

    def __call__(self, key: Array, numbers: Array, states: StabilizerState) -> Array:
        return count_entangled_qubits(
            states, self.parties.partitions(key, numbers, len(states.shape))
        )


class Measure(NamedTuple):
    """Each measure has its parties, and the number of qubits to reduce the states to."""

    observables: tuple[Observable, ...]
    parties: tuple[Parties, ...]
    kept: tuple[int, ...]

    def __call__(self, key: Array, numbers: Array, states: Any) -> Piece:
        readings = []
        for observable, parties, kept in zip(*self, strict=True):
            # A user's function gets one sample at a time.
            batch_ndim = 1 if observable.function else len(states.shape)
            problem = states, parties.partitions(key, numbers, batch_ndim)
            if kept < len(parties.labels):
                problem = keep_qubits(*problem, kept)
            with already_reduced():
                readings.append(observable.measure(*problem))
        return Piece(_hashes(states), readings)


def _hashes(states: State) -> Array:
    words = jnp.concatenate([a.reshape(len(states), -1) for a in jax.tree.leaves(states)], -1)
    odd_weights = 2 * jnp.arange(words.shape[-1], dtype=jnp.uint32) + 1
    return (words * odd_weights).sum(-1, jnp.uint32)


Task = Draw | CountEntangled | Measure
