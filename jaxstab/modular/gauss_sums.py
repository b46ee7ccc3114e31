"""Z is the average of ω^(xᵀBx / 2) over all x, for the weighted big graph B: a Gauss sum.

It is a product over the prime powers of d, and for each, over the blocks into which B splits.
"""

import functools
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax import Array
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray, Shape
from jaxstab.graphs.amplitudes import TURNS
from jaxstab.invariants.invariant import Invariant, check_parties
from jaxstab.kernels.modular import Factor, factors_of, negative, split_form
from jaxstab.modular.entangled import count_kept_qudits, reduced_graph
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batch import Batch
from jaxstab.runtime.batching import batched
from jaxstab.runtime.exact import float_library
from jaxstab.states.partition import PARTITION, Partition
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, check_partition


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class QuditValue(Batch):
    """Z = e^(iπ phase / 4) Π_k primes[k]^(exponents[..., k] / 2), unless it is `zero`.

    `phase`, from 0 to 7, and `exponents` are int32, and are 0 where `zero` is true.
    """

    zero: Array
    phase: Array
    exponents: Array
    primes: tuple[int, ...] = field(metadata={"static": True})

    @property
    def shape(self) -> Shape:
        return self.zero.shape

    @property
    def value(self) -> AnyArray:
        """As a NumPy complex128, or as JAX's default complex type when traced. It may underflow."""
        floats = float_library(self)
        sizes = floats.asarray(self.primes, float) ** (floats.asarray(self.exponents) / 2)
        turns = floats.asarray(TURNS)[floats.asarray(self.phase)]
        return floats.where(floats.asarray(self.zero), 0, turns * sizes.prod(-1))[()]


def evaluate(state: QuditState, partition: Partition, invariant: Invariant) -> QuditValue:
    """Z = <ψ|^⊗n σ_1 ⊗ … ⊗ σ_q |ψ>^⊗n, exactly. The batch axes broadcast.

    The result has `zero`, `phase` in eighths of a turn, the `primes` of d, and `exponents`,
    (..., primes), with |Z|² = Π prime^exponent. Its `value` is a complex number.

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=6)
    >>> z = js.qudits.evaluate(ghz, js.Partition.from_sizes([1, 1, 1]), js.invariants.kempe())
    >>> z.primes, z.exponents.tolist(), round(36 * complex(z.value).real, 9)
    ((2, 3), [-4, -4], 1.0)
    """
    check_partition(state, partition)
    check_parties(invariant, partition.num_parties, "the partition")
    # Adding one string to every replica changes no term, so the last may be fixed at zero.
    replicas = max(1, invariant.num_replicas - 1)
    kept = count_kept_qudits(state, partition, replicas)
    as_count(
        replicas * kept,
        f"the number of vertices for {invariant} on {kept} entangled qudits",
        maximum=limits.QUDIT_VERTICES,
        advice="use fewer replicas or qudits",
    )
    return _evaluate(state, partition, invariant.permutations[:, :replicas], kept=kept)


def _big_graph_bytes(V: int, permutations: Array, kept: int) -> int:
    return 4 * max(V, permutations.shape[-1] * kept) ** 2


@batched(state=QUDITS, partition=PARTITION, largest=_big_graph_bytes)
def _evaluate(
    state: QuditState, partition: Partition, permutations: Array, *, kept: int
) -> QuditValue:
    sums = []
    for factor in factors_of(state.d):
        weights, labels = reduced_graph(state, partition, factor, kept)
        # ω = exp(2πi/d) has this power of exp(2πi/m) as its factor.
        twist = pow(state.d // factor.modulus, -1, factor.modulus)
        weights = weights * np.uint32(twist) % np.uint32(factor.modulus)
        sums.append(_gauss_sum(_big_graph(weights, labels, permutations, factor.modulus), factor))
    zeros, phases, exponents = (xp.stack(part, -1) for part in zip(*sums, strict=True))
    zero, primes = zeros.any(-1), tuple(factor.prime for factor in factors_of(state.d))
    phase = xp.where(zero, 0, phases.sum(-1, dtype=xp.int32) % 8)
    return QuditValue(zero, phase, xp.where(zero[:, None], 0, exponents), primes)


def _big_graph(weights: Array, labels: Array, permutations: Array, modulus: int) -> Array:
    """B[(i, u), (j, v)] = L_uv (δ(i, j) - δ(σ_u(i), σ_v(j)))."""
    (batch, size), replicas = labels.shape, permutations.shape[-1]
    bras = permutations[labels].swapaxes(1, 2)
    same_ket = xp.eye(replicas, dtype=bool)[:, None, :, None]
    same_bra = bras[..., None, None] == bras[:, None, None]
    plus, minus = (part[:, None, :, None] for part in (weights, negative(weights, modulus)))
    graph = xp.where(same_ket == same_bra, 0, xp.where(same_ket, plus, minus))
    return graph.reshape(batch, replicas * size, replicas * size)


def _gauss_sum(form: Array, factor: Factor) -> tuple[Array, Array, Array]:
    """Whether the average of exp(2πi xᵀBx / 2m) is zero, its phase, and its exponent.

    Each variable of an invertible block gives |Z|² a factor 1/m. What is left of B is a multiple of
    the prime, which cancels against m. For a power of two, the diagonal counts modulo 2m.
    """
    prime, phase = factor.prime, xp.zeros(len(form), xp.int32)
    exponent = phase
    for power in range(factor.power, 0, -1):
        form, blocks = split_form(form, modulus=prime ** (power + (prime == 2)))
        a, b, c = (blocks[..., k].astype(xp.int32) for k in range(3))
        own = xp.asarray(_phases(prime, power))
        # A pair with a unit at c is that variable alone, and then the other.
        in_turn = own[c % len(own)] + own[(a * c - b * b) % len(own) * c % len(own)]
        together = 4 * (prime == 2) * power * (a // 2 & c // 2 & 1)
        turns = xp.where(b == 0, own[a % len(own)], xp.where(c % prime != 0, in_turn, together))
        phase = phase + turns.sum(-1, dtype=xp.int32)
        exponent = exponent - power * xp.where(b != 0, 2, blocks.any(-1)).sum(-1, dtype=xp.int32)
        form = form // np.uint32(prime)
    # What may be left is Σ_x (-1)^x.
    return form.diagonal(axis1=1, axis2=2).any(-1), phase, exponent


@functools.cache
def _phases(prime: int, power: int) -> NDArray[Any]:
    """The phase of Σ_x exp(2πi a x² / 2m) for each unit a, modulo 8 or the odd prime."""
    if prime == 2:
        return np.array([0, 1, 0, 7, 0, 1, 0, 7] if power % 2 else range(8), np.int32)
    is_square = np.isin(2 * np.arange(prime) % prime, np.arange(prime) ** 2 % prime)
    phases = (prime % 4 - 1) + 4 * ~is_square
    return (phases * (power % 2) * (np.arange(prime) > 0)).astype(np.int32)
