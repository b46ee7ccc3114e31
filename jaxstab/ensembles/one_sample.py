"""One sample of a run, drawn again by its number."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.ensembles.devices import Draw, Parties
from jaxstab.ensembles.sources.host import HostDraw, HostSource
from jaxstab.ensembles.sources.named import list_points
from jaxstab.ensembles.study import Study
from jaxstab.errors import InputError
from jaxstab.runtime.arrays import to_device
from jaxstab.runtime.paths import usual_promotion
from jaxstab.states.base import State, size_of
from jaxstab.states.partition import Partition


def draw(
    source: str | Callable[..., State] | HostSource,
    sample: int,
    *,
    qubits: Any = None,
    parameters: Mapping[str, Any] | None = None,
    parties: int | Partition = 3,
    random_parties: bool = False,
    seed: int = 0,
) -> tuple[Any, Partition]:
    """The state and the partition that `run` takes as its sample number `sample`.

    `source`, `qubits`, `parameters`, `parties`, `random_parties` and `seed` are as for `run`, with
    the values of one point. No earlier sample is drawn.

    >>> state, _ = js.ensembles.draw("uniform", 7, qubits=12)
    >>> state == js.random_states(jax.random.key(0), 12, 8)[7]
    True
    """
    study = Study.check(source, "entropy", qubits, parameters, parties, random_parties, seed)
    number = as_count(sample, "sample", maximum=limits.BATCH_ENTRIES)
    point, *others = list_points(study.source, study.sweep)
    if others:
        swept = next(name for name, values in study.sweep.items() if len(values) > 1)
        raise InputError(f"a sample belongs to one point, so give one value of {swept}")

    with usual_promotion(), jax.transfer_guard("allow"):
        key = jax.random.key(study.seed, impl="threefry2x32")
        numbers = to_device(np.array([number], np.uint32))
        if isinstance(study.source.own, HostSource):
            states = HostDraw(study.source.own, point, study.seed, set())([number])
        else:
            states = Draw(study.source.draw, tuple(point.items()))(key, numbers, {})
        observable = study.observables["entropy"]
        labels = study.labels(observable, size_of(states))
        own = Parties(labels, observable.num_parties, study.random_parties).partitions(key, numbers)
        return states[0], own[0] if own.shape else own
