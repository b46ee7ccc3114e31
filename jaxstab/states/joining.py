"""Several states as one: a batch of them, or their tensor product."""

from collections.abc import Callable, Iterable, Sequence
from functools import singledispatch
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxstab.base.checks import broadcast_batches, check_states, is_traced
from jaxstab.bits.words import packed_bytes, shift_columns
from jaxstab.errors import InputError
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import to_device, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import SomeState, State, describe_sites, dimension_of, size_of
from jaxstab.states.generators import Generators
from jaxstab.states.mixed import MixedState, QubitState, as_mixed, parts_of
from jaxstab.states.qudits.graph_form import QUDITS, GraphForm
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.qudits.validation import check_qudit_states
from jaxstab.states.sparse.operations import join_sparse
from jaxstab.states.sparse.state import SparseState, from_dense
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.states.verbs import require_state


def stack(states: Iterable[SomeState]) -> SomeState:
    """Join `states` of one type, size and batch shape into a batch, along a new first axis.

    If any is mixed, so is the result.

    >>> js.stack([js.StabilizerState.from_paulis([pauli]) for pauli in "XYZ"]).shape
    (3,)
    """
    states = _mixed_if_any_is(list(states))
    if not states:
        raise InputError("stack needs at least one state")
    first = states[0]
    for position, state in enumerate(states):
        require_state(state, "stack", f"entry {position}")
        is_alike = _have_same_sites(state, first) and size_of(state) == size_of(first)
        if not is_alike or state.shape != first.shape:
            raise InputError(
                f"cannot stack state {position}, of {describe_sites(state)} and shape "
                f"{state.shape}, on state 0, of {describe_sites(first)} and shape {first.shape}"
            )
    if is_traced(states):
        return jax.tree.map(lambda *arrays: jnp.stack(arrays), *states)
    # On the host, since XLA would compile a program with one argument per state.
    return jax.tree.map(lambda *arrays: to_device(np.stack(arrays)), *states)


def tensor_product(*states: SomeState) -> SomeState:
    """|ψ_1> ⊗ |ψ_2> ⊗ …, for `states` that are all of qubits, or all of qudits of one dimension.

    The qubits keep the order given, and the batch axes broadcast. If any state is mixed, so is
    the result. If any is sparse, so is the result, and the others must be single pure states.

    >>> js.tensor_product(js.models.bell().state, js.StabilizerState.from_paulis(["-Y"]))
    StabilizerState.from_paulis(['+XXI', '+ZZI', '-IIY'])
    """
    if not states:
        raise InputError("tensor_product needs at least one state")
    factors = _mixed_if_any_is(states)
    if any(isinstance(state, SparseState) for state in states):
        factors = [from_dense(s) if isinstance(s, QubitState) else s for s in states]
    for position, state in enumerate(factors):
        advice = "pass a list of states as *states" if isinstance(state, list | tuple) else ""
        require_state(state, "tensor_product", f"state {position}", advice)
        if not _have_same_sites(state, factors[0]):
            raise InputError(
                f"a tensor product needs states of one kind, but state {position} has "
                f"{describe_sites(state)}, and state 0 has {describe_sites(factors[0])}"
            )
    broadcast_batches(**{f"state {position}": state.shape for position, state in enumerate(states)})
    return join(*factors)


def _mixed_if_any_is(states: Sequence[Any]) -> list[Any]:
    has_mixed = any(isinstance(state, MixedState) for state in states)
    return [as_mixed(s) if has_mixed and isinstance(s, StabilizerState) else s for s in states]


def _have_same_sites(first: State, second: State) -> bool:
    return type(first) is type(second) and dimension_of(first) == dimension_of(second)


@singledispatch
def join(*states: Any) -> Any:
    """The tensor product of states of one type, whose batch axes broadcast."""
    check_states(sum(map(size_of, states)), np.broadcast_shapes(*(s.shape for s in states)))
    return _join_in_halves(states, join_two=_join_qubits)


join.register(SparseState, join_sparse)


@join.register(MixedState)
def _join_mixed(*states: MixedState) -> MixedState:
    pure, logical = zip(*map(parts_of, states), strict=True)
    return _with_logical(join(*pure), logical)


@join.register(QuditState)
def _join_qudits(*states: QuditState) -> QuditState:
    check_qudit_states(sum(map(size_of, states)), np.broadcast_shapes(*(s.shape for s in states)))
    return QuditState(
        _join_in_halves(list(map(form_of, states)), join_two=_join_graphs), states[0].d
    )


@program
def _join_in_halves(parts: Sequence[Any], *, join_two: Callable[[Any, Any], Any]) -> Any:
    """Joining them one at a time would copy the first ones many times."""
    half = len(parts) // 2
    if half == 0:
        return parts[0]
    return join_two(
        *(_join_in_halves(own, join_two=join_two) for own in (parts[:half], parts[half:]))
    )


@batched(
    first=STATE,
    second=("uint32[W, more_words]", "uint32[W, more_words]", "bool[W]"),
    largest=lambda V, W: packed_bytes(V + W, V + W),
)
def _join_qubits(first: StabilizerState, second: StabilizerState) -> StabilizerState:
    (x, z, signs), (more_x, more_z, more_signs) = fill_chunk(*map(generators_of, (first, second)))
    offset, total = first.num_qubits, first.num_qubits + second.num_qubits
    x, z = (
        xp.concatenate([shift_columns(own, 0, total), shift_columns(more, offset, total)], 1)
        for own, more in [(x, more_x), (z, more_z)]
    )
    return StabilizerState(Generators(x, z, xp.concatenate([signs, more_signs], 1)))


@batched(first=QUDITS, second=("uint32[W, W]", "uint32[W]"), largest=lambda V, W: 4 * (V + W) ** 2)
def _join_graphs(first: GraphForm, second: GraphForm) -> GraphForm:
    """Two graphs side by side, with no edge between them."""
    first, second = fill_chunk(first, second)
    before, after = first.turned.shape[-1], second.turned.shape[-1]
    upper = xp.pad(first.weights, [(0, 0), (0, 0), (0, after)])
    lower = xp.pad(second.weights, [(0, 0), (0, 0), (before, 0)])
    return GraphForm(
        xp.concatenate([upper, lower], 1), xp.concatenate([first.turned, second.turned], 1)
    )


@program
def _with_logical(pure: StabilizerState, parts: Sequence[Array]) -> MixedState:
    whole = [xp.broadcast_to(part, (*pure.shape, part.shape[-1])) for part in parts]
    return MixedState(pure, xp.concatenate(whole, -1))
