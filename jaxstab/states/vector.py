"""The dense amplitudes of a stabilizer state."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.base.checks import check_memory
from jaxstab.bits.words import WORD_BITS, pack, reverse
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import require_compiler
from jaxstab.states.generators import GENERATORS, Generators
from jaxstab.states.graph_form import signed_graph


def unit_amplitudes(generators: Generators) -> Array:
    """Amplitudes scaled to 0, ±1 or ±i, the first non-zero one being 1: (batch, 2^V).

    In graph form, each qubit with an H gate is a parity of the others. Those are free, and
    carry the phase i^(s·y) (-1)^(z·y + edges inside y).
    """
    require_compiler()
    num_qubits = generators.x.shape[-2]
    adjacency, gates = signed_graph(generators)
    # Qubit 0 is the most significant bit of an index.
    free_neighbours = reverse(adjacency & ~pack(gates.h)[:, None]) >> (WORD_BITS - num_qubits)
    indices = jnp.arange(2**num_qubits, dtype=jnp.uint32)

    def add_qubit(qubit: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        allowed, power = carry
        h, s, z = (gate[:, qubit, None].astype(jnp.uint32) for gate in gates)
        bit = (indices >> jnp.uint32(num_qubits - 1 - qubit)) & 1
        degree = lax.population_count(indices & free_neighbours[:, qubit])
        allowed &= h & (bit ^ degree ^ z) == 0
        return allowed, power + (1 - h) * bit * (s + 2 * z + degree)

    zeros = jnp.zeros_like(indices & free_neighbours[:, 0])
    allowed, power = lax.fori_loop(0, num_qubits, add_qubit, (zeros == 0, zeros))
    return jnp.where(allowed, jnp.array([1, 1j, -1, 0 - 1j])[power % 4], 0)


def state_vector(generators: Generators) -> Array:
    *batch, num_qubits = generators.signs.shape
    check_memory(
        max(1, math.prod(batch)) * _vector_bytes(num_qubits),
        f"to_vector of {num_qubits} qubits"
        + (f" in a batch of shape {tuple(batch)}" if batch else ""),
        "use fewer states, or evaluate, which needs no vector",
    )
    return _unit_vector(generators)


def _vector_bytes(rows: int) -> int:
    return jax.dtypes.canonicalize_dtype(complex).itemsize << rows


@batched(generators=GENERATORS, largest=_vector_bytes)
def _unit_vector(generators: Generators) -> Array:
    amplitudes = unit_amplitudes(generators)
    return amplitudes / jnp.sqrt(jnp.count_nonzero(amplitudes, -1, keepdims=True))
