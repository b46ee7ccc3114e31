"""The twins of the kernels in kernels/circuits.py, which gives their rules."""

from collections.abc import Callable
from typing import Any

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxstab.bits.matrices import identity, keep_rows, place_rows
from jaxstab.bits.words import WORD_BITS, any_bits, first_set_bit, pack, unpack, weight, xor_bits
from jaxstab.kernels.portable.matrices import transpose
from jaxstab.kernels.portable.rows import reduce_rows
from jaxstab.runtime.batching import fill_chunk
from jaxstab.runtime.paths import take, xp

Arrays = tuple[Array, ...]
# The bit of a generator's mark that stands beside its sign, and the requests of `measure_paulis`.
LOGICAL, MEASURE, DEPHASE = 2, 1, 2

# The bits of a step, above its map: four requests for its site, and then its partner's code.
PIVOT_BIT, FORGET_0_BIT, FORGET_1_BIT, LAST_PIVOT_BIT, PARTNER_BIT = range(16, 21)


def apply_gates(x: Array, z: Array, signs: Array, *gates: Array) -> Arrays:
    """The generators are transposed, so that a gate touches only the columns of its qubits."""
    (x, z, signs), gates = fill_chunk((x, z, signs), gates)
    batch, num_qubits, words = x.shape
    states, size = jnp.arange(batch)[:, None], gates[0].shape[-1]

    def step(carry: tuple[Array, Array], gate: Arrays) -> tuple[tuple[Array, Array], None]:
        (columns, signs), (qubits, tableau, wanted) = carry, gate
        places = jnp.concatenate([qubits, qubits + WORD_BITS * words], -1)
        before = columns[states, places]
        after, flips = _conjugate(before, tableau, size)
        columns = columns.at[states, places].set(jnp.where(wanted[:, None, None], after, before))
        return (columns, signs ^ keep_rows(flips, wanted)), None

    start = transpose(jnp.concatenate([x, z], -1)), pack(signs)
    (columns, signs), _ = lax.scan(step, start, _steps_first(gates))
    x, z = jnp.split(transpose(columns)[:, :num_qubits], 2, -1)
    return x, z, unpack(signs, num_qubits) == 1


def _conjugate(before: Array, tableau: Array, size: int) -> tuple[Array, Array]:
    """A gate's 2k columns afterwards, and the signs that flip.

    A generator's letters on the gate's qubits pick the rows of the tableau to multiply.
    """
    picked = jnp.where(tableau[..., None], before[:, :, None], 0)
    x, z = picked[:, :, :size], picked[:, :, size:-1]
    after = xor_bits(picked[:, :, :-1], 1)
    # Each X of a factor passes the Zs of the earlier ones.
    crossings = xor_bits(xor_bits(x & _sums_before(z), 1), 1)
    # Each Y is iXZ. Taking one i away is adding three.
    new_ys = after[:, :size] & after[:, size:]
    ys = [before[:, :size] & before[:, size:], (x & z).reshape(len(x), 2 * size**2, -1), new_ys]
    powers = jnp.concatenate(ys, 1)
    # Bit 1 of a count is the parity of its pairs.
    halves = xor_bits(powers & _sums_before(powers), 1) ^ xor_bits(new_ys, 1)
    return after, xor_bits(picked[:, :, -1], 1) ^ crossings ^ halves


