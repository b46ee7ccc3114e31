"""A tripartite stabilizer state is GHZ states, Bell pairs and single qubits, up to local gates."""

import functools
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxstab.runtime.batch import Batch
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import PARTITION, party_members
from jaxstab.states.problem import (
    PureState,
    algebras_of,
    axes_of,
    generators_bytes,
    graph_of,
    with_environment,
)
from jaxstab.states.sparse import borders
from jaxstab.states.sparse.state import SparseState
from jaxstab.subgroups.blocks import Couplings, as_couplings, block_ranks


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
    return _count_in_graph(state, labels)


@count_pieces.register(MixedState)
def _count_in_mixed(state: MixedState, labels: Array) -> GHZDecomposition:
    """The environment joins the third party."""
    return _count_in_graph(state.purify(), with_environment(labels, 2))


@count_pieces.register(SparseState)
def _count_in_sparse(state: SparseState, labels: Array) -> GHZDecomposition:
    """Of the entangled part alone."""
    part, own_labels, _ = borders.entangled_part(state, labels)
    return _count_in_graph(part, own_labels)


@functools.cache
def _couplings(p: int) -> Couplings:
    """Those that keep the edges from each one party to the other two, whose rank is that party's
    entropy. The last keeps all edges between parties, with a sign for their direction.
    """
    between = np.sign(np.subtract.outer(range(3), range(3)))
    from_each = [between * (np.arange(3) == party)[:, None] for party in range(3)]
    return as_couplings(np.stack([*from_each, between]), p)


@batched(state=axes_of, labels=PARTITION, largest=generators_bytes)
def _count_in_graph(state: PureState, labels: Array) -> GHZDecomposition:
    (algebra,) = algebras_of(state)
    couplings = xp.asarray(_couplings(algebra.prime))
    a, b, c, joint = block_ranks(algebra, graph_of(state, algebra), labels, couplings).T
    ghz = a + b + c - joint
    return GHZDecomposition(
        ghz=ghz,
        bell_ab=(a + b - c - ghz) // 2,
        bell_bc=(b + c - a - ghz) // 2,
        bell_ac=(a + c - b - ghz) // 2,
        unentangled=party_members(labels, 3).sum(-1, dtype=xp.int32) - xp.stack([a, b, c], -1),
    )
