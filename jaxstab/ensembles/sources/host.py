"""Sources in plain Python, which are called once for each sample and never traced."""

from __future__ import annotations

import contextlib
import random
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxstab.base.extras import comes_from
from jaxstab.ensembles.results import Point
from jaxstab.errors import InputError, Notice, collecting_warnings, warn
from jaxstab.interop import networkx_graphs, objects
from jaxstab.states.base import State, describe_sites, size_of
from jaxstab.states.joining import stack
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import require_state

# Samples that are drawn twice, to see whether the seed decides them.
_REPEATED = 4
# Samples that are searched for a graph with edges, to see whether its edges have weights.
_SEARCHED = 64
_STATE_ADVICE = (
    "to choose, return QuditState.from_graph(graph, d) or StabilizerState.from_graph(graph)"
)

# The global generators of NumPy and of `random` are shared by all threads.
GENERATORS_LOCK = threading.RLock()


@dataclass(frozen=True)
class HostSource:
    function: Callable[..., Any]


def host_source(function: Callable[..., Any]) -> HostSource:
    """A source for `run` that may use Python's loops and conditions, NumPy, NetworkX or Stim.

    Sample i is `function(numpy.random.default_rng([seed, i]), qubits, **parameters)`: one state, a
    Stim or Qiskit object, or a NetworkX graph. Graphs with whole weights are read as qudits if
    there is a parameter `dimension`. The global generators of NumPy and `random` are seeded for
    each sample too, and then restored. The states are measured in batches.

    >>> import networkx as nx
    >>> trees = js.ensembles.host_source(lambda rng, size: nx.barabasi_albert_graph(size, 1, rng))
    >>> js.ensembles.run(trees, "entropy@6", qubits=6, samples=10).distribution("entropy@6").mean
    1.0
    """
    if isinstance(function, HostSource):
        return function
    if not callable(function):
        raise InputError(f"host_source needs a function of (rng, qubits), got {function!r}")
    return HostSource(function)


