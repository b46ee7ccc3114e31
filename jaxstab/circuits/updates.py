"""How gates and measurements change a state's generators, for m operations on k qubits each."""

import jax.numpy as jnp
from jax import Array, lax

from jaxstab.base.batching import batched, fill_piece
from jaxstab.gf2 import kernels
from jaxstab.gf2.bits import WORD_BITS, any_bits, first_set_bit, pack, packed_bytes, unpack, weight
from jaxstab.gf2.matrices import identity, inner_products, keep_rows, place_rows, transpose
from jaxstab.states.generators import GENERATORS, Generators, phases, product_phases


@batched(
    state=GENERATORS,
    qubits="int[m, k]",
    tableaux="bool[m, images, image_bits]",
    wanted="bool[m]",
    largest=lambda rows, words, images: 4 * rows * images * max(words, images),
)
def conjugate(state: Generators, qubits: Array, tableaux: Array, wanted: Array) -> Generators:
    """Apply the gates on their `qubits`, where `wanted`."""
    state, qubits, tableaux, wanted = fill_piece(state, qubits, tableaux, wanted)
    size = qubits.shape[-1]

    def y_count(local: Array) -> Array:
        return weight(local & (local >> size))

    def step(state: Generators, gate: tuple[Array, ...]) -> tuple[Generators, None]:
        qubits, tableau, wanted = gate
        places = _single_bits(qubits, state.x.shape[-1])[:, None]
        bits = [(part[:, :, None] & places).any(-1) for part in (state.x, state.z)]
        # A generator's letters on these qubits pick the rows of the tableau to multiply.
        before = pack(jnp.concatenate(bits, -1))
        images = Generators(
            pack(tableau[..., :size]), pack(tableau[..., size:-1]), tableau[..., -1]
        )
        after = inner_products(before, pack(tableau[..., :-1].swapaxes(-1, -2)))
        flips = (y_count(before) + product_phases(images, before) - y_count(after)) % 4 == 2

        changed = (unpack(before ^ after, 2 * size) == 1) & wanted[:, None, None]
        dx, dz = (any_bits(keep_rows(places, half), -2) for half in jnp.split(changed, 2, -1))
        return Generators(state.x ^ dx, state.z ^ dz, state.signs ^ (flips & wanted[:, None])), None

    return lax.scan(step, state, _steps_first(qubits, tableaux, wanted))[0]


@batched(
    state=GENERATORS,
    qubits="int[m, k]",
    codes="int[m, k]",
    coins="bool[m]",
    wanted="bool[m]",
    largest=lambda rows: packed_bytes(2 * rows, 2 * rows),
)
def collapse(
    state: Generators, qubits: Array, codes: Array, coins: Array, wanted: Array
) -> tuple[Generators, Array, Array]:
    """Measure Pauli `codes` on their `qubits`. A random outcome is that of its coin.

    Returns the state, the outcomes, and which of them were random.
    """
    state, qubits, codes, coins, wanted = fill_piece(state, qubits, codes, coins, wanted)
    words = state.x.shape[-1]
    numbers = jnp.arange(state.x.shape[-2])
    Carry = tuple[Array, Array, Array]

    def crossings(left: Array, right: Array) -> Array:
        """How many Zs of the left meet Xs of the right. Rows are X words, and then Z words."""
        return weight(left[..., words:] & right[..., :words])

    def step(carry: Carry, request: tuple[Array, ...]) -> tuple[Carry, tuple[Array, Array]]:
        (rows, phase, duals), (qubits, codes, coin, wanted) = carry, request
        places = _single_bits(qubits, words)
        letters = [(codes == 1) | (codes == 2), codes >= 2]
        pauli = jnp.concatenate([any_bits(keep_rows(places, bit), -2) for bit in letters], -1)
        pauli, own = pauli[:, None], crossings(pauli, pauli)
        clashes, factors = (
            ((crossings(part, pauli) + crossings(pauli, part)) % 2 == 1) & wanted[:, None]
            for part in (rows, duals)
        )
        random = clashes.any(-1)

        # If certain, the Pauli is ± the product of the generators whose duals it clashes with.
        chosen = keep_rows(rows, factors)
        earlier = lax.associative_scan(jnp.bitwise_xor, chosen, axis=1) ^ chosen
        product = (phase * factors + 2 * crossings(earlier, chosen)).sum(-1, dtype=jnp.int32)
        outcome = wanted & jnp.where(random, coin, (product - own) % 4 == 2)

        is_pivot = (numbers == clashes.argmax(-1)[:, None]) & random[:, None]
        pivot = any_bits(keep_rows(rows, is_pivot), 1)[:, None]
        pivot_phase = (phase * is_pivot).sum(-1, keepdims=True, dtype=jnp.int32)
        phase += clashes * (pivot_phase + 2 * crossings(rows, pivot))
        phase = jnp.where(is_pivot, (own + 2 * outcome)[:, None], phase) % 4
        rows = jnp.where(is_pivot[..., None], pauli, rows ^ keep_rows(pivot, clashes))
        duals = jnp.where(is_pivot[..., None], pivot, duals ^ keep_rows(pivot, factors))
        return (rows, phase, duals), (outcome, random)

    rows = jnp.concatenate([state.x, state.z], -1)
    (rows, phase, _), (outcomes, random) = lax.scan(
        step, (rows, phases(state), _duals(rows)), _steps_first(qubits, codes, coins, wanted)
    )
    signs = (phase - crossings(rows, rows)) % 4 == 2
    return Generators(rows[..., :words], rows[..., words:], signs), outcomes.T, random.T


def _duals(rows: Array) -> Array:
    """For each generator, a Pauli string that anticommutes with it alone."""
    batch, num_qubits, width = rows.shape
    record = jnp.broadcast_to(identity(num_qubits), (batch, num_qubits, width // 2))
    reduced, sums = jnp.split(kernels.reduce_rows(jnp.concatenate([rows, record], -1)), [width], -1)
    inverse = place_rows(sums, first_set_bit(reduced), WORD_BITS * width)
    # Commutation pairs X with Z.
    return jnp.roll(transpose(inverse, num_qubits), width // 2, -1)


def _single_bits(qubits: Array, words: int) -> Array:
    """Packed rows with only the bit of one qubit: (...) to (..., words)."""
    qubits = qubits.astype(jnp.uint32)[..., None]
    here = qubits // WORD_BITS == jnp.arange(words, dtype=jnp.uint32)
    return here.astype(jnp.uint32) << qubits % WORD_BITS


def _steps_first(*arrays: Array) -> tuple[Array, ...]:
    return tuple(array.swapaxes(0, 1) for array in arrays)
