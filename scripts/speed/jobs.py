"""The work that the benchmark times. Each job's inputs are seeded, and made before any timing."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxstab as js
from jaxstab.states.generators import Generators
from jaxstab.states.state import generators_of

# In a batch of matrices to rank.
BATCH_BITS = 64 << 20


class Job(NamedTuple):
    count: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def run(self) -> Any:
        return jax.block_until_ready(self.function(*self.arguments))


def batch_for_device(count: int) -> int:
    return count if jax.default_backend() == "cpu" else 16 * count


def ranks(seed: int, size: int, count: int) -> Job:
    words = np.random.default_rng(seed).integers(0, 2**32, (count, size, size // 32), np.uint32)
    return Job(count, js.gf2.rank, (jax.device_put(words),))


def random_invariant(seed: int, count: int) -> Job:
    """16 qubits, 5 parties and 8 replicas with random permutations."""
    rng = np.random.default_rng(seed)
    invariant = js.Invariant([rng.permutation(8) for _ in range(5)])
    parties = js.Partition.from_sizes([4, 3, 3, 3, 3])
    return Job(count, js.evaluate, (uniform_states(seed, 16, count), parties, invariant))


def multi_entropy(seed: int, n: int, num_qubits: int, count: int) -> Job:
    parties, invariant = (
        js.Partition.from_sizes([num_qubits // 4] * 4),
        js.invariants.multi_entropy(n, 4),
    )
    return Job(count, js.evaluate, (uniform_states(seed, num_qubits, count), parties, invariant))


def toric_code(_seed: int, side: int) -> Job:
    model = js.models.toric_code(side)
    return Job(1, js.genuine_multi_entropy, (model.state, model.kitaev_preskill(), 4))


def monitored(seed: int, num_qubits: int, depth: int, p: float, count: int) -> Job:
    return Job(count, js.circuits.monitored, (jax.random.key(seed), num_qubits, depth, p, count))


def uniform_states(seed: int, num_qubits: int, count: int) -> js.StabilizerState:
    """The sampler's generators are close to graph form. These are mixed, as a user's would be."""
    x, z, _ = generators_of(js.random_states(jax.random.key(seed), num_qubits, count))
    x, z, rng = np.array(x), np.array(z), np.random.default_rng(seed)
    for _ in range(2 * num_qubits.bit_length()):
        targets, sources = np.split(rng.permutation(num_qubits), 2)
        x[:, targets] ^= x[:, sources]
        z[:, targets] ^= z[:, sources]
    # Any signs give a state, with the same entanglement.
    generators = Generators(x, z, np.zeros((count, num_qubits), bool))
    return js.StabilizerState(jax.device_put(generators))
