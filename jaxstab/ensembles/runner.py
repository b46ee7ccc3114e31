"""`run` streams samples into histograms, and saves after each chunk. `draw` repeats one sample."""

from __future__ import annotations

import contextlib
import inspect
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import jax
import numpy as np
from tqdm import tqdm

from jaxstab.base import limits
from jaxstab.base.checks import as_count, first_index
from jaxstab.base.types import FilePath
from jaxstab.ensembles import processes
from jaxstab.ensembles.devices import Chunk, Draw, Parties
from jaxstab.ensembles.kept_samples import Samples, list_columns, name_entry
from jaxstab.ensembles.points import PointSampler
from jaxstab.ensembles.results import Distribution, Point, Results
from jaxstab.ensembles.saving import storage
from jaxstab.ensembles.saving.resuming import Writer, extend_witness, open_run
from jaxstab.ensembles.sources import circuits
from jaxstab.ensembles.sources.host import HostDraw, HostSource
from jaxstab.ensembles.sources.named import list_points, takes_parameter
from jaxstab.ensembles.study import Study
from jaxstab.ensembles.theory.measures import add_theory
from jaxstab.errors import InputError, warn
from jaxstab.runtime.forks import refuse_in_fork
from jaxstab.runtime.paths import to_device, usual_promotion
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import Partition
from jaxstab.states.state import StabilizerState

if TYPE_CHECKING:
    import stim


class _UnknownArgumentError(InputError, TypeError):
    """Also what Python itself raises for an unknown keyword."""


def run(
    source: str | stim.Circuit | Callable[..., Any] | HostSource,
    measures: str | Iterable[str] | Mapping[str, Any],
    *,
    qubits: int | Iterable[int] | None = None,
    parameters: Mapping[str, Any] | None = None,
    parties: int | Partition = 3,
    random_parties: bool = False,
    samples: int = 10_000,
    seed: int = 0,
    out: FilePath | None = None,
    piece: int | None = None,
    progress: bool = False,
    keep_samples: bool = False,
    **misplaced: Any,
) -> Results:
    """Measure `samples` states at every combination of `qubits` and `parameters`.

    `source` is "uniform", "graph", "css", "monitored", "network", a `host_source`, or a JAX
    function that gives a state from `(key, qubits, **parameters)`. It may also be a Stim circuit,
    or a function that builds one from `(qubits, **parameters)`. A circuit is measured at its end,
    or with the parameter `every`, at every so many TICKs. `measures` lists names such as "ghz" or
    "i3@4", or maps labels to names, invariants, JAX functions of `(state, partition)`, and
    functions in plain Python from `host_measure`.
    `parties` counts equal blocks, or is a Partition; `random_parties` shuffles it for each sample.

    Sample i depends on `seed`, its point and i alone: not on devices, hosts, kernels or `piece`,
    the number of samples in a chunk. With `out`, each chunk is saved in that folder, and the
    same call resumes the run or extends it to more `samples`.

    The result has a Distribution for each point and measure. A measure may give an array, and does
    if the source gives a batch of states for each sample. With `keep_samples`, each sample's values
    are kept too: in the folder, or without one in memory. `progress` shows a bar on standard error.

    >>> results = js.ensembles.run("uniform", ["ghz", "entropy"], qubits=3)
    >>> round(results.distribution("ghz").mean, 1)
    0.4
    """
    for name, value in misplaced.items():
        _refuse_argument(name, value, source)
    refuse_in_fork("ensembles.run")
    study = Study.check(
        source, measures, qubits, parameters, parties, random_parties, seed, keep_samples
    )
    samples = as_count(samples, "samples", minimum=1, maximum=limits.BATCH_ENTRIES)
    piece = None if piece is None else as_count(piece, "piece", minimum=1)
    path = None if out is None else storage.as_folder(out) / storage.FILE_NAME
    processes.require_agreement(
        json.dumps([study.settings(StabilizerState), samples, piece, path is None])
    )

    with usual_promotion(), jax.transfer_guard("allow"):
        return _sample(study, samples, piece, path, progress)


