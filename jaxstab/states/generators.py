"""Lists of signed Pauli strings in packed form, and their algebra."""

from typing import NamedTuple

from jax import Array

from jaxstab import kernels
from jaxstab.bits.matrices import MATRIX, below_diagonal
from jaxstab.bits.words import pack, weight
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import xp


class Generators(NamedTuple):
    """Row k is (-1)^signs[k] ⊗_j P_j, where (x, z) = 00, 10, 11, 01 on qubit j is I, X, Y, Z."""

    x: Array
    z: Array
    signs: Array


GENERATORS = (MATRIX, MATRIX, "bool[rows]")


@batched(x=MATRIX, z=MATRIX)
def commutation_matrix(x: Array, z: Array) -> Array:
    """The packed matrix that is 1 where two rows anticommute: x zᵀ + z xᵀ."""
    return kernels.inner_products(xp.concatenate([x, z], -1), xp.concatenate([z, x], -1))


def phases(generators: Generators) -> Array:
    """The p, mod 4, that writes each generator as i^p X^x Z^z. Each Y is iXZ."""
    x, z, signs = generators
    return (weight(x & z) + 2 * signs) % 4


def product_phases(generators: Generators, choices: Array, passes: Array | None = None) -> Array:
    """The p, mod 4, that writes a product of generators as i^p X^x Z^z.

    Each packed row of `choices` picks the factors of one product. A caller may know their `passes`.
    """

    def count(mask: Array) -> Array:
        return weight(choices & pack(mask)[..., None, :])

    own = phases(generators)
    crossings = weight(choices & (find_passes(generators, choices) if passes is None else passes))
    return (count(own & 1 == 1) + 2 * (count(own & 2 == 2) + crossings)) % 4


def find_passes(generators: Generators, choices: Array) -> Array:
    """Which generators cost a sign if their Xs move left, past the Zs of the earlier chosen ones.

    The result is packed as `choices` is, and is linear in it.
    """
    x, z, signs = generators
    earlier = kernels.inner_products(x, z) & below_diagonal(signs.shape[-1])
    return kernels.inner_products(choices, earlier)


def conjugated(generators: Generators, tableau: Generators) -> Generators:
    """The generators after a gate on all qubits, whose rows are the images of each X and each Z."""
    size = tableau.signs.shape[-1] // 2
    by_qubit = [kernels.transpose(half, width=size) for half in generators[:2]]
    choices = kernels.transpose(xp.concatenate(by_qubit, -2), width=generators.signs.shape[-1])
    x, z = (kernels.multiply(choices, half) for half in tableau[:2])
    phase = phases(generators) + product_phases(tableau, choices)
    return Generators(x, z, (phase - weight(x & z)) % 4 == 2)


def exchange(x: Array, z: Array, qubits: Array) -> tuple[Array, Array]:
    """Swap X and Z on the qubits of a packed mask, as Hadamards do but for signs."""
    change = (x ^ z) & qubits[..., None, :]
    return x ^ change, z ^ change
