"""Measures in plain Python, which are called once for each sample and never traced."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import jax
import numpy as np

from jaxstab.engines.qudit_values import QuditValue
from jaxstab.engines.result import InvariantValue
from jaxstab.ensembles import processes
from jaxstab.ensembles.devices import Parties
from jaxstab.ensembles.sources.host import borrowed_generators, seed_generators
from jaxstab.errors import InputError
from jaxstab.measures.logarithms import Reading, log_of
from jaxstab.measures.observables import Observable
from jaxstab.runtime.paths import to_device
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition

# A source's generators have the first of a sample's seeds, so a measure's have the second.
_STREAM_OF_MEASURES = 1
# Up to here, a float holds every integer.
_LARGEST_INTEGER = 2**53


@dataclass(frozen=True)
class HostMeasure:
    function: Callable[..., Any]

    def __call__(self, state: State, partition: Partition) -> Reading:
        """Numbers become float64, since one sample may give 0 and the next 0.5."""
        result = self.function(state, partition)
        if isinstance(result, InvariantValue | QuditValue):
            return jax.tree.map(np.asarray, log_of(result, dimension_of(state)).read())
        return Reading((_as_floats(result),))


def host_measure(function: Callable[..., Any]) -> HostMeasure:
    """A measure for `run` that may use Python's loops and conditions, `decompose`, or any library.

    `function(state, partition)` is called for each sample, and is never traced. It gives a real
    number, a list or array of those that has one shape for all samples, or an InvariantValue. Each
    number counts as its nearest float64. The global generators of NumPy and `random` are seeded for
    each sample, and then restored.

    >>> largest = js.ensembles.host_measure(lambda *given: max(js.decompose(*given)).num_qubits)
    >>> results = js.ensembles.run("uniform", {"largest": largest}, qubits=3, samples=100)
    >>> [int(value) for value in results.distribution("largest").counts]
    [1, 2, 3]
    """
    if isinstance(function, HostMeasure):
        return function
    if not callable(function):
        raise InputError(f"host_measure needs a function of (state, partition), got {function!r}")
    return HostMeasure(function)


def _as_floats(result: Any) -> Any:
    try:
        given = np.asarray(result)
        is_real = given.dtype.kind in "biuf" or all(isinstance(own, Real) for own in given.flat)
    except ValueError:
        is_real = False
    if not is_real:
        raise InputError(
            "a host measure must give a real number, one array of those, or one InvariantValue, "
            f"got {type(result).__name__}"
        )
    if given.dtype.kind != "f" and np.max(abs(given), initial=0) > _LARGEST_INTEGER:
        raise InputError(
            f"a host measure gave {np.max(abs(given))}, which a float cannot hold exactly"
        )
    return given.astype(np.float64)


class HostReader:
    """Takes one such measure on the samples of one point."""

    def __init__(
        self, name: str, observable: Observable, parties: Parties, seed: int, states: State
    ) -> None:
        """`states` begins with sample 0, which shows what the measure gives."""
        self._name, self._observable, self._parties, self._seed = name, observable, parties, seed
        self.example = self._read(states, [0], first=0)

    def __call__(self, states: State, first: int) -> Reading:
        """Of the samples from `first` on. Each process takes an equal share of them."""
        count, share = len(states), -(-len(states) // jax.process_count())
        places = np.minimum(jax.process_index() * share + np.arange(share), count - 1)
        own = self._read(states, places.tolist(), first)
        self._require_alike([self.example, own], [0, first + places[0]])
        return jax.tree.map(lambda array: processes.join(array)[:count], own)

    def _read(self, states: State, places: Sequence[int], first: int) -> Reading:
        key = jax.random.key(self._seed, impl="threefry2x32")
        numbers = first + np.array(places, np.uint32)
        partitions, found = self._parties.partitions(key, to_device(numbers)), []
        with borrowed_generators():
            for k, (place, number) in enumerate(zip(places, numbers.tolist(), strict=True)):
                seed_generators(self._seed, number, _STREAM_OF_MEASURES)
                state = jax.tree.map(to_device, states[place])
                try:
                    reading = self._observable.read(
                        state, partitions[k] if partitions.shape else partitions
                    )
                except InputError as error:
                    raise type(error)(
                        f"in sample {number} of measure {self._name!r}, {error}"
                    ) from error
                found.append(jax.tree.map(lambda array: np.asarray(array)[None], reading))
        self._require_alike(found, numbers.tolist())
        return jax.tree.map(lambda *arrays: np.concatenate(arrays), *found)

    def _require_alike(self, readings: Sequence[Reading], numbers: Sequence[int]) -> None:
        def describe(reading: Reading) -> str:
            subject = "numbers" if reading.z is None else "an InvariantValue"
            return f"{subject} of shape {reading.logs[0].shape[1:]}"

        for reading, number in zip(readings, numbers, strict=True):
            if describe(reading) != describe(readings[0]):
                raise InputError(
                    f"measure {self._name!r} gives {describe(reading)} for sample {number}, but "
                    f"{describe(readings[0])} for sample {numbers[0]}"
                )