def measure_paulis(x: Array, z: Array, marks: Array, *requests: Array) -> Arrays:
    """Each row is kept as i^p X^x Z^z, with the words of x and then those of z."""
    (x, z, marks), requests = fill_chunk((x, z, marks), requests)
    words, numbers = x.shape[-1], jnp.arange(x.shape[-2])

    def crossings(left: Array, right: Array) -> Array:
        """How many Zs of the left meet Xs of the right."""
        return weight(left[..., words:] & right[..., :words])

    def step(carry: Arrays, request: Arrays) -> tuple[Arrays, Arrays]:
        (rows, phase, duals, logical), (qubits, codes, coin, asked) = carry, request
        wanted, measures = asked.astype(bool), asked.astype(jnp.uint8) == MEASURE
        places = _single_bits(qubits, words)
        letters = [(codes == 1) | (codes == 2), codes >= 2]
        pauli = jnp.concatenate([any_bits(keep_rows(places, bit), -2) for bit in letters], -1)
        pauli, own = pauli[:, None], crossings(pauli, pauli)
        clashes, factors = (
            ((crossings(part, pauli) + crossings(pauli, part)) % 2 == 1) & wanted[:, None]
            for part in (rows, duals)
        )
        # In the order of preference: the rows whose place the Pauli could take.
        standing_in = jnp.where(clashes.any(-1, keepdims=True), clashes, factors) & logical
        pivots = clashes & ~logical
        pivots = jnp.where(pivots.any(-1, keepdims=True), pivots, standing_in & measures[:, None])
        is_pivot = (numbers == pivots.argmax(-1)[:, None]) & pivots
        changes = pivots.any(-1, keepdims=True)
        clashes, random = clashes & changes, measures & changes[:, 0]

        # If certain, the Pauli is ± the product of the generators whose duals it clashes with.
        chosen = keep_rows(rows, factors)
        terms = phase * factors + 2 * crossings(_sums_before(chosen), chosen)
        certain = (terms.sum(-1, dtype=jnp.int32) - own) % 4 == 2
        outcome = measures & jnp.where(random, coin, certain)

        pivot = any_bits(keep_rows(rows, is_pivot), 1)[:, None]
        pivot_phase = (phase * is_pivot).sum(-1, keepdims=True, dtype=jnp.int32)
        phase += clashes * (pivot_phase + 2 * crossings(rows, pivot))
        phase = jnp.where(is_pivot, (own + 2 * coin)[:, None], phase) % 4
        rows = jnp.where(is_pivot[..., None], pauli, rows ^ keep_rows(pivot, clashes))
        new_dual = pivot
        if marks.dtype != bool:
            # If nothing clashes, the Pauli takes the place of a logical factor, and keeps its dual.
            kept = any_bits(keep_rows(duals, is_pivot), 1)[:, None]
            new_dual = jnp.where(clashes.any(-1)[:, None, None], pivot, kept)
        duals = jnp.where(is_pivot[..., None], new_dual, duals ^ keep_rows(new_dual, factors))
        logical = jnp.where(is_pivot, ~measures[:, None], logical)
        return (rows, phase, duals, logical), (outcome, random)

    rows, bits = jnp.concatenate([x, z], -1), marks.astype(jnp.int32)
    start: Arrays = rows, (crossings(rows, rows) + 2 * bits) % 4, find_duals(rows), bits >= LOGICAL
    (rows, phase, _, logical), (outcomes, random) = lax.scan(step, start, _steps_first(requests))
    bits = ((phase - crossings(rows, rows)) % 4 == 2) + LOGICAL * logical
    return rows[..., :words], rows[..., words:], bits.astype(marks.dtype), outcomes.T, random.T


