"""Expectation values of Pauli products, and their Rényi-2 correlators."""

from __future__ import annotations

from jax import Array

from jaxstab import kernels
from jaxstab.base.checks import as_count
from jaxstab.base.types import ArrayLike, Shape
from jaxstab.bits.matrices import take_rows
from jaxstab.bits.words import pack, packed_bytes, xor_bits
from jaxstab.circuits.products import PlacedProducts, Y, place_products
from jaxstab.runtime.batching import batched, map_parts
from jaxstab.runtime.paths import xp
from jaxstab.runtime.programs import program
from jaxstab.states.generators import find_passes, product_phases
from jaxstab.states.mixed import MIXED, MixedState, QubitState, as_mixed, parts_of
from jaxstab.states.state import generators_of
from jaxstab.states.verbs import require_state


def expectation(
    state: QubitState, pauli: str | ArrayLike, qubits: ArrayLike | None = None, renyi: int = 1
) -> Array:
    """Tr ρP, which is -1, 0 or 1, for a Pauli product P on each of m groups of `qubits`.

    `pauli` and `qubits` are as in `circuits.measure`. But `state` is not changed, so no value
    depends on the other groups. The result is int32, (..., m).

    With `renyi=2` it is the Rényi-2 correlator Tr PρPρ / Tr ρ². That is 1 if P commutes with ρ, and
    0 otherwise. For a pure state it is the square of Tr ρP.

    A traced group that is invalid gives 0.

    >>> ghz = js.models.ghz(3).state
    >>> js.expectation(ghz, ["Z0*Z2", "Z1", "Y0*Y1*X2"]).tolist()
    [1, 0, -1]
    >>> js.expectation(js.circuits.noise(ghz, "Z"), "Z", renyi=2).tolist()
    [1, 1, 1]
    """
    require_state(state, "expectation")
    index = as_count(renyi, "renyi", minimum=1, maximum=2)
    products, shape = place_products(state, pauli, qubits)
    return _expect(state, products, renyi=index, shape=shape)


@program
def _expect(state: QubitState, products: PlacedProducts, *, renyi: int, shape: Shape) -> Array:
    if shape[-1] == 0:
        return xp.zeros(shape, xp.int32)
    groups, codes = xp.broadcast_arrays(products.groups, products.codes)
    values = _of_unsigned(as_mixed(state), groups, codes, renyi=renyi) * products.wanted
    return xp.where(products.negative, -values, values) if renyi == 1 else values


def _largest_bytes(V: int, m: int, k: int) -> int:
    return packed_bytes(max(4 * V, m * k), 3 * V)


@batched(state=MIXED, groups="int[m, k]", codes="int[m, k]", largest=_largest_bytes)
def _of_unsigned(state: MixedState, groups: Array, codes: Array, *, renyi: int) -> Array:
    """All that a value needs is linear in the letters of P, so it is looked up for each letter."""
    pure, logical = parts_of(state)
    generators, is_logical = generators_of(pure), pack(logical)[:, None]
    if renyi == 2:
        (table,) = _anticommuting_rows(generators[:2])
    else:
        # If P commutes with all generators, its factors are those whose duals it does not.
        clashes, factors = _anticommuting_rows(generators[:2], kernels.find_duals(*generators[:2]))
        table = xp.concatenate([clashes, factors, find_passes(generators, factors)], -1)

    def of_some(letters: Array) -> Array:
        count, batch, k = letters.shape
        rows = take_rows(table, letters.transpose(1, 2, 0).reshape(batch, -1))
        sums = xor_bits(rows.reshape(len(rows), k, count, -1), axis=1)
        # NumPy is slow to sum along a short axis, unless that is the outer one in memory.
        sums = sums.swapaxes(1, 2).copy().swapaxes(1, 2)
        if renyi == 2:
            return (~(sums & ~is_logical).any(-1)).astype(xp.int32).T
        clashes, factors, passes = xp.split(sums, 3, -1)
        is_stabilizer = ~(clashes | factors & is_logical).any(-1)
        # Each Y is iXZ.
        own_phase = (letters % 4 == Y).sum(-1, dtype=xp.int32).T
        phase = (product_phases(generators, factors, passes) - own_phase) % 4
        return (is_stabilizer * (1 - phase)).astype(xp.int32).T

    letters = (4 * groups + codes % 4).swapaxes(0, 1)
    items = max(len(table), len(groups))
    return map_parts(of_some, letters, items, groups.shape[-1] * 4 * table.shape[-1]).T


def _anticommuting_rows(*strings: tuple[Array, ...]) -> Array:
    """For each x and z, row 4j + c has those that anticommute with the letter c on qubit j."""
    both = xp.stack([xp.stack(halves, 1) for halves in zip(*strings, strict=True)], 1)
    with_z, with_x = kernels.transpose(both, width=both.shape[-2]).transpose(1, 2, 0, 3, 4)
    by_letter = xp.stack([0 * with_x, with_x, with_x ^ with_z, with_z], -2)
    return by_letter.reshape(*with_x.shape[:2], -1, with_x.shape[-1])
