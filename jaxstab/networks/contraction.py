"""Contracting two legs of a stabilizer tensor is projecting them on a Bell state."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxstab.base.checks import as_integers, broadcast_batches
from jaxstab.base.types import ArrayLike
from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.groups import as_distinct_qubits
from jaxstab.circuits.operations import apply
from jaxstab.circuits.subsystems import measure_out
from jaxstab.errors import InputError
from jaxstab.runtime.programs import program
from jaxstab.states.state import StabilizerState
from jaxstab.states.verbs import require_state

# CX, and then H on the first qubit. It takes |00> + |11> to |00>.
_UNDO_BELL = tableau_of("ZX IX XI XZ")


class Contraction(NamedTuple):
    """The normalised `state` of the open legs. `zero`, (...), is true where the tensor vanishes."""

    state: StabilizerState
    zero: Array


def contract(state: StabilizerState, pairs: ArrayLike) -> Contraction:
    """Σ_b <b, b|ψ> on each pair of qubits, (..., m, 2). The other qubits keep their order.

    Where that is zero, each pair in turn takes a Bell state that it can have instead. That differs
    by a Pauli gate on one leg, which changes no entanglement. Batch axes broadcast.

    `pairs` lists those pairs, and `state` is |ψ>.

    >>> bell = js.models.bell().state
    >>> swapped, zero = js.networks.contract(js.tensor_product(bell, bell), [(1, 2)])
    >>> swapped == bell, bool(zero)
    (True, False)
    """
    require_state(state, "networks.contract")
    legs = as_integers(pairs if hasattr(pairs, "shape") else _listed(pairs), "pairs")
    legs = legs.reshape(0, 2) if legs.shape == (0,) else legs
    if legs.ndim < 2 or legs.shape[-1] != 2:
        raise InputError(f"pairs must have shape (..., m, 2), as [(0, 1)] has, got {legs.shape}")
    *batch, count, _ = legs.shape
    broadcast_batches(state=state.shape, pairs=tuple(batch))
    legs = as_distinct_qubits(
        legs.reshape(*batch, 2 * count), state.num_qubits, "; a leg can be contracted only once"
    )
    if 2 * count >= state.num_qubits:
        raise InputError(
            f"contracting all {state.num_qubits} qubits leaves no state; to learn whether a closed "
            "network is zero, add a spare qubit with tensor_product"
        )
    return _project(apply(state, _UNDO_BELL, legs), legs)


def _listed(pairs: Any) -> Any:
    """So that `zip` and NetworkX's edges serve."""
    return list(pairs) if np.iterable(pairs) else pairs


@program
def _project(state: StabilizerState, legs: Array) -> Contraction:
    rest, outcomes = measure_out(state, legs)
    return Contraction(rest, outcomes.any(-1))
