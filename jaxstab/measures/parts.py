"""What a state is made of: its entangled part, and the pieces that three parties share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from jax import Array

from jaxstab.algebra.modular import require_prime
from jaxstab.base.checks import broadcast_batches, is_traced
from jaxstab.base.types import AnyArray, Shape
from jaxstab.bits.words import pad_axis
from jaxstab.errors import InputError
from jaxstab.pieces.decomposition import decompose
from jaxstab.pieces.piece import FAMILIES
from jaxstab.runtime.exact import add
from jaxstab.runtime.paths import eager_if_known, xp
from jaxstab.runtime.programs import program
from jaxstab.states.base import State, dimension_of
from jaxstab.states.partition import Partition
from jaxstab.states.problem import as_problem, as_smaller_problem, count_left_out, describe_parties
from jaxstab.states.sparse.state import SparseState
from jaxstab.subgroups.decomposition import GHZDecomposition, count_pieces
from jaxstab.subgroups.entangled import count_entangled_qubits, keep_qubits

_BELL_FIELDS = {(0, 1): "bell_ab", (1, 2): "bell_bc", (0, 2): "bell_ac"}


def ghz_decomposition(state: State, partition: Partition) -> GHZDecomposition:
    """The GHZ states, Bell pairs and unentangled qubits of `state`, among three parties.

    ghz = S(A) + S(B) + S(C) - rank(γ without edges inside parties), for the graph form γ, and
    bell_ab = (S(A) + S(B) - S(C) - ghz) / 2. A, B and C are parties 0, 1 and 2 of `partition`.
    Batch axes broadcast. Qudits must have a prime dimension.

    >>> state = js.StabilizerState.from_paulis(["XXXI", "ZZII", "IZZI", "IIIZ"])
    >>> pieces = js.ghz_decomposition(state, js.Partition.from_sizes([1, 1, 2]))
    >>> int(pieces.ghz), int(pieces.bell_ab), pieces.unentangled.tolist()
    (1, 0, [0, 0, 1])
    """
    pure, whole, pairs = as_smaller_problem(state, partition, "ghz_decomposition")
    require_prime(dimension_of(state), "a GHZ decomposition")
    if whole.num_parties != 3:
        found = describe_parties(state, whole)
        raise InputError(f"a GHZ decomposition is for 3 parties, but {found}")
    pieces = count_pieces(pure, whole.labels)
    if not isinstance(state, SparseState):
        return pieces
    left_out = {field: pairs.get(parties, 0) for parties, field in _BELL_FIELDS.items()}
    left_out["unentangled"] = count_left_out(state, partition, whole, pairs)
    return replace(pieces, **{k: add(getattr(pieces, k), np.int32(n)) for k, n in left_out.items()})


def count_families(state: State, partition: Partition) -> AnyArray:
    """How many pieces of each of the FAMILIES a pure state has. Four parties cannot be traced."""
    if partition.num_parties < 4:
        return _by_family(ghz_decomposition(state, Partition.from_labels(partition.labels, 3)))
    shape = broadcast_batches(state=state.shape, partition=partition.shape)
    counts = np.zeros((*shape, len(FAMILIES)), np.int32)
    for index in np.ndindex(shape):
        for piece, count in decompose(_entry(state, index), _entry(partition, index)).items():
            counts[*index, FAMILIES.index(piece.family)] += count
    return counts


def _entry(batch: Any, index: Shape) -> Any:
    """Of a batch that broadcasts against a larger one."""
    own = index[len(index) - len(batch.shape) :]
    return (
        batch[tuple(k % length for k, length in zip(own, batch.shape, strict=True))]
        if own
        else batch
    )


@program
def _by_family(found: GHZDecomposition) -> Array:
    bells = found.bell_ab + found.bell_bc + found.bell_ac
    counts = [found.unentangled.sum(-1, dtype=xp.int32), bells, found.ghz]
    return pad_axis(xp.stack(counts, -1), -1, len(FAMILIES))


def entangled_part(state: State, partition: Partition) -> tuple[Any, Partition]:
    """A pure, dense state of Σ_a S(a) qubits and its partition, with the invariants of `state`.

    Gates inside the parties of `partition` turn `state` into this one, times unentangled qubits.
    Take it once to measure a large state in many ways. A mixed state's environment becomes a last
    party, and qudits must have a prime dimension.

    Batch axes broadcast. All entries get the size of the largest, and at least one qubit, so
    some may keep qubits that are not entangled. That size is data, so this cannot be traced.

    >>> toric = js.models.toric_code(100)
    >>> state, parties = js.entangled_part(toric.sparse, toric.boxes((2, 1)))
    >>> state.num_qubits, parties.sizes.tolist()
    (398, [199, 199])
    """
    if is_traced((state, partition)):
        raise InputError("the size of an entangled part is data, so find it outside jit and vmap")
    with eager_if_known():
        pure, whole = as_problem(state, partition, "entangled_part")
        if isinstance(state, SparseState):
            return pure, whole
        require_prime(dimension_of(pure), "an entangled part")
        kept = int(np.asarray(count_entangled_qubits(pure, whole)).max(initial=1))
        return keep_qubits(pure, whole, kept)
