"""Cuts the samples of one point into pieces, and has the devices compute them."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxstab.base.checks import as_count
from jaxstab.circuits.operations import zeros
from jaxstab.engines.result import InvariantValue
from jaxstab.ensembles import processes
from jaxstab.ensembles.results import Point
from jaxstab.ensembles.sources.host import HostDraw, HostSource
from jaxstab.ensembles.sources.table import QUDITS
from jaxstab.ensembles.study import Study
from jaxstab.ensembles.tasks import AXIS, CountEntangled, Draw, Measure, Parties, Piece, on_devices
from jaxstab.ensembles.traced import can_be_data, check_function
from jaxstab.measures.named import Observable
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

_MAX_SHARE = 4096
_SHARE_STEP = 32
# Python takes milliseconds for a sample.
_HOST_SHARE = 256
# Bit operations per device and piece: about a second on a CPU, which bounds what a kill loses.
_SHARE_WORK = 1 << 40
_ACCELERATOR_FACTOR = 16
# Dropping unentangled qubits costs a few eliminations, and a compilation for each new size.
_MIN_REDUCED_COST = 256
_MIN_KEPT_QUBITS = 32


class Program:
    """Computes the samples of one point. Building it raises whatever running it would."""

    def __init__(self, study: Study, point: Point, samples: int, piece: int | None) -> None:
        source, self._seed = study.source, np.uint32(study.seed)
        self._data: dict[str, Any] = {name: np.float32(point[name]) for name in source.traced}
        static = tuple(item for item in point.items() if item[0] not in source.traced)
        self._draw, self._mesh = Draw(source.draw, static), Mesh(np.array(jax.devices()), (AXIS,))

        self.host: HostDraw | None = None
        if isinstance(source.own, HostSource):
            self.host = HostDraw(source.own, point, study.seed, study.warnings_given)
            size = self.host.num_qubits
        elif source.own is not None:
            arguments: Any = *_first_sample(), {}
            advice = "wrap a function of a NumPy generator in ensembles.host_source"
            check_function("the source", advice, source.own, self._draw.__call__, *arguments)
            size = jax.eval_shape(self._draw.__call__, *arguments).num_qubits
            self._draw, self._data = _with_floats_as_data(self._draw, study)
        else:
            size = point["qubits"]
        if piece is None:
            self._share = _choose_share(study, point, size, math.ceil(samples / self._mesh.size))
        else:
            self._share = math.ceil(min(piece, samples) / self._mesh.size)

        observables = tuple(study.observables.values())
        self.parties = tuple(
            Parties(study.labels(o, size), o.num_parties, study.random_parties) for o in observables
        )
        self._measure = Measure(observables, self.parties, (size,) * len(observables))
        if self.host:
            states = jax.eval_shape(lambda: zeros(size, self._share * self._mesh.size))
        else:
            states = on_devices.eval_shape(*self._arguments(self._draw, 0), self._data)
        _check_measures(study, size, self.parties, states)
        shapes = on_devices.eval_shape(*self._arguments(self._measure, 0), states)
        # For each measure, whether its number is log2 |Z|.
        self.logarithms = [isinstance(found, InvariantValue) for found in shapes.found]

    def pieces(self, start: int, stop: int) -> Iterator[Piece]:
        for first in range(start, stop, self._share * self._mesh.size):
            # A short last piece is computed whole, to reuse the compiled program, and then cut.
            piece = processes.gather(self.compute(first))
            yield jax.tree.map(itemgetter(slice(stop - first)), piece)

    def compute(self, first: int) -> Piece:
        states = self._states(first)
        kept = list(self._measure.kept)
        for k, observable in enumerate(self._measure.observables):
            is_large = observable.cost >= _MIN_REDUCED_COST and kept[k] >= 2 * _MIN_KEPT_QUBITS
            if is_large and isinstance(states, StabilizerState):
                counts = on_devices(
                    *self._arguments(CountEntangled(self.parties[k]), first), states
                )
                most = max(_MIN_KEPT_QUBITS, int(processes.gather(counts).max()))
                while -(-kept[k] // 2) >= most:
                    kept[k] = -(-kept[k] // 2)
        return on_devices(*self._arguments(self._measure._replace(kept=tuple(kept)), first), states)

    def _states(self, first: int) -> StabilizerState:
        if not self.host:
            return on_devices(*self._arguments(self._draw, first), self._data)
        # Each process draws only the shares of its own devices.
        numbers = first + np.arange(self._mesh.size * self._share).reshape(-1, self._share)
        own = [device.process_index == jax.process_index() for device in self._mesh.devices]
        sharding = NamedSharding(self._mesh, PartitionSpec(AXIS))

        def place(local: Array) -> Array:
            whole = (numbers.size, *local.shape[1:])
            return jax.make_array_from_process_local_data(sharding, np.asarray(local), whole)

        return jax.tree.map(place, self.host(numbers[own].ravel().tolist()))

    def _arguments(self, task: Any, first: int) -> tuple[Any, ...]:
        return task, self._mesh, self._share, self._seed, np.uint32(first)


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


def _check_measures(study: Study, size: int, parties: Sequence[Parties], states: Any) -> None:
    """Try the measures that are a user's functions, once for each number of qubits."""
    advice = (
        "draw in the source instead, through ensembles.host_source if need be, or pass "
        "random_parties=True"
    )
    for (name, observable), own in zip(study.observables.items(), parties, strict=True):
        if observable.function and (name, size) not in study.measures_tried:
            study.measures_tried.add((name, size))
            state = jax.tree.map(lambda a: jax.ShapeDtypeStruct((1, *a.shape[1:]), a.dtype), states)
            partition = Partition.from_labels(own.labels, own.num_parties)
            call = partial(_measure_on, observable, partition)
            check_function(f"measure {name!r}", advice, observable.function, call, state)


def _measure_on(observable: Observable, partition: Partition, states: StabilizerState) -> Any:
    return observable.measure(states, partition)


def _choose_share(study: Study, point: Point, num_qubits: int, needed: int) -> int:
    """Samples per device and piece. Every host must get the same, whatever its cores."""
    costs = [observable.cost for observable in study.observables.values()]
    # Costly measures eliminate large matrices, where tables save most of the operations.
    work = (8 + sum(min(cost, 64 + cost // 4) for cost in costs)) * num_qubits**3
    if study.source.name == "monitored":
        work += as_count(point["depth"], "depth") * num_qubits * (num_qubits + 64) ** 2
    if study.source.name == "network":
        # About V² / 2B measurements, on a register that is a little larger than the state.
        bond_qubits = as_count(point["bond_qubits"], "bond_qubits", minimum=1)
        work += num_qubits**2 * (num_qubits + 64) ** 2 // bond_qubits
    if study.source is QUDITS:
        # An entry takes a word and not a bit, and no tables help.
        work = 32 * (8 + sum(costs)) * num_qubits**3
    factor = 1 if jax.default_backend() == "cpu" else _ACCELERATOR_FACTOR
    most = max(1, min(factor * _MAX_SHARE, factor * _SHARE_WORK // work))
    if isinstance(study.source.own, HostSource):
        most = min(most, _HOST_SHARE)
    # Equal pieces leave the least to throw away from the last.
    share = math.ceil(needed / math.ceil(needed / most))
    return share + -share % _SHARE_STEP if share > _SHARE_STEP else share
