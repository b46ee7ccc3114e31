"""Adding qubits to a state, and removing them."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.algebra.linalg import BITS
from jaxstab.base.checks import (
    as_array,
    as_integers,
    broadcast_batches,
    first_index,
    in_batch,
    is_traced,
)
from jaxstab.base.types import AnyArray, ArrayLike, Region
from jaxstab.bits.matrices import select_rows
from jaxstab.bits.words import pack, packed_bytes, weight
from jaxstab.circuits.cliffords import tableau_of
from jaxstab.circuits.groups import as_distinct_qubits, as_mask, as_operations
from jaxstab.circuits.named_gates import IMAGES
from jaxstab.circuits.operations import apply, noise, zeros
from jaxstab.circuits.products import as_products
from jaxstab.errors import Fault, InputError
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import xp
from jaxstab.states.base import StateOfQubits
from jaxstab.states.generators import Generators
from jaxstab.states.joining import join
from jaxstab.states.mixed import MIXED, MixedState, QubitState, as_mixed, from_stabilizers, parts_of
from jaxstab.states.sparse.operations import dephase_sparse
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.states.validation import select_generators
from jaxstab.states.verbs import require_state
from jaxstab.subgroups.cuts import entropies

Pure = TypeVar("Pure", StabilizerState, SparseState)

# For I, X, Y and Z: the gate that flips its second qubit where that Pauli is -1 on the first.
_COPYING_GATES = np.stack([tableau_of(IMAGES[name]) for name in ("II", "XCX", "YCX", "ZCX")])


def trace_out(state: QubitState, qubits: Region) -> MixedState:
    """Tr_R ρ: the mixed state of the qubits of `state` that are not among `qubits`, in their order.

    `qubits` lists the k qubits of R, (..., k), or is a mask. With none, a pure state becomes a
    MixedState of the same qubits.

    >>> js.trace_out(js.StabilizerState.from_paulis(["XXI", "ZZI", "-IIY"]), [0])
    MixedState.from_paulis(['-IY'])
    """
    require_state(state, "trace_out")
    listed = _as_removed(state, qubits, "traced out")
    return _without(noise(state, "erase", listed), listed) if listed.shape[-1] else as_mixed(state)


def discard(state: StabilizerState, qubits: Region) -> StabilizerState:
    """The state of the other qubits, in their order, where `qubits` are not entangled with them.

    `qubits` lists k of them, (..., k), or is a mask. Entangled qubits are refused. A traced call
    cannot refuse them: it measures them in Z, with the outcome 0 wherever that is possible.

    >>> js.discard(js.StabilizerState.from_paulis(["XIX", "ZIZ", "IYI"]), [1])
    StabilizerState.from_paulis(['+XX', '+ZZ'])
    """
    require_state(state, "discard")
    listed = _as_removed(state, qubits, "discarded")
    if not is_traced(entropy := _entropy_of(state, listed)) and (
        (index := first_index(entropy)) is not None
    ):
        raise InputError(
            f"the qubits to discard are entangled with the rest, with an entropy of "
            f"{np.asarray(entropy)[index]}{in_batch(index)}; measure them first, or use "
            "trace_out, which gives a mixed state",
            fault=Fault.ONLY_IF_EAGER,
        )
    return measure_out(state, listed)[0]


def dephase(
    state: Pure, qubits: Region, basis: str | ArrayLike = "Z", where: ArrayLike = True
) -> Pure:
    """ρ → (ρ + PρP) / 2 on each of m `qubits` in turn, purified: (..., m), or a mask.

    Each one gets an environment qubit, which is appended in the same order and stays |0> unless
    `where`, (..., m). `basis` is P: "X", "Y", "Z", or codes 1 to 3 for those, (..., m). Dephasing
    one qubit in two bases erases it.

    The result is `state` on V + m qubits. A SparseState stays sparse, and takes no batch axes.

    >>> js.dephase(js.StabilizerState.from_paulis(["X"]), [0])
    StabilizerState.from_paulis(['+XX', '+ZZ'])
    """
    require_state(state, "dephase")
    if isinstance(basis, str) and basis.upper() not in ("X", "Y", "Z"):
        raise InputError(f'basis must be "X", "Y" or "Z", or their codes, got {basis!r}')
    codes, _ = as_products(basis if isinstance(basis, str) else as_array(basis, "basis")[..., None])
    groups, where, shape = as_operations(
        state, _as_list(state, qubits), 1, where, basis=codes.shape[:-1]
    )
    listed, count = groups[..., 0], groups.shape[-2]
    if isinstance(state, SparseState):
        if len(shape) > 1 or is_traced((listed, codes, where)):
            raise InputError("a SparseState is one state, so its noise cannot be a batch or traced")
        return dephase_sparse(
            state, np.asarray(listed), np.broadcast_to(codes[..., 0] * where, shape)
        )
    library: Any = xp if is_traced((listed, codes)) else np
    gates = library.asarray(_COPYING_GATES)[codes[..., 0]]
    environment = np.broadcast_to(state.num_qubits + np.arange(count), listed.shape)
    pairs = library.stack([listed, environment], -1).reshape(*listed.shape[:-1], 2 * count)
    joined = join(state, zeros(count)) if count else state
    return apply(joined, gates, pairs, where=where)


@batched(state=STATE, qubits="int[k]", largest=lambda V: packed_bytes(V, 2 * V))
def measure_out(state: StabilizerState, qubits: Array) -> tuple[StabilizerState, Array]:
    """Project qubits on |0> in turn, or on |1> where only that is possible, and remove them.

    Also gives the outcomes, (..., k).
    """
    state, qubits = fill_chunk(state, qubits)
    size, none = state.num_qubits, xp.zeros_like(qubits, bool)
    requests = qubits[..., None], xp.full_like(qubits, 3)[..., None], none, ~none
    (x, z, signs), outcomes, _ = kernels.measure_paulis(generators_of(state), *requests)
    # What generators have left on these qubits is Z, which is now a number.
    signs = signs ^ (weight(z & pack(as_mask(qubits, outcomes, size))[:, None]) % 2 == 1)
    count = size - qubits.shape[-1]
    x, z = _other_columns((x, z), qubits, size)
    independent = BITS.spanning_rows(xp.concatenate([x, z], -1))
    rest = select_generators(Generators(x, z, signs), independent, size=count)
    return StabilizerState(rest), outcomes


@batched(state=MIXED, qubits="int[k]", largest=lambda V: packed_bytes(2 * V, 2 * V))
def _without(state: MixedState, qubits: Array) -> MixedState:
    """For qubits on which no stabilizer acts."""
    state, qubits = fill_chunk(state, qubits)
    (pure, logical), size = parts_of(state), state.num_qubits
    x, z, signs = generators_of(pure)
    rest = Generators(*_other_columns((x, z), qubits, size), signs)
    return from_stabilizers(rest, ~logical, num_qubits=size - qubits.shape[-1])


def _other_columns(parts: tuple[Array, Array], qubits: Array, size: int) -> tuple[Array, Array]:
    numbers = xp.broadcast_to(xp.arange(size, dtype=xp.int32), (len(qubits), size))[..., None]
    is_kept = ~as_mask(qubits, xp.ones_like(qubits, bool), size)
    kept = select_rows(numbers, is_kept, size - qubits.shape[-1])[..., 0]
    x, z = (kernels.take_columns(part, kept, size) for part in parts)
    return x, z


def _as_removed(state: QubitState, qubits: Any, verb: str) -> AnyArray:
    listed = _as_list(state, qubits)
    broadcast_batches(state=state.shape, qubits=listed.shape[:-1])
    listed = as_distinct_qubits(listed, state.num_qubits)
    if listed.shape[-1] >= state.num_qubits:
        raise InputError(f"a state needs a qubit, so not all {state.num_qubits} can be {verb}")
    return listed


def _as_list(state: StateOfQubits, qubits: Any) -> AnyArray:
    """Qubits by number, (..., k). A set is sorted, and a mask must choose as many in each entry."""
    if isinstance(qubits, set | frozenset):
        qubits = sorted(qubits)
    elif np.iterable(qubits) and not hasattr(qubits, "__len__"):
        qubits = list(qubits)
    given = as_array(qubits, "qubits")
    if given.dtype != bool:
        return as_integers(given if given.ndim else given[None], "qubits")
    if given.shape[-1:] != (state.num_qubits,):
        raise InputError(f"a mask needs shape (..., {state.num_qubits}), got {given.shape}")
    if is_traced(given) or len(counts := np.unique(given.sum(-1))) > 1:
        raise InputError(
            "a mask that is traced, or that varies in its number of qubits, cannot fix the size of "
            "the result; list the qubits, and to dephase only some, pass the mask as where="
        )
    return np.nonzero(given)[-1].reshape(*given.shape[:-1], counts.max(initial=0))


@batched(state=STATE, qubits="int[k]")
def _entropy_of(state: StabilizerState, qubits: Array) -> Array:
    return entropies(state, as_mask(qubits, xp.ones_like(qubits, bool), state.num_qubits))
