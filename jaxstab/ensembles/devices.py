"""The tasks that each device does for its share of the samples, and their compiled programs.

A task of named sources and measures equals its like in another run, and is traced once. A task with
a user's function is traced anew in each run, since that function's globals may have changed. But
if the trace is the same as an earlier one, it is not compiled again.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstab.base.types import AnyArray
from jaxstab.ensembles.jaxprs import summarise
from jaxstab.ensembles.results import Point
from jaxstab.measures.logarithms import Reading
from jaxstab.measures.observables import Observable
from jaxstab.runtime import interrupts
from jaxstab.runtime.paths import is_tracing
from jaxstab.runtime.programs import own_compiler_options
from jaxstab.runtime.recent import Recent
from jaxstab.sampling.qubits import numbered_shuffles
from jaxstab.states.base import State
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState
from jaxstab.subgroups.entangled import already_reduced, count_entangled_qubits, keep_qubits

_AXIS = "samples"


class Chunk(NamedTuple):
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


class TakeMeasures(NamedTuple):
    """Each measure has its parties, and the number of qubits to reduce the states to."""

    observables: tuple[Observable, ...]
    parties: tuple[Parties, ...]
    kept: tuple[int, ...]

    def __call__(self, key: Array, numbers: Array, states: Any) -> Chunk:
        readings = []
        for observable, parties, kept in zip(*self, strict=True):
            # A user's function gets one sample at a time.
            batch_ndim = 1 if observable.function else len(states.shape)
            problem = states, parties.partitions(key, numbers, batch_ndim)
            if kept < len(parties.labels):
                problem = keep_qubits(*problem, kept)
            with already_reduced():
                readings.append(observable.read(*problem))
        return Chunk(_hashes(states), readings)


def _hashes(states: State) -> Array:
    words = jnp.concatenate([a.reshape(len(states), -1) for a in jax.tree.leaves(states)], -1)
    odd_weights = 2 * jnp.arange(words.shape[-1], dtype=jnp.uint32) + 1
    return (words * odd_weights).sum(-1, jnp.uint32)


Task = Draw | CountEntangled | TakeMeasures


class _Trace(NamedTuple):
    traced: Any
    # Equal for traces that one compiled program can serve.
    identity: Hashable


_traces: Recent[_Trace] = Recent(32)
# Each compiled program holds memory maps, of which a process may have only so many.
_compiled: Recent[Any] = Recent(48)


class Devices(NamedTuple):
    """All of JAX's devices, of which each takes a `share` of the samples in a chunk."""

    mesh: Mesh
    share: int

    @classmethod
    def with_share(cls, share: int) -> "Devices":
        return cls(Mesh(np.array(jax.devices()), (_AXIS,)), share)

    @property
    def chunk(self) -> int:
        return self.share * self.mesh.size

    @property
    def by_sample(self) -> NamedSharding:
        return NamedSharding(self.mesh, PartitionSpec(_AXIS))

    def result_shapes(self, task: Task, argument: Any) -> Any:
        """Trace a task, and so raise whatever running it would."""
        return self._trace(task, argument).traced.out_info

    def run(self, task: Task, seed: int, first: int, argument: Any) -> Any:
        """What the task gives for the chunk that starts at sample `first`."""
        arguments = np.uint32(seed), np.uint32(first), argument
        if is_tracing():
            return self._jit(task)(*arguments)
        traced, identity = self._trace(task, argument)
        compiled = _compiled.get(identity)
        if compiled is None:
            compiled = _compiled.put(identity, traced.lower().compile(own_compiler_options()))
        return interrupts.finish(lambda: compiled(*arguments))

    def _trace(self, task: Task, argument: Any) -> _Trace:
        leaves, structure = jax.tree.flatten(argument)
        types = tuple(map(_type_of, leaves))
        context = self, structure, types, _jax_settings()
        if known := _traces.get((task, context)):
            return known
        number = jax.ShapeDtypeStruct((), np.uint32)
        traced = self._jit(task).trace(number, number, jax.tree.unflatten(structure, types))
        identity = context, summarise(traced.jaxpr), jax.tree.structure(traced.out_info)
        return _traces.put((task, context), _Trace(traced, identity))

    def _jit(self, task: Task) -> Any:
        """A new function each time, so that JAX's own caches forget it when these tables do."""

        def on_devices(seed: Array, start: Array, argument: Any) -> Any:
            first = start + self.share * lax.axis_index(_AXIS).astype(jnp.uint32)
            key = jax.random.key(seed, impl="threefry2x32")
            return task(key, first + jnp.arange(self.share, dtype=jnp.uint32), argument)

        whole, split = PartitionSpec(), self.by_sample.spec
        specs = whole, whole, whole if isinstance(task, Draw) else split
        # The check on what varies between devices would refuse many a user's own `scan`.
        sharded = jax.shard_map(
            on_devices, mesh=self.mesh, in_specs=specs, out_specs=split, check_vma=False
        )
        shardings = tuple(NamedSharding(self.mesh, spec) for spec in specs)
        return jax.jit(sharded, in_shardings=shardings, out_shardings=self.by_sample)


def forget_programs() -> None:
    _traces.clear()
    _compiled.clear()


def _jax_settings() -> str:
    """Any of them might change a program, but for those that only report on compiling."""
    reporting = ("jax_log_compiles", "jax_explain_cache_misses", "jax_logging_level")
    return repr([value for name, value in jax.config.values.items() if name not in reporting])


def _type_of(leaf: Any) -> jax.ShapeDtypeStruct:
    known = leaf if isinstance(leaf, jax.ShapeDtypeStruct) else jax.typeof(leaf)
    return jax.ShapeDtypeStruct(known.shape, known.dtype, weak_type=known.weak_type)
