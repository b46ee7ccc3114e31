import numpy as np
import pytest

from jaxstab import InputError, gf2
from jaxstab.bits import words as bits
from tests.oracles import gf2 as oracle


@pytest.mark.parametrize("width", [0, 1, *oracle.WORD_BOUNDARIES])
def test_column_zero_is_the_lowest_bit(rng, width):
    rows = rng.integers(0, 2, (2, 3, width))
    padded = np.pad(rows, [(0, 0), (0, 0), (0, -width % 32)])
    expected = np.packbits(padded, axis=-1, bitorder="little").view("<u4")
    np.testing.assert_array_equal(gf2.pack(rows), expected, strict=True)
    np.testing.assert_array_equal(gf2.unpack(expected, width), rows)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, float])
def test_bits_may_have_any_type(dtype):
    assert gf2.pack(np.array([0, 1, 1], dtype)).tolist() == [6]


def test_empty_batch():
    assert gf2.unpack(gf2.pack(np.zeros((0, 4, 40))), 40).shape == (0, 4, 40)


@pytest.mark.parametrize("width", [1, 3, 16, 17, 31, 32, 33, 65])
def test_tile(rng, width):
    rows = rng.integers(0, 2, (4, width))
    np.testing.assert_array_equal(bits.tile(gf2.pack(rows), width, 35), gf2.pack(np.tile(rows, 35)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gf2.pack([0, 2]), r"0 or 1, but entry \[1\] is 2"),
        (lambda: gf2.pack([[1], [2**32]]), r"entry \[1, 0\] is 4294967296"),
        (lambda: gf2.pack([0.5]), "is 0.5"),
        (lambda: gf2.pack([np.nan]), "is nan"),
        (lambda: gf2.pack([[1], [1, 0]]), "rows differ in length"),
        (lambda: gf2.pack("101"), "array of numbers, got str"),
        (lambda: gf2.pack(1), "at least one axis"),
        (lambda: gf2.unpack(gf2.pack([1]), 33), "width is 33, but the words hold 32 bits"),
        (lambda: gf2.unpack(gf2.pack([1]), -1), "at least 0"),
        (lambda: gf2.rank(np.eye(3, dtype=np.uint8)), "got uint8; use gf2.pack"),
        (lambda: gf2.rank(np.ones((3, 1), np.uint64)), "got uint64"),
        (lambda: gf2.echelon(gf2.pack([1, 0])), "at least 2 axes"),
        (lambda: gf2.reduce_quadratic_form(gf2.pack(np.ones((33, 32)))), "must be square"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