class HostDraw:
    """Draws the samples of one point."""

    def __init__(self, source: HostSource, point: Point, seed: int, said: set[Hashable]) -> None:
        self._function, self._seed, self._said = source.function, seed, said
        self._parameters = dict(point)
        self._qubits = self._parameters.pop("qubits", None)
        self._graph_dimension = self._dimension_of_graphs()
        # What sample 0 has, such as "12 qubits", once it is drawn.
        self._sites: str | None = None
        first = self([0])
        self.shapes = jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype), first)

    def __call__(self, numbers: Iterable[int]) -> State:
        with borrowed_generators(), collecting_warnings() as notices:
            found = [self._draw(number) for number in numbers]
        self._warn_once_each(notices)
        if all(isinstance(item, State) for item in found):
            return stack(found)
        # One check of all rows costs about as much as one of a single state's.
        rows = (
            item.to_check_matrix() if isinstance(item, StabilizerState) else item for item in found
        )
        return StabilizerState.from_check_matrix(*map(np.stack, zip(*rows, strict=True)))

    def is_repeatable(self) -> bool:
        first, second = (jax.tree.leaves(self(range(_REPEATED))) for _ in range(2))
        return all(map(np.array_equal, first, second))

    def _warn_once_each(self, notices: list[Notice]) -> None:
        """Samples differ in the numbers that a warning quotes, but one of them is enough."""
        for notice in notices:
            if notice.origin not in self._said:
                self._said.add(notice.origin)
                where = " to from_stim or from_qiskit in the source"
                warn(notice.message + (where if notice.option == "before_readout" else ""))

    def _dimension_of_graphs(self) -> int | None:
        """The parameter `dimension`, if the source gives graphs that stand for qudits.

        The name alone does not decide, since it may as well be the dimension of a lattice.
        """
        dimension = self._parameters.get("dimension")
        if not isinstance(dimension, int) or dimension < 2:
            return None
        with borrowed_generators(), collecting_warnings():
            for number in range(_SEARCHED):
                given, _ = self._call(number)
                if isinstance(given, list | tuple) or not networkx_graphs.are_graphs(given):
                    return None
                if networkx_graphs.has_whole_weights(given):
                    return dimension
                if given.number_of_edges():
                    break
        if dimension > 2 and "unweighted" not in self._said:
            self._said.add("unweighted")
            warn(
                "the source's graphs have no whole weights, so they are read as qubits, whatever "
                f"the parameter dimension; {_STATE_ADVICE}"
            )
        return None

    def _call(self, number: int) -> tuple[Any, int]:
        """What the user's function gives, and a seed for the outcomes of a circuit."""
        for_outcomes = seed_generators(self._seed, number, stream=0)
        # The first child of this sequence has just served those.
        sequence = np.random.SeedSequence([self._seed, number], n_children_spawned=1)
        size = () if self._qubits is None else (self._qubits,)
        given = self._function(np.random.default_rng(sequence), *size, **self._parameters)
        return given, for_outcomes

    def _draw(self, number: int) -> Any:
        """A state, or the bits (x, z, signs) of a state of qubits."""
        found = self._convert(*self._call(number))
        if isinstance(found, State):
            size, sites = size_of(found), describe_sites(found)
            shape = (*found.shape, size)
        else:
            x, _, signs = found
            size, sites, shape = x.shape[-1], f"{x.shape[-1]} qubits", signs.shape
        if shape[-1] != size or 0 in shape:
            raise InputError(
                f"a source must give whole states, but sample {number} has generators of shape "
                f"{shape} on {sites}"
            )
        if shape[:-1]:
            sites += f" in a batch of shape {shape[:-1]}"
        self._sites = self._sites or sites
        if self._sites != sites:
            raise InputError(f"sample {number} has {sites}, but sample 0 has {self._sites}")
        return found

    def _convert(self, given: Any, seed: int) -> Any:
        first = given[0] if isinstance(given, list | tuple) and given else given
        if comes_from(first, "stim"):
            return objects.read_stim(_with_idle_qubits(given, self._qubits), seed, None)
        if comes_from(first, "qiskit"):
            return objects.read_qiskit(given, seed, None)
        if networkx_graphs.are_graphs(given):
            if self._graph_dimension:
                return QuditState.from_graph(given, self._graph_dimension)
            return StabilizerState.from_graph(given)
        advice = "a host source may also give a Stim or Qiskit object, or a NetworkX graph"
        require_state(given, "ensembles.run", "what a source gives", advice)
        return given


def _with_idle_qubits(given: Any, qubits: int | None) -> Any:
    """Stim counts only up to the last qubit that a circuit has happened to touch."""
    if qubits and getattr(given, "num_qubits", qubits) < qubits:
        if hasattr(given, "set_num_qubits"):
            (given := given.copy()).set_num_qubits(qubits)
        elif hasattr(given, "without_noise"):
            return type(given)(f"I {qubits - 1}") + given
    return given


@contextlib.contextmanager
def borrowed_generators() -> Iterator[None]:
    """Keep other threads away from the generators, and then put those back as they were."""
    with GENERATORS_LOCK:
        of_numpy, of_python = global_generator_states()
        try:
            yield
        finally:
            np.random.set_state(of_numpy)  # noqa: NPY002
            random.setstate(of_python)


def global_generator_states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()  # noqa: NPY002


def seed_generators(seed: int, number: int, stream: int) -> int:
    """Seed the global generators for one sample. The result is one more seed, of 32 bits."""
    sequence = np.random.SeedSequence([seed, number], spawn_key=[stream])
    for_numpy, for_python, spare = sequence.generate_state(3, np.uint64).tolist()
    np.random.seed(divmod(for_numpy, 2**32))  # noqa: NPY002
    random.seed(for_python)
    return spare % 2**32
