"""The Rényi multi-entropy."""

import jax.numpy as jnp
import numpy as np

from jaxstab import invariants
from jaxstab.checks import AnyArray, as_count, is_traced
from jaxstab.engines.evaluate import evaluate
from jaxstab.states.partition import Partition, check_partition
from jaxstab.states.state import StabilizerState


def multi_entropy(
    state: StabilizerState, partition: Partition, n: int, normalized: bool = False
) -> AnyArray:
    """E_n = log2 Z / (1 - n) for an integer n ≥ 2, divided by n^(q-2) if `normalized`.

    The batch axes broadcast, and give the result's shape. It is a NumPy float64, or JAX's
    default float when traced. Where Z = 0 it is inf, and where Z < 0 it is nan.

    >>> ghz = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
    >>> float(js.multi_entropy(ghz, js.Partition.from_sizes([1, 1, 1]), n=3))
    4.0
    """
    check_partition(state, partition)
    n, q = as_count(n, "n", minimum=2), partition.num_parties
    z = evaluate(state, partition, invariants.multi_entropy(n, q))
    # With one party Z = 1, whatever it is divided by.
    divisor = (n - 1) * (n ** max(q - 2, 0) if normalized else 1)
    xp = jnp if is_traced(z) else np
    sign, log2 = xp.asarray(z.sign), xp.asarray(z.log2)
    return xp.where(sign > 0, -log2 / divisor, xp.where(sign == 0, np.inf, np.nan))[()]
