"""Cuts the samples of one point into chunks, and has the devices compute them."""

import copy
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.bits.words import WORD_BITS, packed_bytes
from jaxstab.engines.result import InvariantValue
from jaxstab.ensembles import processes
from jaxstab.ensembles.devices import (
    Chunk,
    CountEntangled,
    Devices,
    Draw,
    Parties,
    TakeMeasures,
    Task,
)
from jaxstab.ensembles.host_measures import HostMeasure, HostReader
from jaxstab.ensembles.kept_samples import Field
from jaxstab.ensembles.results import Point
from jaxstab.ensembles.sources.host import HostDraw, HostSource, borrowed_generators
from jaxstab.ensembles.sources.named import call_with_key, data_of
from jaxstab.ensembles.study import Study
from jaxstab.ensembles.traced import Trace, can_be_data, check_function, rehearse
from jaxstab.errors import InputError, collecting_warnings
from jaxstab.measures.logarithms import Reading
from jaxstab.measures.observables import Observable
from jaxstab.runtime.chunks import chunk_bytes
from jaxstab.runtime.paths import to_device
from jaxstab.runtime.transfers import has_accelerator
from jaxstab.states.base import State, dimension_of, size_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import STATE_TYPES
from jaxstab.subgroups.entangled import choose_size

# A user's source is tried at every point, but at length only at the first few.
_THOROUGH_POINTS = 8
_REHEARSED_SAMPLES = 8

_TO_HOST = "To have a run call it on each sample, untraced, wrap it in ensembles.host_measure"

_MAX_SHARE, _MAX_STATES = 4096, 65_536
_SHARE_STEP = 32
# Counting an entry takes some fifty bytes for a moment.
_MAX_ENTRIES = 1 << 23
# Python takes milliseconds for a sample.
_HOST_SHARE = 256
# Bit operations per device and chunk: about a second on a CPU, which bounds what a kill loses.
_SHARE_WORK = 1 << 40
_ACCELERATOR_FACTOR = 16
_COST_TO_DRAW = 8
# For a device that does not say how many it has. An H100 has 132, and a B200 148.
_USUAL_MULTIPROCESSORS = 148


