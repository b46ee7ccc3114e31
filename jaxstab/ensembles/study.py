"""The checked arguments of a run: all that decides its samples."""

import contextlib
import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.engines.result import InvariantValue
from jaxstab.ensembles.host_measures import HostMeasure
from jaxstab.ensembles.results import Scalar
from jaxstab.ensembles.sources import circuits
from jaxstab.ensembles.sources.named import Source, as_named_values, as_sweep
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.measures.logarithms import Reading, log_of
from jaxstab.measures.named import NAMES, Measure, logarithm
from jaxstab.measures.observables import Observable, parse
from jaxstab.states.base import State, dimension_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import HOW_TO_PARTITION, Partition
from jaxstab.states.qudits.state import QuditState

_OWN_MEASURE = "a function of the state"


class Study(NamedTuple):
    source: Source
    sweep: dict[str, list[Scalar]]
    # As the user gave them, and as they are taken on the source's states.
    measures: dict[str, Any]
    observables: dict[str, Observable]
    has_environment: bool
    parties: int | Partition
    random_parties: bool
    seed: int
    keep_samples: bool
    # So that a sweep says and tries each thing once, rather than at every point.
    warnings_given: set[Hashable]
    measures_tried: set[tuple[str, int]]
    points_tried: Iterator[int]

    @classmethod
    def check(
        cls,
        source: Any,
        measures: Any,
        qubits: Any,
        parameters: Any,
        parties: Any,
        random_parties: Any,
        seed: Any,
        keep_samples: Any = False,
    ) -> "Study":
        if not isinstance(parties, Partition):
            if np.iterable(parties):
                cause = f"parties, unless a Partition, must be an integer, got {parties!r}"
                raise InputError(f"{cause}; {HOW_TO_PARTITION}")
            parties = as_count(parties, "parties, unless a Partition,", 1, limits.PARTIES)
        elif parties.shape:
            raise InputError(f"parties must be one Partition, got shape {parties.shape}")
        source, sweep = _read_source(source, qubits, parameters)
        study = cls(
            source,
            sweep,
            as_measures(measures),
            {},
            False,
            parties,
            bool(random_parties),
            # JAX would cut a longer seed short, unless it is in 64-bit mode.
            as_count(seed, "seed", maximum=2**32 - 1),
            bool(keep_samples),
            warnings_given=set(),
            measures_tried=set(),
            points_tried=itertools.count(),
        )
        try:
            return study.for_type(source.state_type)
        except InputError as error:
            # A user's source may turn out to give mixed states, which have one more party.
            with contextlib.suppress(InputError):
                if source.own is not None:
                    return study.for_type(MixedState)
            raise error from None

    def for_type(self, state_type: type[State]) -> "Study":
        """With its measures as they are taken on this type of state."""
        is_mixed = state_type is MixedState
        if self.observables and is_mixed == self.has_environment:
            return self
        count = self.parties if isinstance(self.parties, int) else self.parties.num_parties
        observables = {
            label: as_observable(given, count, is_mixed) for label, given in self.measures.items()
        }
        return self._replace(observables=observables, has_environment=is_mixed)

    def labels(self, observable: Observable, num_qubits: int) -> tuple[int, ...]:
        given = self.parties if isinstance(self.parties, Partition) else None
        return tuple(np.asarray(observable.choose_parties(given, num_qubits).labels).tolist())

    def settings(self, state_type: type[State]) -> dict[str, Any]:
        """The study in JSON's types, with its measures worded for a type of state."""
        parties = self.parties
        return {
            "source": self.source.name,
            "sweep": self.sweep,
            "measures": {
                name: observable.describe(state_type)
                for name, observable in self.observables.items()
            },
            "parties": parties if isinstance(parties, int) else parties.num_parties,
            "labels": None if isinstance(parties, int) else np.asarray(parties.labels).tolist(),
            "random_parties": self.random_parties,
            "seed": self.seed,
            **({"keep_samples": True} if self.keep_samples else {}),
        }


def _read_source(
    source: Any, qubits: Any, parameters: Any
) -> tuple[Source, dict[str, list[Scalar]]]:
    parameters = {} if parameters is None else parameters
    if circuits.is_circuit(source) or circuits.builds_circuits(source, qubits, parameters):
        return circuits.read_source(source, qubits, parameters)
    source, qubits, parameters = as_named_values(source, qubits, parameters)
    return source, as_sweep(source, qubits, parameters)


def as_measures(measures: Any) -> dict[str, Any]:
    """From a list of names, or a mapping from labels to names, invariants and functions."""
    if not isinstance(measures, Mapping):
        several = np.iterable(measures) and not isinstance(measures, str)
        names = list(measures) if several else [measures]
        if unnamed := [name for name in names if not isinstance(name, str)]:
            raise InputError(f'a measure needs a name: pass {{"name": {unnamed[0]!r}}}')
        measures = {name: name for name in names}
    if not measures:
        raise InputError(f"no measure was given; choose from {', '.join(NAMES)}")
    for label in measures:
        if not (isinstance(label, str) and label and label.isprintable()):
            raise InputError(f"a measure's name must be printable text, got {label!r}")
    return dict(measures)


def as_observable(given: Any, num_parties: int, has_environment: bool) -> Observable:
    if isinstance(given, str):
        return parse(given, num_parties, has_environment)
    if isinstance(given, Invariant):
        measure = logarithm(Measure("", "", f"$log Z of {given}$note_on_sign"), given)
        return Observable(measure, given.num_parties - has_environment, has_environment)
    if isinstance(given, HostMeasure):
        return Observable(Measure("", "", _OWN_MEASURE, given, needs_host=True), num_parties)
    if not callable(given):
        raise InputError(f"a measure is a name, an Invariant or a function, got {given!r}")
    measure = Measure("", "", _OWN_MEASURE, partial(_each_state, given))
    return Observable(measure, num_parties, function=given)


def _each_state(function: Callable[..., Any], states: State, partition: Partition) -> Reading:
    value_type = QuditValue if isinstance(states, QuditState) else InvariantValue

    def checked(state: State, own: Partition | None) -> Reading:
        result = function(state, partition if own is None else own)
        if isinstance(result, jax.Array | np.generic | np.ndarray | int | float):
            result = jnp.asarray(result)
            if result.dtype.kind in "biuf":
                return Reading((result,))
        elif isinstance(result, value_type):
            return log_of(result, dimension_of(state)).read()
        found = jax.typeof(result) if isinstance(result, jax.Array) else type(result).__name__
        raise InputError(
            f"a measure must give a real number, one array of those, or one "
            f"{value_type.__name__}, got {found}"
        )

    return jax.vmap(checked)(states, partition if partition.shape else None)
