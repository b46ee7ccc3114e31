"""Stabilizer states of qudits, of any dimension d, and their exact multi-invariants.

The measures here are those of `jaxstab`, but take only qudits.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from jax import Array

from jaxstab.base.types import AnyArray, ArrayLike, Region
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.invariants import Invariant
from jaxstab.measures import entropy as entropies
from jaxstab.measures import invariant as any_invariant
from jaxstab.measures import multi_entropy as multi_entropies
from jaxstab.measures import parts
from jaxstab.models.qudits import toric_code
from jaxstab.sampling.qudits import random_states
from jaxstab.states.partition import Partition
from jaxstab.states.qudits.state import QuditState
from jaxstab.states.verbs import require_state
from jaxstab.subgroups.decomposition import GHZDecomposition

__all__ = [
    "QuditState",
    "entropy",
    "evaluate",
    "genuine_multi_entropy",
    "ghz_decomposition",
    "multi_entropy",
    "random_states",
    "toric_code",
]


def evaluate(
    state: QuditState, partition: Partition, invariant: Invariant | Sequence[Invariant]
) -> QuditValue:
    """As `jaxstab.evaluate`: Z of `invariant`, for `state` divided by `partition`.

    The result has `zero`, `phase` in eighths of a turn, the `primes` of d, and `exponents`,
    (..., primes), with |Z|² = Π prime^exponent. Its `value` is a complex number.

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=6)
    >>> z = js.qudits.evaluate(ghz, js.Partition.from_sizes([1, 1, 1]), js.invariants.kempe())
    >>> z.primes, z.exponents.tolist(), round(36 * complex(z.value).real, 9)
    ((2, 3), [-4, -4], 1.0)
    """
    require_state(state, "qudits.evaluate")
    return any_invariant.evaluate(state, partition, invariant)


def entropy(state: QuditState, qudits: Region) -> AnyArray:
    """As `jaxstab.entropy`: S / log d of the region `qudits` of `state`.

    >>> float(js.qudits.entropy(js.qudits.QuditState.from_graph([[0, 2], [2, 0]], d=4), [0]))
    0.5
    """
    require_state(state, "qudits.entropy")
    return entropies.entropy(state, qudits)


def multi_entropy(
    state: QuditState, partition: Partition, n: ArrayLike | Fraction, normalized: bool = False
) -> AnyArray:
    """As `jaxstab.multi_entropy`, with the same arguments: E_n = log_d Z / (1 - n).

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=12)
    >>> float(js.qudits.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), 3))
    4.0
    """
    require_state(state, "qudits.multi_entropy")
    return multi_entropies.multi_entropy(state, partition, n, normalized)


def genuine_multi_entropy(
    state: QuditState,
    partition: Partition,
    n: ArrayLike | Fraction,
    a: float | Fraction | Array = 0,
) -> AnyArray:
    """As `jaxstab.genuine_multi_entropy`, with the same arguments, in units of log d.

    >>> ghz = js.qudits.QuditState.from_css([[1, 1, 1]], d=6)
    >>> float(js.qudits.genuine_multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), 4))
    -0.25
    """
    require_state(state, "qudits.genuine_multi_entropy")
    return multi_entropies.genuine_multi_entropy(state, partition, n, a)


def ghz_decomposition(state: QuditState, partition: Partition) -> GHZDecomposition:
    """As `jaxstab.ghz_decomposition`, with the same arguments, for prime d.

    >>> triangle = js.qudits.QuditState.from_graph(1 - np.eye(3), d=5)
    >>> int(js.qudits.ghz_decomposition(triangle, js.Partition.from_sizes([1, 1, 1])).ghz)
    1
    """
    require_state(state, "qudits.ghz_decomposition")
    return parts.ghz_decomposition(state, partition)
