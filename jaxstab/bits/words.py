"""Bits packed along the last axis into uint32 words, and the operations on single rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from jax import Array, lax

from jaxstab.base.checks import as_bits, as_count
from jaxstab.base.ownership import owned
from jaxstab.base.types import AnyArray, ArrayLike
from jaxstab.errors import InputError
from jaxstab.runtime.paths import count_ones, on_host, xp
from jaxstab.runtime.programs import program

WORD_BITS = 32
SHIFTS = np.arange(WORD_BITS, dtype=np.uint32)

# For each span, the bits whose position has that span's bit clear.
SPANS = np.array([16, 8, 4, 2, 1], np.uint32)
LOW_HALVES = np.array([0x0000FFFF, 0x00FF00FF, 0x0F0F0F0F, 0x33333333, 0x55555555], np.uint32)


def num_words(width: int) -> int:
    return -(-width // WORD_BITS)


def packed_bytes(rows: int, columns: int) -> int:
    return 4 * rows * num_words(columns)


def pack(bits: ArrayLike) -> Array:
    """Pack 0s and 1s, (..., width), into uint32 words, (..., ceil(width / 32)).

    words[w] = Σ_k bits[32 w + k] 2^k. Unused bits are zero.

    >>> js.gf2.pack([1, 0, 1]).tolist()
    [5]
    """
    checked = as_bits(bits, "bits")
    if checked.ndim == 0:
        raise InputError("bits must have at least one axis to pack")
    return _pack(checked)


def unpack(words: AnyArray, width: int) -> Array:
    """The first `width` bits of uint32 words, (..., words), as uint8, (..., width).

    >>> js.gf2.unpack(js.gf2.pack([1, 0, 1]), 3).tolist()
    [1, 0, 1]
    """
    words = as_words(words, ndim=1)
    return _unpack(words, width=as_width(width, words))


def as_words(words: Any, ndim: int) -> AnyArray:
    """Check that an argument is packed. JAX would silently truncate wider integers."""
    dtype = getattr(words, "dtype", type(words).__name__)
    if dtype not in (np.dtype("<u4"), np.dtype(">u4")):
        raise InputError(f"expected packed uint32 words, got {dtype}; use gf2.pack")
    if words.ndim < ndim:
        raise InputError(f"expected words with at least {ndim} axes, got shape {words.shape}")
    return owned(words)


def as_width(width: int, words: AnyArray) -> int:
    width = as_count(width, "width")
    if num_words(width) > words.shape[-1]:
        raise InputError(f"width is {width}, but the words hold {WORD_BITS * words.shape[-1]} bits")
    return width


@program
def _pack(bits: AnyArray) -> Array:
    words = num_words(bits.shape[-1])
    padded = pad_axis(bits, -1, words * WORD_BITS).reshape(*bits.shape[:-1], words, WORD_BITS)
    if on_host():
        # NumPy keeps the layout of its input, and only adjacent bytes can be viewed as a word.
        octets = np.ascontiguousarray(np.packbits(padded, -1, bitorder="little"))
        return xp.asarray(octets.view("<u4")[..., 0])
    return any_bits(padded.astype(xp.uint32) << SHIFTS, axis=-1)


@program
def _unpack(words: AnyArray, *, width: int) -> Array:
    if on_host():
        octets = np.ascontiguousarray(words, "<u4").view(np.uint8)
        return xp.unpackbits(octets, -1, count=width, bitorder="little")
    bits = ((words[..., None] >> SHIFTS) & 1).astype(xp.uint8)
    return xp.reshape(bits, (*words.shape[:-1], words.shape[-1] * WORD_BITS))[..., :width]


def pad_axis(array: AnyArray, axis: int, length: int) -> Array:
    """Append zeros along an axis, up to `length`."""
    if length == array.shape[axis]:
        return xp.asarray(array)
    missing = list(array.shape)
    missing[axis] = length - array.shape[axis]
    if on_host():
        return xp.concatenate([array, xp.zeros(missing, array.dtype)], axis)
    return xp.pad(array, [(0, n * (k == axis % array.ndim)) for k, n in enumerate(missing)])


def any_bits(words: Array, axis: int) -> Array:
    """Bitwise OR along an axis."""
    return _reduce(words, axis, "bitwise_or")


def xor_bits(words: Array, axis: int) -> Array:
    """Bitwise XOR along an axis."""
    return _reduce(words, axis, "bitwise_xor")


def _reduce(words: Array, axis: int, operation: str) -> Array:
    if on_host():
        return getattr(np, operation).reduce(words, axis)
    return lax.reduce(words, np.uint32(0), getattr(lax, operation), (axis % words.ndim,))


def weight(words: Array) -> Array:
    """The number of set bits in each row: (..., words) to int32 (...)."""
    return count_ones(words).sum(-1, dtype=xp.int32)


def prefix_mask(length: AnyArray | int, words: int) -> Array:
    """Rows whose first `length` bits are set: (...) to (..., words)."""
    inside = xp.asarray(length)[..., None] - WORD_BITS * xp.arange(words, dtype=xp.int32)
    # XLA and NumPy define a shift by the whole word to give zero.
    return ~(~xp.uint32(0) << xp.clip(inside, 0, WORD_BITS).astype(xp.uint32))


def first_set_bit(words: Array, axis: int = -1) -> Array:
    """The first set column of each row, as int32; for a zero row, the column past the last."""
    words = xp.moveaxis(words, axis, -1)
    end = WORD_BITS * words.shape[-1]
    starts = xp.arange(0, end, WORD_BITS, dtype=xp.int32)
    columns = starts + count_ones(~words & (words - 1)).astype(xp.int32)
    return xp.where(words != 0, columns, end).min(-1, initial=end)


def reverse(words: Array) -> Array:
    """Reverse the order of all bits along the last axis, unused ones included."""
    for span, low in zip(SPANS, LOW_HALVES, strict=True):
        words = ((words & low) << span) | ((words >> span) & low)
    return words[..., ::-1]


def shift_columns(words: Array, offset: int, width: int) -> Array:
    """Rows of `width` bits, in which the given ones start at `offset`. Unused bits must be zero."""
    skipped, shift = divmod(offset, WORD_BITS)
    count, others = num_words(width), [(0, 0)] * (words.ndim - 1)
    padded = xp.pad(words, [*others, (skipped + 1, count - skipped - words.shape[-1])])
    return padded[..., 1:] << np.uint32(shift) | padded[..., :-1] >> np.uint32(WORD_BITS - shift)


def tile(words: Array, width: int, repeats: int) -> Array:
    """Rows of `width` bits, repeated end to end without gaps. Unused bits must be zero."""
    total = width * repeats
    offsets = np.arange(0, total, WORD_BITS) % width
    word, shift = offsets // WORD_BITS, (offsets % WORD_BITS).astype(np.uint32)
    # Each output word is the rest of the row from its offset, and then the row's start again.
    padded = pad_axis(words, -1, words.shape[-1] + 1)
    start = words[..., :1] * np.uint32(sum(1 << k for k in range(0, WORD_BITS, width)))
    parts = [
        padded[..., word] >> shift,
        padded[..., word + 1] << (WORD_BITS - shift),
        start << (width - offsets).astype(np.uint32),
    ]
    # XLA stores the result of a reduction, where it would redo plain ORs for every reader.
    return any_bits(xp.stack(parts) & prefix_mask(total, len(word)), axis=0)