def _sample(
    study: Study, samples: int, chunk: int | None, path: Path | None, progress: bool
) -> Results:
    points = list_points(study.source, study.sweep)
    samplers = [PointSampler(study, point, samples, chunk) for point in points]
    _check_repeatable(samplers, is_shared=bool(path) or jax.process_count() > 1)
    state_type = _type_of_run(samplers)
    study = study.for_type(state_type)
    blank = [d for pair in zip(points, samplers, strict=True) for d in _blank(study, *pair)]
    results = Results(study.settings(state_type), samples, blank)
    _check_columns(results)
    if study.keep_samples:
        results._keep([Samples(sampler.fields) for sampler in samplers])
        list_columns(results._kept_points())

    writer = Writer(path) if path else None
    with contextlib.ExitStack() as stack:
        if writer:
            results = open_run(writer, results, samplers, stack)
        groups = results._by_point()
        bar = stack.enter_context(_progress_bar(results, groups, progress))
        for number, (sampler, group) in enumerate(zip(samplers, groups, strict=True)):
            for found in sampler.chunks(group[0].samples, samples):
                _record(found, group)
                if group[0]._kept:
                    _keep(found, group[0]._kept.samples, writer)
                if writer:
                    results._witnesses[number] = extend_witness(results._witnesses[number], found)
                    processes.on_first(lambda: writer.save(results))
                bar.update(len(found.hashes))
        if writer:
            processes.on_first(lambda: writer.tidy(results))
    return results


def _refuse_argument(name: str, value: Any, source: Any) -> NoReturn:
    if name in circuits.OPTIONS if circuits.is_circuit(source) else takes_parameter(source, name):
        advice = f"for the source, pass parameters={{{name!r}: {value!r}}}"
    else:
        known = [other for other in inspect.signature(run).parameters if other != "misplaced"]
        advice = f"nor has its source; the arguments of run are {', '.join(known)}"
    raise _UnknownArgumentError(f"run has no argument {name}; {advice}")


def _check_repeatable(samplers: list[PointSampler], is_shared: bool) -> None:
    """Resuming or spreading a run whose seed does not decide it could count samples twice."""
    tried = samplers if is_shared else [samplers[len(samplers) // 2]]
    if any(sampler.host and not sampler.host.is_repeatable() for sampler in tried):
        cause = (
            "the source draws from a generator that jaxstab cannot seed, so the run cannot be "
            "repeated, saved or spread over processes; take all randomness from its first "
            "argument, as in stim.TableauSimulator(seed=int(rng.integers(2**63)))"
        )
        if is_shared:
            raise InputError(cause)
        warn(cause)


def _type_of_run(samplers: list[PointSampler]) -> type[State]:
    """A source may give qubits at some points, which the words for any other type also fit."""
    types = {sampler.state_type for sampler in samplers}
    if MixedState in types and len(types) > 1:
        raise InputError(
            "the source gives mixed states at some points and pure ones at others, but a mixed "
            "state's environment is one more party; make all mixed with trace_out(state, [])"
        )
    return next(iter(types - {StabilizerState}), StabilizerState)


def _record(chunk: Chunk, group: list[Distribution]) -> None:
    for found, reading in zip(group, chunk.readings, strict=True):
        numbers = reading.numbers()
        if index := first_index(~np.isfinite(numbers)):
            raise InputError(
                f"measure {name_entry(found.measure, index[1:])!r} is {numbers[index]} for sample "
                f"{found.samples + index[0]}; return the InvariantValue, to have Z <= 0 counted"
            )
        found._add(numbers, reading.signs(), reading.step)


def _keep(chunk: Chunk, samples: Samples, writer: Writer | None) -> None:
    records = samples.as_records(chunk.readings)
    if writer:
        processes.on_first(lambda: writer.save_samples(samples, records))
    samples.add(records)


def _check_columns(results: Results) -> None:
    if "index" in results.settings["sweep"] and any(d.shape for d in results.distributions):
        raise InputError("beside a measure that gives arrays, a parameter cannot be named 'index'")


def _blank(study: Study, point: Point, sampler: PointSampler) -> Iterator[Distribution]:
    columns = study.observables.items(), sampler.parties, sampler.values_per_bit, sampler.fields
    for (name, observable), parties, per_bit, field in zip(*columns, strict=True):
        sizes = np.bincount(parties.labels, minlength=parties.num_parties).tolist()
        found = Distribution(
            measure=name,
            point=point,
            party_sizes=sizes,
            shape=field.shape,
            _per_bit=per_bit,
            _family=observable.family,
        )
        if study.source.is_uniform:
            add_theory(found, observable)
        yield found


def _progress_bar(results: Results, groups: list[list[Distribution]], shown: bool) -> tqdm[Any]:
    return tqdm(
        total=results.samples * len(groups),
        initial=sum(group[0].samples for group in groups),
        unit=" states",
        # A log file gets a line now and then, rather than ten a second.
        mininterval=0.1 if sys.stderr.isatty() else 10,
        disable=not shown or jax.process_index() > 0,
    )


def draw(
    source: str | stim.Circuit | Callable[..., Any] | HostSource,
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
            states = Draw(study.source.draw, tuple(point.items()))(
                key, numbers, study.source.data(point)
            )
        observable = study.observables["entropy"]
        labels = study.labels(observable, size_of(states))
        own = Parties(labels, observable.num_parties, study.random_parties).partitions(key, numbers)
        return states[0], own[0] if own.shape else own
