"""Where an ensemble's states come from, and the points of a sweep over their parameters."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.circuits.layers import NOISES
from jaxstab.ensembles.results import COLUMNS, Point, Scalar
from jaxstab.ensembles.sources import monitored
from jaxstab.ensembles.sources.host import HostSource
from jaxstab.errors import InputError
from jaxstab.interop.stim_text import is_stim_circuit
from jaxstab.networks.random_tensors import numbered_grids
from jaxstab.sampling import qudits
from jaxstab.sampling.keys import as_probability
from jaxstab.sampling.qubits import numbered_codes, numbered_graphs, numbered_states
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import require_state


class Source(NamedTuple):
    """`draw(key, qubits, numbers, **parameters)` gives the samples with those numbers.

    A host source is the exception: `HostDraw` calls its function.
    """

    name: str
    draw: Callable[..., Any]
    # Each is a value, a function of the rest of the point, or None if it must be given.
    defaults: Mapping[str, Any]
    # The parameters that are data, so that one program serves all their values.
    traced: tuple[str, ...] = ()
    # What the user gave, if not a name.
    own: Callable[..., Any] | HostSource | None = None
    # What a named source gives. A user's own is tried, to find out.
    state_type: type[State] = StabilizerState
    # The qubits of each state, which may be more than the point's.
    size: Callable[[Point], Any] = lambda point: point["qubits"]
    # Further arguments of `draw` at a point, which are traced.
    data: Callable[[Point], dict[str, Any]] = lambda point: {}
    # Whether all states are equally likely, so that `theory` has exact results.
    is_uniform: bool = False
    # Bit operations to draw one state of a point in a sweep, beyond a few eliminations.
    extra_work: Callable[[Point, Mapping[str, list[Any]]], int] = lambda point, sweep: 0
    states_per_sample: Callable[[Point], int] = lambda point: 1


def _circuit_work(point: Point, sweep: Mapping[str, list[Any]]) -> int:
    # All depths of a sweep count as the deepest, so that they share one size of chunk and program.
    depth, size = max(sweep.get("depth", [point["depth"]])), point["qubits"]
    return as_count(depth, "depth") * size * (size + 64) ** 2


def _network_work(point: Point, sweep: Mapping[str, list[Any]]) -> int:
    # About V² / 2B measurements, on a register that is a little larger than the state.
    bond_qubits, size = as_count(point["bond_qubits"], "bond_qubits", minimum=1), point["qubits"]
    return size**2 * (size + 64) ** 2 // bond_qubits


_SOURCES = [
    Source("uniform", numbered_states, {}, is_uniform=True),
    Source(
        "uniform",
        qudits.numbered_states,
        {"dimension": None},
        state_type=QuditState,
        is_uniform=True,
    ),
    Source("graph", numbered_graphs, {"p": None}, ("p",)),
    Source("css", numbered_codes, {"p": 0.5, "checks": lambda point: point["qubits"] // 2}, ("p",)),
    Source(
        "monitored",
        monitored.Circuits(),
        {"p": None, "depth": monitored.default_depth, "periodic": True},
        ("p",),
        extra_work=_circuit_work,
        states_per_sample=monitored.count_times,
    ),
    Source("network", numbered_grids, {"bond_qubits": 1}, extra_work=_network_work),
]
NAMES = tuple(dict.fromkeys(source.name for source in _SOURCES))
# A monitored circuit has these only if they are given. So runs that lack them stay as they were.
_OPTIONAL = ("lattice", "initial", "every", *NOISES)


def as_source(source: Any, parameters: Any) -> Source:
    """Of the rows with the given name, the first that knows the most of the `parameters`."""
    if isinstance(source, HostSource):
        return Source("host function", source.function, {}, own=source)
    if callable(source):
        return Source("function", partial(_call_with_each_key, source), {}, own=source)
    if not isinstance(source, str) or source not in NAMES:
        raise InputError(
            f"unknown source {source!r}; choose from {', '.join(NAMES)}, or a function of a key, "
            "or a Stim circuit"
        )
    given = set(parameters) if isinstance(parameters, Mapping) else set()
    rows = [row for row in _SOURCES if row.name == source]
    found = max(rows, key=lambda row: len(given & set(row.defaults)))
    if source != "monitored":
        return found
    noises = tuple(name for name in NOISES if name in given)
    more = dict.fromkeys(name for name in _OPTIONAL if name in given)
    return found._replace(defaults={**found.defaults, **more}, traced=("p", *noises))


def as_named_values(source: Any, qubits: Any, parameters: Any) -> tuple[Source, Any, Any]:
    """The source, and its arguments with a name in place of each lattice and starting state."""
    if not (isinstance(source, str) and source == "monitored" and isinstance(parameters, Mapping)):
        return as_source(source, parameters), qubits, parameters
    parameters = {
        name: value
        for name, value in parameters.items()
        if value is not None or name not in _OPTIONAL
    }
    qubits, parameters = monitored.name_lattices(qubits, parameters)
    found, (start, parameters) = as_source(source, parameters), monitored.name_start(parameters)
    is_noisy = any(name in parameters for name in NOISES)
    if start is not None:
        draw = monitored.Circuits(start, parameters["initial"])
        found = found._replace(draw=draw, size=lambda point: size_of(start))
        starts_mixed = {isinstance(start, MixedState)}
    else:
        names = _as_values("initial", parameters.get("initial", "zeros"))
        starts_mixed = {name == "mixed" for name in names}
    if len(starts_mixed) > 1 and not is_noisy:
        raise InputError("pure and mixed states differ in their parties, so run them apart")
    state_type = MixedState if is_noisy or any(starts_mixed) else StabilizerState
    return found._replace(state_type=state_type), qubits, parameters


def as_sweep(source: Source, qubits: Any, parameters: Any) -> dict[str, list[Scalar]]:
    """The values that each parameter takes, but for defaults that follow the number of qubits."""
    if not isinstance(parameters, Mapping):
        raise InputError(f'parameters must be like {{"p": [0.1, 0.2]}}, got {parameters!r}')
    if source.name in NAMES:
        if unknown := [name for name in parameters if name not in source.defaults]:
            optional = _OPTIONAL if source.name == "monitored" else ()
            known = ", ".join(dict.fromkeys(["qubits", *source.defaults, *optional]))
            raise InputError(f"the {source.name} source takes {known}, and not {unknown[0]}")
        parameters = {**source.defaults, **parameters}
        if missing := [name for name, v in {"qubits": qubits, **parameters}.items() if v is None]:
            raise InputError(f"the {source.name} source needs {missing[0]}")
        parameters = {name: value for name, value in parameters.items() if not callable(value)}
    for name in parameters:
        if not (isinstance(name, str) and name.isidentifier()) or name in ("qubits", *COLUMNS):
            raise InputError(f"a parameter cannot be named {name!r}")

    given = {**({} if qubits is None else {"qubits": qubits}), **parameters}
    sweep = {name: _as_values(name, values) for name, values in given.items()}
    for size in sweep.get("qubits", []):
        as_count(size, "qubits", minimum=1, maximum=limits.QUBITS)
    for name in source.traced:
        as_probability(sweep[name], name)
        sweep[name] = list(map(float, sweep[name]))
    as_count(
        math.prod(map(len, sweep.values())),
        "the number of points",
        maximum=limits.SWEEP_POINTS,
        advice="split the sweep",
    )
    return sweep


def list_points(source: Source, sweep: Mapping[str, list[Scalar]]) -> list[Point]:
    points = [
        dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())
    ]
    derived = {name: rule for name, rule in source.defaults.items() if name not in sweep}
    return [point | {name: rule(point) for name, rule in derived.items()} for point in points]


def data_of(source: Source, sweep: Mapping[str, list[Scalar]], point: Point) -> dict[str, Any]:
    """The parameters of a named source that are traced, so that one program serves many points."""
    data: dict[str, Any] = {name: np.float32(point[name]) for name in source.traced}
    # A single depth stays static, since a loop of known length suits a GPU better.
    if source.name == "monitored" and len(sweep.get("depth", [])) > 1 and "every" not in sweep:
        data["depth"] = np.int32(as_count(point["depth"], "depth", maximum=limits.DEPTH))
    return data | source.data(point)


def takes_parameter(source: Any, name: str) -> bool:
    """Whether a source, as the user gave it, would accept this entry in `parameters`."""
    found = as_source(source, {name: None})
    if found.own is None:
        return name in found.defaults
    try:
        inspect.signature(getattr(found.own, "function", source)).bind_partial(None, **{name: None})
    except (TypeError, ValueError):
        return False
    return True


def _as_values(name: str, given: Any) -> list[Scalar]:
    several = np.iterable(given) and not isinstance(given, str)
    listed = itertools.islice(given, limits.SWEEP_POINTS + 1) if several else [given]
    values = [v.item() if getattr(v, "shape", None) == () else v for v in listed]
    if not values:
        raise InputError(f"{name} has no values")
    for value in values:
        if not (isinstance(value, str) or (isinstance(value, int | float) and abs(value) < 2**63)):
            raise InputError(f"{name} must be finite numbers, booleans or strings, got {value!r}")
    if len({isinstance(value, str) for value in values}) > 1:
        raise InputError(f"{name} mixes strings and numbers: {values}")
    return list(dict.fromkeys(values))


def call_with_key(
    function: Any, key: Array, number: Array | int, /, qubits: int | None, **parameters: Any
) -> State:
    """One sample of a user's source."""
    size = () if qubits is None else (qubits,)
    state = function(jax.random.fold_in(key, number), *size, **parameters)
    advice = "for other libraries' objects, wrap the function in ensembles.host_source"
    if is_stim_circuit(state):
        advice += ", or if the circuit is not random, leave out the function's first argument"
    require_state(state, "ensembles.run", "what a source gives for a key", advice)
    if 0 in state.shape:
        raise InputError(f"a source must give at least one state for a key, got {state!r}")
    return state


def _call_with_each_key(
    function: Any, key: Array, qubits: int | None, numbers: Array, /, **parameters: Any
) -> State:
    return jax.vmap(partial(call_with_key, function, key, qubits=qubits, **parameters))(numbers)