def find_duals(
    rows: Array,
    eliminate: Callable[[Array], Array] = reduce_rows,
    flip: Callable[[Array], Array] = transpose,
) -> Array:
    """For each generator [x | z], a Pauli string that anticommutes with it alone."""
    batch, num_qubits, width = rows.shape
    record = xp.broadcast_to(identity(num_qubits), (batch, num_qubits, width // 2))
    reduced, sums = xp.split(eliminate(xp.concatenate([rows, record], -1)), [width], -1)
    inverse = place_rows(sums, first_set_bit(reduced), WORD_BITS * width)
    # Commutation pairs X with Z.
    return xp.roll(flip(inverse)[:, :num_qubits], width // 2, -1)


def _sums_before(words: Array) -> Array:
    """For each entry along axis 1, the XOR of the earlier ones."""
    return lax.associative_scan(jnp.bitwise_xor, words, axis=1) ^ words


def _single_bits(qubits: Array, words: int) -> Array:
    """Packed rows with only the bit of one qubit: (...) to (..., words)."""
    qubits = qubits.astype(jnp.uint32)[..., None]
    here = qubits // WORD_BITS == jnp.arange(words, dtype=jnp.uint32)
    return here.astype(jnp.uint32) << qubits % WORD_BITS


def _steps_first(arrays: Arrays) -> Arrays:
    return tuple(array.swapaxes(0, 1) for array in arrays)


def sweep_ring(matrices: Array, steps: Array, offsets: Array) -> Array:
    matrix, _ = _sweep(matrices, steps, offsets, None)
    return matrix


def sweep_mixed_ring(
    matrices: Array, steps: Array, offsets: Array, logical: Array
) -> tuple[Array, Array]:
    matrix, after = _sweep(matrices, steps, offsets, logical.T[:, None, None])
    return matrix, after[:, 0, 0].T


def _sweep(matrices: Array, steps: Array, offsets: Array, logical: Any) -> tuple[Array, Any]:
    chex.assert_rank([matrices, steps], [4, 3])
    sites = jnp.arange(matrices.shape[-1], dtype=jnp.int32)

    def visit(state: tuple[Array, Any], step: tuple[Array, Array]) -> tuple[Any, None]:
        (matrix, logical), (site, bits) = state, step
        if logical is None:
            return (_measure(matrix, site, bits >> PIVOT_BIT & 1), None), None
        for bit in range(PIVOT_BIT, PARTNER_BIT):
            matrix, logical = _change_mixed(matrix, logical, site, bits >> bit & 1, bit)
        return (matrix, logical), None

    def layer(state: tuple[Array, Any], steps: Array) -> tuple[Any, None]:
        partners = sites[:, None] + take(offsets.T, (steps >> PARTNER_BIT).astype(jnp.int32), 0)
        state = _map_pairs(state[0], steps, partners), state[1]
        return lax.scan(visit, state, (sites, steps))[0], None

    # Axes: word, column, site, batch.
    start = matrices.transpose(2, 1, 3, 0), logical
    (matrix, logical), _ = lax.scan(layer, start, steps.transpose(1, 2, 0))
    return matrix.transpose(3, 1, 0, 2), logical


def _map_pairs(matrix: Array, steps: Array, partners: Array) -> Array:
    others = take(matrix, partners[None, None], 2)
    maps = steps & 0xFFFF
    maps |= take(maps, partners, 0) >> 8
    maps = jnp.stack([maps, maps >> 4])
    for bit, term in enumerate([matrix[:, :1], matrix[:, 1:], others[:, :1], others[:, 1:]]):
        matrix ^= jnp.where(maps & (1 << bit) != 0, term, 0)
    return matrix


def _measure(matrix: Array, site: Array, wanted: Array) -> Array:
    column = _column(matrix, site, wanted, 0)
    pivot = _first_row(column)
    return _with_letter(_add_row(matrix, pivot, column), pivot, site, 1)


def _change_mixed(
    matrix: Array, logical: Array, site: Array, wanted: Array, request: int
) -> tuple[Array, Array]:
    side, half = int(request == FORGET_1_BIT), len(logical)
    column = _column(matrix, site, wanted, side)
    stabilizer = _first_row(column[:half] & ~logical)
    none = jnp.zeros_like(stabilizer)
    if request in (FORGET_0_BIT, FORGET_1_BIT):
        # The old stabilizer moves to its row in the second half.
        targets = column ^ jnp.concatenate([none, stabilizer])
        pivot = jnp.concatenate([stabilizer, none])
        matrix = _with_letter(_add_row(matrix, pivot, targets), pivot, site, 1 - side)
        return matrix, logical | stabilizer

    is_found = stabilizer.any(0, keepdims=True)
    pivot = jnp.where(is_found, jnp.concatenate([stabilizer, none]), _first_row(column))
    pair = pivot[:half] | pivot[half:]
    matrix = _add_row(matrix, pivot, column) & ~jnp.concatenate([pair, pair])
    return _with_letter(matrix, jnp.concatenate([pair, none]), site, 1), logical & ~pair


def _column(matrix: Array, site: Array, wanted: Array, side: int) -> Array:
    return jnp.where(
        wanted != 0, lax.dynamic_slice_in_dim(matrix[:, side : side + 1], site, 1, 2), 0
    )


def _first_row(rows: Array) -> Array:
    words = jnp.arange(len(rows), dtype=jnp.uint32)[:, None, None, None]
    first_word = jnp.where(rows != 0, words, len(words)).min(0)
    return jnp.where(words == first_word, rows & -rows, 0)


def _add_row(matrix: Array, row: Array, targets: Array) -> Array:
    """If the row is among the targets, that clears it."""
    return matrix ^ jnp.where(any_bits(matrix & row, axis=0) != 0, targets, 0)


def _with_letter(matrix: Array, row: Array, site: Array, side: int) -> Array:
    lone = (jnp.arange(2)[:, None] == side) & (jnp.arange(matrix.shape[2]) == site)
    return matrix | jnp.where(lone[..., None], row, 0)