class PointSampler:
    """Computes the samples of one point. Building it raises whatever running it would."""

    def __init__(self, study: Study, point: Point, samples: int, chunk: int | None) -> None:
        source, self._seed = study.source, study.seed
        self._data = data_of(source, study.sweep, point)
        static = tuple(item for item in point.items() if item[0] not in self._data)
        self._draw = Draw(source.draw, static)

        self.host: HostDraw | None = None
        if isinstance(source.own, HostSource):
            self.host = HostDraw(source.own, point, study.seed, study.warnings_given)
            example = self.host.shapes
        elif source.own is not None:
            example = _check_source(study, self._draw)
            self._draw, self._data = _with_floats_as_data(self._draw, study)
        if source.own is None:
            self.state_type, size = source.state_type, source.size(point)
            states_per_sample = source.states_per_sample(point)
            d = point["dimension"] if self.state_type is QuditState else 2
        else:
            self.state_type, size = (
                next(t for t in STATE_TYPES if isinstance(example, t)),
                size_of(example),
            )
            states_per_sample, d = math.prod(example.shape), dimension_of(example)
        study = study.for_type(self.state_type)
        if chunk is None:
            needed = math.ceil(samples / jax.device_count())
            share = choose_share(study, point, self.state_type, size, needed, states_per_sample, d)
        else:
            share = math.ceil(min(chunk, samples) / jax.device_count())
        self._devices = Devices.with_share(share)

        observables = tuple(study.observables.values())
        self.parties = tuple(
            Parties(study.labels(o, size), o.num_parties, study.random_parties) for o in observables
        )
        is_traced = [not observable.measure.needs_host for observable in observables]
        traced = tuple(compress(observables, is_traced))
        parties = tuple(compress(self.parties, is_traced))
        self._measure = TakeMeasures(traced, parties, (size,) * len(traced))
        if self.host:
            states = jax.tree.map(self._for_whole_chunk, self.host.shapes)
        else:
            states = self._devices.result_shapes(self._draw, self._data)
        first_states = functools.cache(lambda: processes.gather(self._states(0)))
        self._unrehearsed = _check_measures(study, size, self.parties, states, first_states)
        # By their places among all measures.
        self._readers = {
            place: HostReader(name, observable, self.parties[place], study.seed, first_states())
            for place, (name, observable) in enumerate(study.observables.items())
            if not is_traced[place]
        }
        examples = list(self._devices.result_shapes(self._measure, states).readings)
        for place, reader in self._readers.items():
            examples.insert(place, reader.example)
        # For each measure that is a multiple of log2 |Z|, that multiple.
        self.values_per_bit = [
            reading.scale if isinstance(reading.z, InvariantValue) else None for reading in examples
        ]
        self.fields = [
            _describe_field(*named) for named in zip(study.observables, examples, strict=True)
        ]
        if chunk is None:
            entries = sum(math.prod(field.shape) for field in self.fields)
            self._devices = Devices.with_share(min(share, most_for_results(entries)))

    def in_chunks_of_at_most(self, chunk: int) -> "PointSampler":
        smaller = copy.copy(self)
        share = min(self._devices.share, math.ceil(chunk / jax.device_count()))
        smaller._devices = Devices.with_share(share)
        return smaller

    def chunks(self, start: int, stop: int) -> Iterator[Chunk]:
        for first in range(start, stop, self._devices.chunk):
            # A short last chunk is computed whole, to reuse the compiled program, and then cut.
            states, cut = self._states(first), itemgetter(slice(stop - first))
            chunk = jax.tree.map(cut, processes.gather(self.compute(first, states)))
            if self._readers:
                states = jax.tree.map(cut, processes.gather(states))
            for place, reader in self._readers.items():
                chunk.readings.insert(place, reader(states, first))
            yield chunk

    def compute(self, first: int, states: State | None = None) -> Chunk:
        """The measures that are traced."""
        states = self._states(first) if states is None else states
        while self._unrehearsed:
            self._unrehearsed.pop()(processes.gather(states))
        measure = self._measure
        if isinstance(states, StabilizerState):
            pairs = zip(measure.observables, measure.parties, strict=True)
            measure = measure._replace(
                kept=tuple(self._count_kept(*pair, first, states) for pair in pairs)
            )
        return self._run(measure, first, states)

    def _count_kept(
        self, observable: Observable, parties: Parties, first: int, states: State
    ) -> int:
        def count() -> int:
            return int(processes.gather(self._run(CountEntangled(parties), first, states)).max())

        cost = observable.measure.cost(dimension_of(states))
        return choose_size(size_of(states), parties.num_parties, cost, count, recompiles=True)

    def _run(self, task: Task, first: int, argument: Any) -> Any:
        return self._devices.run(task, self._seed, first, argument)

    def _states(self, first: int) -> Any:
        if not self.host:
            return self._run(self._draw, first, self._data)
        # Each process draws only the shares of its own devices.
        devices = self._devices
        numbers = first + np.arange(devices.chunk).reshape(-1, devices.share)
        own = [device.process_index == jax.process_index() for device in devices.mesh.devices]

        def place(local: Array) -> Array:
            shape = self._for_whole_chunk(local).shape
            return jax.make_array_from_process_local_data(
                devices.by_sample, np.asarray(local), shape
            )

        return jax.tree.map(place, self.host(numbers[own].ravel().tolist()))

    def _for_whole_chunk(self, array: Array) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct((self._devices.chunk, *array.shape[1:]), array.dtype)


def _describe_field(name: str, shapes: Reading) -> Field:
    first, *others = shapes.logs
    shape = first.shape[1:]
    entries = f"the number of entries in measure {name!r}"
    as_count(math.prod(shape), entries, 1, limits.MEASURE_ENTRIES, "sum over some, or keep fewer")
    dtype = "<f8" if others or jnp.issubdtype(first.dtype, np.floating) else "<i8"
    return Field(dtype, shape, shapes.step, has_sign=shapes.sign is not None)


def _check_source(study: Study, draw: Draw) -> State:
    """Try a user's function at one point, and return the shapes of the state that it gives."""
    arguments: Any = *_first_sample(), {}
    advice = "wrap a function of a NumPy generator in ensembles.host_source"
    is_early = next(study.points_tried) < _THOROUGH_POINTS
    own = study.source.own
    trace = check_function("the source", advice, own, draw.__call__, *arguments, thorough=is_early)
    if is_early and trace.is_new:
        key = jax.random.key(study.seed, impl="threefry2x32")
        sample = partial(call_with_key, own, key, **{"qubits": None} | dict(draw.static))
        rehearse("the source", trace, sample, _REHEARSED_SAMPLES)
    return jax.eval_shape(lambda *given: draw(*given), *arguments)


def _first_sample() -> tuple[Array, Any]:
    return jax.random.key(0, impl="threefry2x32"), np.zeros(1, np.uint32)


def _with_floats_as_data(draw: Draw, study: Study) -> tuple[Draw, dict[str, float]]:
    """Make a user's swept floats data where that changes nothing, so that one program serves."""

    def taking(data: dict[str, Any]) -> Draw:
        return draw._replace(static=tuple(item for item in draw.static if item[0] not in data))

    data: dict[str, float] = {}
    for name, value in draw.static:
        if isinstance(value, float) and len(study.sweep[name]) > 1:
            more = data | {name: value}
            if can_be_data(lambda given: taking(given)(*_first_sample(), given), more):
                data = more
    return taking(data), data


