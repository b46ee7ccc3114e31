"""Entropies and multi-entropies of qudits, in units of log d.

Each is first found exactly, as an integer multiple of log p for each prime p of d.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from jax import Array

from jaxstab import invariants
from jaxstab.base.checks import as_count
from jaxstab.base.types import AnyArray, ArrayLike, Region
from jaxstab.bits.matrices import keep_rows
from jaxstab.errors import InputError
from jaxstab.kernels.modular import factors_of, negative, row_exponents
from jaxstab.measures import multi_entropy as for_qubits
from jaxstab.measures.regions import as_masks
from jaxstab.modular.gauss_sums import QuditValue, evaluate
from jaxstab.runtime.arrays import xp
from jaxstab.runtime.batching import batched, fill_piece
from jaxstab.runtime.exact import float_library
from jaxstab.runtime.programs import program
from jaxstab.states.partition import PARTITION, Partition, party_members
from jaxstab.states.qudits.graph_form import QUDITS
from jaxstab.states.qudits.state import QuditState, check_partition, check_state, weights_of
from jaxstab.subgroups.decomposition import GHZDecomposition, pieces_from_ranks

# Of four parties: each alone, and then the first with each other.
_CUTS = np.array([*np.eye(4), *(np.eye(4)[1:] + np.eye(4)[0])], bool)


def entropy(state: QuditState, qudits: Region) -> AnyArray:
    """S(R) / log d, as a float (...), for a list of qudits, (..., k), or a mask, (..., V).

    It is whole for prime d. Like every float here, it is a NumPy float64, or JAX's default float
    when traced.

    >>> float(js.qudits.entropy(js.qudits.QuditState.from_graph([[0, 2], [2, 0]], d=4), [0]))
    0.5
    """
    check_state(state)
    (region,) = as_masks(state.num_qudits, state.shape, qudits=qudits)
    return in_units_of_log_d(entropy_logs(state, region), state.d)


def multi_entropy(
    state: QuditState, partition: Partition, n: ArrayLike | Fraction, normalized: bool = False
) -> AnyArray:
    """E_n = log_d Z / (1 - n), divided by n^(q-2) if `normalized`. The batch axes broadcast.

    n is an integer from 2, or for prime d and three parties, any positive real. Where Z = 0 the
    result is inf, and where Z has a phase it is nan.

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=12)
    >>> float(js.qudits.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), 3))
    4.0
    """
    check_partition(state, partition)
    q = partition.num_parties
    if q == 3 and is_prime(state.d):
        n = for_qubits.as_real_index(n, state.shape, partition)
        return for_qubits.from_pieces(*_count_pieces(state, partition), n, normalized)
    z = evaluate(state, partition, invariants.multi_entropy(n := _as_index(n, state.d, q), q))
    divisor = 2 * (1 - n) * (n ** (q - 2) if normalized else 1)
    return _where_positive(z, in_units_of_log_d(z.exponents, state.d, divisor))


def genuine_multi_entropy(
    state: QuditState,
    partition: Partition,
    n: ArrayLike | Fraction,
    a: float | Fraction | Array = 0,
) -> AnyArray:
    """As `jaxstab.genuine_multi_entropy`, in units of log d. For n, see `multi_entropy`.

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=6)
    >>> float(js.qudits.genuine_multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), 4))
    -0.25
    """
    check_partition(state, partition)
    for_qubits.check_genuine(q := partition.num_parties, a)
    if q == 3 and is_prime(state.d):
        n = for_qubits.as_real_index(n, state.shape, partition)
        return for_qubits.genuine_from_pieces(_count_pieces(state, partition)[0], n)
    z, logs, i3 = genuine_logs(state, partition, n := _as_index(n, state.d, q))
    value = in_units_of_log_d(logs, state.d, genuine_denominator(n, q))
    weight = float(a) if isinstance(a, Fraction) else a
    return _where_positive(z, value - weight * in_units_of_log_d(i3, state.d))


def ghz_decomposition(state: QuditState, partition: Partition) -> GHZDecomposition:
    """The GHZ states, Bell pairs and unentangled qudits among three parties, for prime d.

    >>> triangle = js.qudits.QuditState.from_graph(1 - np.eye(3), d=5)
    >>> int(js.qudits.ghz_decomposition(triangle, js.Partition.from_sizes([1, 1, 1])).ghz)
    1
    """
    check_partition(state, partition)
    require_prime(state.d, "a GHZ decomposition")
    if partition.num_parties != 3:
        raise InputError(
            f"a GHZ decomposition is for 3 parties, but the partition has {partition.num_parties}"
        )
    return decompose(state, partition.labels)


def is_prime(d: int) -> bool:
    return factors_of(d)[0].prime == d


def require_prime(d: int, task: str) -> None:
    if not is_prime(d):
        raise InputError(
            f"{task} needs a prime d, but {d} is a multiple of {factors_of(d)[0].prime}"
        )


def in_units_of_log_d(logs: AnyArray, d: int, divisor: int = 1) -> AnyArray:
    """Σ_p logs[..., p] log p / (divisor log d). It is exact where that sum is rational."""
    floats, factors = float_library(logs), factors_of(d)
    each = floats.asarray(logs, float) / np.array([divisor * f.power for f in factors], float)
    shares = np.array([math.log(factor.modulus, d) for factor in factors])
    return (each[..., 0] + ((each - each[..., :1]) * shares).sum(-1))[()]


@batched(state=QUDITS, region="bool[V]", largest=lambda V: 4 * V * V)
def entropy_logs(state: QuditState, region: Array) -> Array:
    """The order of the group that the edges out of a region span: its exponent for each prime."""
    cut = xp.where(region[..., None] & ~region[:, None], weights_of(state), 0)
    exponents = [row_exponents(cut, factor) for factor in factors_of(state.d)]
    return xp.stack(exponents, -1).sum(1, dtype=xp.int32)


@batched(state=QUDITS, labels=PARTITION, largest=lambda V: 16 * V * V)
def decompose(state: QuditState, labels: Array) -> GHZDecomposition:
    """As for qubits, with the edges between parties made antisymmetric."""
    weights, labels = fill_piece(weights_of(state), labels)
    above, members = labels[..., None] < labels[:, None], party_members(labels, 3)
    between = xp.where(above, weights, xp.where(above.mT, negative(weights, state.d), 0))[:, None]
    matrices = xp.concatenate([keep_rows(between, members), between], 1)
    ranks = row_exponents(matrices, factors_of(state.d)[0]).sum(-1, dtype=xp.int32)
    return pieces_from_ranks(ranks, labels)


def genuine_denominator(n: int, q: int) -> int:
    return 2 * (n - 1) * n if q == 3 else 6 * (n - 1) * n**2


def genuine_logs(
    state: QuditState, partition: Partition, n: int
) -> tuple[QuditValue, Array, Array]:
    """Z, and for each prime: the genuine multi-entropy at a = 0 times its denominator, and I3."""
    z = evaluate(state, partition, invariants.multi_entropy(n, partition.num_parties))
    merged = None
    if partition.num_parties == 4:
        parties = Partition.from_labels(for_qubits.merge_pairs(partition.labels), 3)
        merged = evaluate(state[..., None], parties, invariants.multi_entropy(n, 3)).exponents
    return z, *_genuine_sums(state, partition, z.exponents, merged, n=n)


@program
def _genuine_sums(
    state: QuditState, partition: Partition, whole: Array, merged: Array | None, *, n: int
) -> tuple[Array, Array]:
    cuts = xp.asarray(_CUTS[:3] if merged is None else _CUTS)
    entropies = entropy_logs(state[..., None], xp.moveaxis(cuts.T[partition.labels], -1, -2))
    singles, pairs = (part.sum(-2, dtype=xp.int32) for part in xp.split(entropies, [4], -2))
    if merged is None:
        return -whole - (n - 1) * n * singles, 0 * whole
    lower = n * merged.sum(-2, dtype=xp.int32) + 2 * (n - 1) * n**2 * singles
    return lower - 3 * whole, singles - pairs


@program
def _count_pieces(state: QuditState, partition: Partition) -> tuple[Array, Array]:
    found = decompose(state, partition.labels)
    return found.ghz, found.bell_ab + found.bell_bc + found.bell_ac


def _as_index(n: Any, d: int, q: int) -> int:
    return as_count(n, f"n, for {q} parties at d = {d},", minimum=2)


def _where_positive(z: QuditValue, value: AnyArray) -> AnyArray:
    floats = float_library(z, value)
    other = floats.where(floats.asarray(z.zero), np.inf, np.nan)
    # Adding zero turns -0.0 into 0.0.
    return floats.where(
        floats.asarray(z.zero) | (floats.asarray(z.phase) != 0), other, value + 0.0
    )[()]
