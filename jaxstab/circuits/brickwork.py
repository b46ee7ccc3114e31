"""Monitored brickwork circuits: random two-qubit Cliffords, Z measurements at rate p, and noise."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax import Array

from jaxstab.base import limits
from jaxstab.base.checks import as_count, as_shape, broadcast_batches, check_states, is_traced
from jaxstab.base.types import AnyArray, ArrayLike, ShapeLike
from jaxstab.circuits.evolution import (
    Columns,
    Protocol,
    advance,
    first_columns,
    layers_at_once,
    with_signs,
)
from jaxstab.circuits.histories import check_measure, check_start, follow
from jaxstab.circuits.layers import as_geometry
from jaxstab.errors import InputError, option
from jaxstab.runtime.paths import repeat_while, xp
from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import Keys, as_key, as_probability, sample_numbers, streams
from jaxstab.states.mixed import MixedState, QubitState

T = TypeVar("T")


class _Inputs(NamedTuple):
    """The arrays that the circuits of one call take."""

    start: QubitState | None
    # Those of the measurements, and then of each noise.
    rates: tuple[AnyArray, ...]


def monitored(
    key: Array,
    num_qubits: int | tuple[int, ...],
    depth: int,
    p: ArrayLike,
    shape: ShapeLike = (),
    *,
    periodic: bool = True,
    initial: QubitState | None = None,
    dephasing: ArrayLike = 0,
    erasure: ArrayLike = 0,
    reset: ArrayLike = 0,
) -> Any:
    """The final states of monitored circuits, on a ring of `num_qubits` qubits or on a lattice.

    Each of `depth` layers applies uniform two-qubit Cliffords, and then measures every qubit in Z
    with probability `p`. Then each qubit is dephased in Z, erased and reset, at the rates
    `dephasing`, `erasure` and `reset`.

    On a ring, the first layer is on (0, 1), (2, 3), …, and each starts one qubit further round. A
    tuple of D even sides gives a lattice, numbered row-major, whose layer t pairs neighbours along
    axis t mod D, from the offset (t // D) mod 2. With `periodic=False` the ends stay apart.

    The circuits start from `initial`, or from |0…0>. Its qubits past `num_qubits` stand by. The
    result is a MixedState if `initial` is, or if any rate of noise is other than the number 0.

    `p`, the rates and `initial` broadcast against `shape`. Entry i, in row-major order, depends
    only on `key`, on i and on its own arguments. A deeper circuit continues a shallower one.

    The signs are drawn last, so they cannot be compared between two starts, even with one key. To
    follow several starts through one circuit, start from a state that has reference qubits.

    >>> js.circuits.monitored(jax.random.key(0), 16, 64, [0.1, 0.2], (100, 2))
    StabilizerState(num_qubits=16, shape=(100, 2))
    >>> js.circuits.monitored(jax.random.key(0), (4, 4), 8, 0.1, 100, erasure=0.02)
    MixedState(num_qubits=16, shape=(100,))
    """
    noises = _asked_for(dephasing=dephasing, erasure=erasure, reset=reset)
    protocol, inputs = _check(num_qubits, periodic, initial, p, noises)
    numbers = _numbers(protocol, inputs, shape)
    return _final_states(as_key(key), numbers, inputs, depth=_as_depth(depth), protocol=protocol)


def numbered_circuits(
    key: Array,
    num_qubits: int | tuple[int, ...],
    numbers: AnyArray,
    p: ArrayLike,
    depth: Any,
    periodic: bool,
    initial: QubitState | None = None,
    every: int | None = None,
    **noises: ArrayLike,
) -> Any:
    """The entries `numbers` of the endless batch that `monitored` begins. `depth` may be traced.

    With `every`, each entry is its circuit's states at the times of `monitored_history`.
    """
    protocol, inputs = _check(num_qubits, periodic, initial, p, noises)
    if every is not None:
        size = protocol.geometry.num_qubits if initial is None else initial.num_qubits
        check_states(size, (len(numbers), count_times(depth, every)))
        states = _follow(key, numbers, protocol, inputs, depth, every, lambda states: states)
        return jax.tree.map(lambda array: array.swapaxes(0, 1), states)
    if is_traced(depth):
        return _states_at_any_depth(as_key(key), numbers, inputs, depth, protocol=protocol)
    return _final_states(as_key(key), numbers, inputs, depth=_as_depth(depth), protocol=protocol)


def monitored_history(
    key: Array,
    num_qubits: int | tuple[int, ...],
    depth: int,
    p: ArrayLike,
    measure: Callable[[Any], T],
    shape: ShapeLike = (),
    *,
    every: int = 1,
    periodic: bool = True,
    initial: QubitState | None = None,
    dephasing: ArrayLike = 0,
    erasure: ArrayLike = 0,
    reset: ArrayLike = 0,
) -> T:
    """`measure` of the states of `monitored` at depths 0, `every`, 2 `every`, … `depth`.

    `measure` takes the whole batch, and returns arrays. They are stacked along a new first axis,
    of length depth / every + 1. The states themselves are not kept.

    `key`, `num_qubits`, `p`, `shape`, `periodic`, `initial`, `dephasing`, `erasure` and `reset` are
    as in `monitored`.

    >>> half = lambda states: js.entropy(states, range(4))
    >>> js.circuits.monitored_history(jax.random.key(0), 8, 6, 0.1, half, (100,), every=2).shape
    (4, 100)
    """
    noises = _asked_for(dephasing=dephasing, erasure=erasure, reset=reset)
    protocol, inputs = _check(num_qubits, periodic, initial, p, noises)
    check_measure(measure)
    return _follow(key, _numbers(protocol, inputs, shape), protocol, inputs, depth, every, measure)


def count_times(depth: Any, every: Any) -> int:
    """At how many depths a history takes the states."""
    return as_count(
        _as_depth(depth) // as_count(every, "every", minimum=1) + 1,
        "the number of times in a history",
        maximum=limits.HISTORY_TIMES,
        advice=f"raise {option('every')}",
    )


def _follow(
    key: Array,
    numbers: AnyArray,
    protocol: Protocol,
    inputs: _Inputs,
    depth: int,
    every: int,
    measure: Callable[[Any], T],
) -> T:
    depth, every = _as_depth(depth), as_count(every, "every", minimum=1, maximum=limits.DEPTH)
    if depth % every:
        raise InputError(f"depth must be a multiple of every, got {depth} and {every}")
    count_times(depth, every)
    columns, keys, rates = _start(as_key(key), numbers, inputs, protocol=protocol)

    def step(columns: Columns, time: Any) -> tuple[Columns, T]:
        columns = advance(columns, keys, rates, time, layers=every, protocol=protocol)
        is_deep = not is_traced(time) and bool(time >= protocol.geometry.period)
        states = with_signs(
            columns, inputs.start, keys, rates, time, protocol=protocol, is_deep=is_deep
        )
        return columns, measure(states)

    return follow(step, columns, np.arange(0, depth + 1, every, dtype=np.int32))


def _asked_for(**rates: Any) -> dict[str, Any]:
    def is_zero(rate: Any) -> bool:
        return isinstance(rate, int | float | np.number) and rate == 0

    return {name: rate for name, rate in rates.items() if not is_zero(rate)}


def _check(
    num_qubits: Any, periodic: bool, initial: Any, p: Any, noises: Mapping[str, Any]
) -> tuple[Protocol, _Inputs]:
    geometry = as_geometry(num_qubits, periodic)
    if initial is not None:
        check_start(initial, geometry.num_qubits, "circuits.monitored")
    if geometry.num_qubits == 1 and (noises or initial is not None):
        raise InputError("a circuit with an initial state or with noise needs at least 2 qubits")
    rates = tuple(as_probability(rate, name) for name, rate in {"p": p, **noises}.items())
    is_mixed = bool(noises) or isinstance(initial, MixedState)
    return Protocol(geometry, tuple(noises), is_mixed), _Inputs(initial, rates)


def _numbers(protocol: Protocol, inputs: _Inputs, shape: ShapeLike) -> AnyArray:
    shapes = {
        name: rate.shape for name, rate in zip(("p", *protocol.noises), inputs.rates, strict=True)
    }
    size = protocol.geometry.num_qubits
    if inputs.start is not None:
        shapes["initial"], size = inputs.start.shape, inputs.start.num_qubits
    return sample_numbers(size, broadcast_batches(shape=as_shape(shape), **shapes))


def _as_depth(depth: Any) -> int:
    return as_count(depth, "depth", maximum=limits.DEPTH)


@program
def _start(
    key: Keys, numbers: Array, inputs: _Inputs, *, protocol: Protocol
) -> tuple[Columns, Array, Array]:
    """The first columns, each circuit's own key, and all rates along a last axis."""
    keys = streams(key, numbers, inputs.rates[0], protocol.geometry.num_qubits)
    rates = xp.stack(xp.broadcast_arrays(*inputs.rates), -1)
    return first_columns(inputs.start, keys, protocol=protocol), keys, rates


@program
def _final_states(
    key: Keys, numbers: Array, inputs: _Inputs, *, depth: int, protocol: Protocol
) -> QubitState:
    columns, keys, rates = _start(key, numbers, inputs, protocol=protocol)
    end, is_deep = xp.int32(depth), depth >= protocol.geometry.period
    if depth:
        columns = advance(columns, keys, rates, end, layers=depth, protocol=protocol)
    return with_signs(columns, inputs.start, keys, rates, end, protocol=protocol, is_deep=is_deep)


@program
def _states_at_any_depth(
    key: Keys, numbers: Array, inputs: _Inputs, depth: Array, *, protocol: Protocol
) -> QubitState:
    """As `_final_states`, with one program for every depth."""
    columns, keys, rates = _start(key, numbers, inputs, protocol=protocol)
    # A shallow circuit pays for a whole stride.
    stride = layers_at_once(columns.matrix.shape[-2]) // 2

    def take_stride(carry: tuple[Columns, Array]) -> tuple[Columns, Array]:
        columns, end = carry
        return advance(columns, keys, rates, end, layers=stride, protocol=protocol), end + stride

    # The first stride is the short one, so that the last ends exactly at `depth`.
    first_end = (depth - 1) % stride + 1
    columns, _ = repeat_while(lambda carry: carry[1] <= depth, take_stride, (columns, first_end))
    return with_signs(columns, inputs.start, keys, rates, depth, protocol=protocol, is_deep=False)