def _check_measures(
    study: Study,
    size: int,
    parties: Sequence[Parties],
    states: Any,
    first_states: Callable[[], State],
) -> list[Callable[[Any], None]]:
    """Try the measures that are a user's functions, once for each number of qubits.

    Returns their rehearsals, which must wait for the first states.
    """
    advice = (
        "draw in the source instead, through ensembles.host_source if need be, or pass "
        "random_parties=True"
    )
    rehearsals: list[Callable[[Any], None]] = []
    for (name, observable), own in zip(study.observables.items(), parties, strict=True):
        if observable.function and (name, size) not in study.measures_tried:
            study.measures_tried.add((name, size))
            state = jax.tree.map(lambda a: jax.ShapeDtypeStruct((1, *a.shape[1:]), a.dtype), states)
            partition = Partition.from_labels(own.labels, own.num_parties)
            call, subject = partial(observable.read, partition=partition), f"measure {name!r}"
            try:
                trace = check_function(subject, advice, observable.function, call, state)
            except InputError as error:
                if not _works_on_host(observable.function, first_states()[0], partition):
                    raise
                raise type(error)(f"{error}. {_TO_HOST}") from error
            if trace.is_new:
                rehearsals.append(partial(_rehearse_measure, subject, trace, observable, partition))
    return rehearsals


def _works_on_host(function: Callable[..., Any], state: State, partition: Partition) -> bool:
    with borrowed_generators(), collecting_warnings():
        try:
            HostMeasure(function)(jax.tree.map(to_device, state), partition)
        # A user's function can fail in any way.
        except Exception:
            return False
    return True


def _rehearse_measure(
    name: str, trace: Trace, observable: Observable, partition: Partition, states: State
) -> None:
    def measure(number: int) -> None:
        assert observable.function is not None
        observable.function(jax.tree.map(to_device, states[number]), partition)

    rehearse(name, trace, measure, min(len(states), _REHEARSED_SAMPLES))


def choose_share(
    study: Study,
    point: Point,
    state_type: type[State],
    size: int,
    needed: int,
    states_per_sample: int = 1,
    d: int = 2,
) -> int:
    """How many of its `needed` samples a device takes at once. All hosts must find the same."""
    costs = [observable.measure.cost(d) for observable in study.observables.values()]
    work = states_per_sample * _bit_operations(state_type, size, costs)
    work += study.source.extra_work(point, study.sweep)
    factor, fewest = 1, 1
    if has_accelerator():
        state_bytes = 4 * size**2 if state_type is QuditState else 2 * packed_bytes(size, size)
        factor, fewest = _ACCELERATOR_FACTOR, _fill_device(states_per_sample * state_bytes)
    most = max(1, factor * min(_MAX_SHARE, _MAX_STATES // states_per_sample))
    most = max(1, min(most, factor * _SHARE_WORK // work))
    needs_host = any(observable.measure.needs_host for observable in study.observables.values())
    if needs_host or isinstance(study.source.own, HostSource):
        most = min(most, _HOST_SHARE)

    # Equal chunks leave the least to throw away from the last.
    chunks = min(math.ceil(needed / most), max(1, needed // fewest))
    share = math.ceil(needed / chunks)
    return share + -share % _SHARE_STEP if share > _SHARE_STEP else share


def _bit_operations(state_type: type[State], size: int, costs: list[int]) -> int:
    """Roughly the work of drawing one state, and of measures with these costs."""
    if state_type is QuditState:
        # An entry takes a word and not a bit, and no tables help.
        return WORD_BITS * (_COST_TO_DRAW + sum(costs)) * size**3
    rows = 2 * size if state_type is MixedState else size
    # Costly measures eliminate large matrices, where tables save most of the operations.
    return (_COST_TO_DRAW + sum(min(cost, 64 + cost // 4) for cost in costs)) * rows**3


def most_for_results(entries: int) -> int:
    """The largest share whose measures, with so many entries for each sample, fit the host."""
    return max(1, _MAX_ENTRIES // entries)


def _fill_device(state_bytes: int) -> int:
    """Two states for each multiprocessor, since a block works on one; or as many as fit."""
    counts = [getattr(device, "core_count", _USUAL_MULTIPROCESSORS) for device in jax.devices()]
    memory = _memory_of_all_hosts() if jax.process_count() > 1 else chunk_bytes()
    return max(1, min(2 * max(counts), memory // state_bytes))


@functools.cache
def _memory_of_all_hosts() -> int:
    return processes.least(chunk_bytes() >> 20) << 20
