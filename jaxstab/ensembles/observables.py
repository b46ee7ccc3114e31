"""The measures that an ensemble records: by name, or a user's invariants and functions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.measures.kinds import kind_of
from jaxstab.measures.kinds.reading import Reading
from jaxstab.measures.named import NAMES, Observable, logarithm, parse, with_environment
from jaxstab.states.base import State
from jaxstab.states.partition import Partition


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
        found = logarithm(
            lambda kind: f"{kind.log_name} Z of {given}{kind.note_on_sign}",
            given,
            given.num_parties,
        )
        return with_environment(found) if has_environment else found
    if not callable(given):
        raise InputError(f"a measure is a name, an Invariant or a function, got {given!r}")
    measure = partial(_each_state, given)
    return Observable(lambda _: "a function of the state", num_parties, measure, function=given)


def _each_state(function: Callable[..., Any], states: State, partition: Partition) -> Reading:
    kind = kind_of(states)

    def checked(state: State, own: Partition | None) -> Reading:
        result = function(state, partition if own is None else own)
        if isinstance(result, jax.Array | np.generic | np.ndarray | int | float):
            result = jnp.asarray(result)
            if result.dtype.kind in "biuf":
                return Reading((result,))
        elif isinstance(result, kind.value_type):
            return kind.read(state, result)
        found = jax.typeof(result) if isinstance(result, jax.Array) else type(result).__name__
        raise InputError(
            f"a measure must give a real number, one array of those, or one "
            f"{kind.value_type.__name__}, got {found}"
        )

    return jax.vmap(checked)(states, partition if partition.shape else None)
