"""Z is the average of ω^(xᵀBx / 2) over all x, for the weighted big graph B: a Gauss sum.

For a dimension that is a power of a prime, it is a product over the blocks into which B splits.
"""

import functools
from typing import Any

import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab import kernels
from jaxstab.algebra.modular import Residues, factors_of
from jaxstab.base import limits
from jaxstab.engines.elimination import free_replicas
from jaxstab.engines.lists import Invariants, Tables, map_tables, most_replicas
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.graphs.big_graphs import check_vertices
from jaxstab.runtime.batching import batched, fill_chunk
from jaxstab.runtime.paths import xp
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState
from jaxstab.subgroups.entangled import count_kept_qubits, reduced_graph


def evaluate(state: QuditState, partition: Partition, invariants: Invariants) -> QuditValue:
    replicas = [free_replicas(each.num_replicas) for each in invariants]
    kept = count_kept_qubits(state, partition, replicas)
    check_vertices(invariants.largest, kept, "elimination", limits.QUDIT_VERTICES, max(replicas))
    return _evaluate(state, partition, invariants.tables, kept=kept)


def _big_graph_bytes(qudits: int, replicas: int) -> int:
    return 4 * (free_replicas(replicas) * qudits) ** 2


def _largest_bytes(V: int, tables: Tables, kept: int) -> int:
    return max(4 * V**2, _big_graph_bytes(kept, most_replicas(tables)))


@batched(state=QUDITS, partition=PARTITION, largest=_largest_bytes)
def _evaluate(state: QuditState, partition: Partition, tables: Tables, *, kept: int) -> QuditValue:
    (factor,) = factors_of(state.d)
    weights, labels = fill_chunk(*reduced_graph(state, partition, kept))

    def sum_form(permutations: Array) -> QuditValue:
        # Adding one string to every replica changes no term, so the last may be fixed at zero.
        free = permutations[..., : free_replicas(permutations.shape[-1])]
        is_zero, phase, exponent = gauss_sum(_big_graph(weights, labels, free, factor), factor)
        phase, exponent = (xp.where(is_zero, 0, own) for own in (phase % 8, exponent))
        return QuditValue(is_zero, phase, exponent[..., None], (factor.prime,))

    return map_tables(sum_form, tables, len(weights), functools.partial(_big_graph_bytes, kept))


def _big_graph(weights: Array, labels: Array, permutations: Array, factor: Residues) -> Array:
    """B[(i, u), (j, v)] = L_uv (δ(i, j) - δ(σ_u(i), σ_v(j)))."""
    bras = permutations[..., labels, :].swapaxes(-1, -2)
    *batch, replicas, size = bras.shape
    same_ket = xp.eye(replicas, dtype=bool)[:, None, :, None]
    same_bra = bras[..., None, None] == bras[..., None, None, :, :]
    plus, minus = (part[:, None, :, None] for part in (weights, factor.negative(weights)))
    graph = xp.where(same_ket == same_bra, 0, xp.where(same_ket, plus, minus))
    return graph.reshape(*batch, replicas * size, replicas * size)


def gauss_sum(form: Array, factor: Residues) -> tuple[Array, Array, Array]:
    """Whether the average of exp(2πi xᵀBx / 2m) is zero, its phase, and its exponent.

    A change of variables splits invertible blocks off B, and the average is the product of theirs.
    Each variable of such a block gives |Z|² a factor 1/m. What is left of B is a multiple of the
    prime, which cancels against m for the next round. For a power of two, the diagonal of B counts
    modulo 2m.
    """
    prime = factor.prime
    phase = exponent = xp.zeros(form.shape[:-2], xp.int32)
    for power in range(factor.power, 0, -1):
        modulus = prime ** (power + 1) if prime == 2 else prime**power
        form, blocks = kernels.split_form_modulo(form, modulus=modulus)
        is_pair, is_block = blocks[..., 1] != 0, blocks.any(-1)
        variables = xp.where(is_pair, 2, is_block).sum(-1, dtype=xp.int32)
        exponent = exponent - power * variables
        phase = phase + _block_phases(blocks, prime, power).sum(-1, dtype=xp.int32)
        form = form // np.uint32(prime)
    # For a power of two, an odd diagonal entry may be left. It is the factor Σ_x (-1)^x = 0.
    is_zero = form.diagonal(axis1=-2, axis2=-1).any(-1)
    return is_zero, phase, exponent


def _block_phases(blocks: Array, prime: int, power: int) -> Array:
    """The phase of the Gauss sum of each block [[a, b], [b, c]], in eighths of a turn.

    A block with b = 0 is the single variable [a].
    """
    a, b, c = (blocks[..., k].astype(xp.int32) for k in range(3))
    table = xp.asarray(_single_phases(prime, power))

    def of_single(entry: Array) -> Array:
        return table[entry % len(table)]

    # If c is invertible, completing the square splits the block into [c] and [determinant / c].
    # A phase ignores squares of units, so determinant · c serves for determinant / c.
    determinant = (a * c - b * b) % len(table)
    of_split_pair = of_single(c) + of_single(determinant * c)
    # Otherwise the block is equivalent to the form xy, whose sum is positive. The one exception is
    # x² + xy + y² modulo 2^power, where a / 2 and c / 2 are both odd, with the sign (-1)^power.
    of_whole_pair: Any = 0
    if prime == 2:
        of_whole_pair = 4 * power * ((a // 2) & (c // 2) & 1)

    of_pair = xp.where(c % prime != 0, of_split_pair, of_whole_pair)
    return xp.where(b == 0, of_single(a), of_pair)


@functools.cache
def _single_phases(prime: int, power: int) -> NDArray[np.int32]:
    """The phase of Σ_x exp(2πi a x² / 2m) for each unit a, modulo 8 or modulo the odd prime.

    These are Gauss's classical values. Entry 0 stands for no block, and is 0.
    """
    if prime == 2:
        return np.array([0, 1, 0, 7, 0, 1, 0, 7] if power % 2 else range(8), np.int32)
    if power % 2 == 0:
        return np.zeros(prime, np.int32)
    # The sum is √m, times the Legendre symbol of 2a, and times i if the prime is 3 modulo 4.
    residues = np.arange(prime)
    is_square = np.isin(2 * residues % prime, residues**2 % prime)
    phases = np.where(is_square, 0, 4) + (2 if prime % 4 == 3 else 0)
    phases[0] = 0
    return phases.astype(np.int32)
