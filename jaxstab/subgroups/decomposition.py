"""A tripartite stabilizer state is GHZ states, Bell pairs and single qubits, up to local gates."""

from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.algebra.modular import factors_of
from jaxstab.bits.matrices import keep_rows
from jaxstab.bits.words import packed_bytes
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import xp
from jaxstab.states.graph_form import unsigned_graph
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import PARTITION, party_members
from jaxstab.states.problem import with_environment
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, form_of
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.states.state import STATE, StabilizerState, generators_of
from jaxstab.subgroups.blocks import block_ranks

# Couplings that keep the edges from each one party to the other two, whose rank is that party's
# entropy. The last keeps all edges between parties.
_BETWEEN = ~np.eye(3, dtype=bool)
_COUPLINGS = np.stack(
    [*(_BETWEEN & (np.arange(3) == party)[:, None] for party in range(3)), _BETWEEN]
)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class GHZDecomposition(Batch):
    """How many of each piece: int32 (...), and `unentangled` qubits per party, (..., 3)."""

    ghz: Array
    bell_ab: Array
    bell_bc: Array
    bell_ac: Array
    unentangled: Array


@singledispatch
def count_pieces(state: Any, labels: Array) -> GHZDecomposition:
    """The pieces of a state of prime dimension, for labels from 0 to 2."""
    return _count_in_qubits(state, labels)


@count_pieces.register(MixedState)
def _count_in_mixed(state: MixedState, labels: Array) -> GHZDecomposition:
    """The environment joins the third party."""
    return _count_in_qubits(state.purify(), with_environment(labels, 2))


@count_pieces.register(SparseState)
def _count_in_sparse(state: SparseState, labels: Array) -> GHZDecomposition:
    """Of the entangled part alone."""
    part, own_labels, _ = borders.entangled_part(state, labels)
    return _count_in_qubits(part, own_labels)


@count_pieces.register(QuditState)
@batched(state=QUDITS, labels=PARTITION, largest=lambda V: 16 * V * V)
def _count_in_qudits(state: QuditState, labels: Array) -> GHZDecomposition:
    """As for qubits, with the edges between parties made antisymmetric."""
    (field,), (weights, labels) = factors_of(state.d), fill_chunk(form_of(state).weights, labels)
    forwards = xp.where(labels[..., None] < labels[:, None], weights, 0)
    between = field.subtract(forwards, forwards.mT)[:, None]
    each_party_then_all = xp.concatenate([keep_rows(between, party_members(labels, 3)), between], 1)
    return _pieces_from_ranks(field.rank(each_party_then_all), labels)


@batched(state=STATE, labels=PARTITION, largest=lambda V: packed_bytes(V, 2 * V))
def _count_in_qubits(state: StabilizerState, labels: Array) -> GHZDecomposition:
    adjacency, _, _ = unsigned_graph(generators_of(state))
    return _pieces_from_ranks(block_ranks(adjacency, labels, xp.asarray(_COUPLINGS)), labels)


def _pieces_from_ranks(ranks: Array, labels: Array) -> GHZDecomposition:
    """From the three entropies and the rank of all edges between parties, (batch, 4)."""
    a, b, c, joint = ranks.T
    ghz = a + b + c - joint
    return GHZDecomposition(
        ghz=ghz,
        bell_ab=(a + b - c - ghz) // 2,
        bell_bc=(b + c - a - ghz) // 2,
        bell_ac=(a + c - b - ghz) // 2,
        unentangled=party_members(labels, 3).sum(-1, dtype=xp.int32) - ranks[:, :3],
    )
