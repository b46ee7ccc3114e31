"""Exact inner products, as in the paper's appendix: undo one circuit, and read off the other."""

from __future__ import annotations

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array

from jaxstab import kernels
from jaxstab.base import limits
from jaxstab.base.checks import as_count, broadcast_batches
from jaxstab.base.types import AnyArray
from jaxstab.bits.matrices import below_diagonal, products_bytes
from jaxstab.bits.words import pack, weight
from jaxstab.errors import InputError
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.batching import batched
from jaxstab.runtime.exact import float_library
from jaxstab.runtime.paths import xp
from jaxstab.states.generators import GENERATORS, Generators, exchange, phases, product_phases
from jaxstab.states.graph_form import signed_graph
from jaxstab.states.state import StabilizerState, generators_of
from jaxstab.states.verbs import require_state

# e^(iπk/4), with exact zeros and ones on the axes.
TURNS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]) * np.tile([1, 0.5**0.5], 4)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Overlap(Batch):
    """A magnitude: 0 where `zero` is true, and otherwise 2^(log2_squared / 2).

    Both are arrays of the batch's shape. The integer `log2_squared` is 0 where `zero` is true.
    """

    zero: Array
    log2_squared: Array

    @property
    def value(self) -> AnyArray:
        """As a NumPy float64, or as JAX's default float when traced."""
        xp = float_library(self)
        halves, odd = xp.divmod(xp.asarray(self.log2_squared), 2)
        return xp.ldexp(xp.where(xp.asarray(self.zero), 0.0, xp.sqrt(1.0 + odd)), halves)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Amplitude(Overlap):
    """An `Overlap` times e^(iπ phase / 4). The phase is from 0 to 7, and 0 where `zero` is true."""

    phase: Array

    @property
    def value(self) -> AnyArray:
        """As a NumPy complex128, or as JAX's default complex type when traced."""
        xp = float_library(self)
        return super().value * xp.asarray(TURNS)[xp.asarray(self.phase)]


def overlap(first: StabilizerState, second: StabilizerState) -> Overlap:
    """|<first|second>|, exactly: 0, or 2^(-s/2) if the two groups share V - s generators.

    The batch axes broadcast. A stabilizer group fixes no global phase, so neither does this.

    >>> bell = js.StabilizerState.from_paulis(["XX", "ZZ"])
    >>> others = js.StabilizerState.from_paulis([["XI", "IZ"], ["XX", "YY"]])
    >>> js.overlap(bell, others).value.tolist()
    [0.5, 0.0]
    """
    require_state(first, "overlap", "first")
    require_state(second, "overlap", "second")
    if first.num_qubits != second.num_qubits:
        raise InputError(f"the states have {first.num_qubits} and {second.num_qubits} qubits")
    as_count(first.num_qubits, "the number of qubits in an overlap", maximum=limits.OVERLAP_QUBITS)
    broadcast_batches(first=first.shape, second=second.shape)
    return packed_overlap(generators_of(first), generators_of(second))


@batched(first=GENERATORS, second=GENERATORS, largest=lambda rows: products_bytes(rows, rows))
def packed_overlap(first: Generators, second: Generators) -> Overlap:
    rotated = _undo_circuit(first, second)
    # In canonical form these products are the Z block. Each must be +1 on |0…0>.
    z_block = kernels.relations(rotated.x)
    zero = (product_phases(rotated, z_block) == 2).any(-1)
    x_block_rows = (~z_block.any(-1)).sum(-1, dtype=xp.int32)
    return Overlap(zero, xp.where(zero, 0, -x_block_rows))


def _undo_circuit(first: Generators, second: Generators) -> Generators:
    """The generators of U† |second>, where |first> = U |0…0> and U = H^h S^s Z^z CZ_γ H^⊗V."""
    adjacency, gates = signed_graph(first)
    h, s, flips = (pack(gate)[:, None] for gate in gates)
    # Each row is kept as i^p X^x Z^z.
    p = phases(second) + 2 * weight(second.x & second.z & h)
    x, z = exchange(second.x, second.z, h[:, 0])
    p, z = p + 3 * weight(x & s) + 2 * weight(x & flips), z ^ (x & s)
    edges_inside = weight(x & kernels.inner_products(x, adjacency & below_diagonal(x.shape[-2])))
    p, z = p + 2 * edges_inside, z ^ kernels.inner_products(x, adjacency)
    # The last Hadamards exchange X and Z, which negates each Y.
    return Generators(z, x, (p + weight(x & z)) % 4 == 2)
