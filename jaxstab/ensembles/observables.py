"""The measures that an ensemble records: by name, or a user's invariants and functions."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxstab.engines.result import InvariantValue
from jaxstab.errors import InputError
from jaxstab.invariants import Invariant
from jaxstab.measures.named import NAMES, Observable, logarithm, parse
from jaxstab.qudits import named
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState


def as_observables(measures: Any, num_parties: int, on_qudits: bool) -> dict[str, Observable]:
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
    convert = _for_qudits if on_qudits else _as_observable
    return {label: convert(given, num_parties) for label, given in measures.items()}


def _as_observable(given: Any, num_parties: int) -> Observable:
    if isinstance(given, str):
        return parse(given, num_parties)
    if isinstance(given, Invariant):
        return logarithm(f"log2 Z of {given}", given, given.num_parties)
    if not callable(given):
        raise InputError(f"a measure is a name, an Invariant or a function, got {given!r}")
    measure = partial(_each_state, given)
    return Observable("a function of the state", num_parties, measure, function=given)


def _for_qudits(given: Any, num_parties: int) -> Observable:
    if isinstance(given, str):
        return named.for_prime(named.parse(given, num_parties))
    if isinstance(given, Invariant):
        quantity = f'log_d Z of {given}, where "Z < 0" stands for any phase but 0'
        return named.for_prime(named.logarithm(quantity, given, given.num_parties))
    return _as_observable(given, num_parties)


def _each_state(function: Callable[..., Any], states: StabilizerState, partition: Partition) -> Any:
    def checked(state: StabilizerState, own: Partition | None) -> Any:
        result = function(state, partition if own is None else own)
        if isinstance(result, jax.Array | np.generic | np.ndarray | int | float):
            result = jnp.asarray(result)
            if result.shape == () and result.dtype.kind in "biuf":
                return result
        elif isinstance(result, InvariantValue) and result.shape == ():
            return result
        found = jax.typeof(result) if isinstance(result, jax.Array) else type(result).__name__
        raise InputError(f"a measure must give one real number or one InvariantValue, got {found}")

    return jax.vmap(checked)(states, partition if partition.shape else None)
