"""Eliminations modulo a prime power, one pivot in each step. kernels/modular.py gives the rules."""

import jax.numpy as jnp
from jax import Array, lax

from jaxstab.runtime.paths import zeros_from


def eliminate_modulo(matrices: Array, inverses: Array) -> tuple[Array, Array]:
    inverses, (_, rows, columns) = jnp.asarray(inverses[0]), matrices.shape
    modulus, numbers = len(inverses), jnp.arange(rows, dtype=jnp.int32)

    def step(carry: tuple[Array, Array], top: Array) -> tuple[tuple[Array, Array], None]:
        matrix, pivots = carry
        pivot, found, inverse = _first_unit(inverses[matrix[:, top]])
        source = matrix[:, top] * inverse[:, None] % modulus
        pivots = jnp.where((numbers == top) & found[:, None], pivot[:, None], pivots)
        factors = jnp.where(pivots == columns, modulus - _column(matrix, pivot), 0)
        matrix = (matrix + factors[..., None] * source[:, None]) % modulus
        is_source = (numbers == top)[:, None] & found[:, None, None]
        return (jnp.where(is_source, source[:, None], matrix), pivots), None

    start = matrices % modulus, (zeros_from(matrices[..., 0]) + columns).astype(jnp.int32)
    return lax.scan(step, start, numbers)[0]


def split_form_modulo(forms: Array, inverses: Array) -> tuple[Array, Array]:
    inverses, size = jnp.asarray(inverses[0]), forms.shape[1]
    modulus = len(inverses)

    def step(form: Array, i: Array) -> tuple[Array, Array]:
        u = form[:, i]
        a, (j, found, _) = u[:, i, None], _first_unit(inverses[u])
        paired = found[:, None] & (inverses[a] == 0)
        # One variable alone is a pair with a second that nothing else touches.
        v = jnp.where(paired, _column(form, j), 0)
        b = jnp.where(paired, _column(u[:, None], j), 0)
        c = jnp.where(paired, _column(v[:, None], j), 1)
        minus_b = modulus - b
        scale = modulus - inverses[(a * c + minus_b * b) % modulus]
        f = scale * ((c * u + minus_b * v) % modulus) % modulus
        g = scale * ((a * v + minus_b * u) % modulus) % modulus
        form = (form + f[..., None] * u[:, None] + g[..., None] * v[:, None]) % modulus
        return form, jnp.where(found[:, None], jnp.concatenate([a, b, c], -1), 0)

    rest, blocks = lax.scan(step, forms % modulus, jnp.arange(size, dtype=jnp.int32))
    return rest, blocks.swapaxes(0, 1)


def _first_unit(inverses: Array) -> tuple[Array, Array, Array]:
    """Of a row's inverses: the place of the first that is not 0, whether any is, and its value."""
    first = (inverses != 0).argmax(-1).astype(jnp.int32)
    inverse = _column(inverses[:, None], first)[:, 0]
    return first, inverse != 0, inverse


def _column(matrices: Array, column: Array) -> Array:
    return jnp.take_along_axis(matrices, column[:, None, None], -1, mode="clip")[..., 0]
