"""The CUDA kernels' source and handler, run on the host, against the oracles."""

from functools import partial

import jax
import numpy as np
import pytest

from tests.kernels.cuda import emulation
from tests.kernels.cuda.cases import (
    ELIMINATIONS,
    MODULAR,
    ON_STATES,
    OPERATIONS,
    SQUARE,
    case,
    modular_case,
)
from tests.kernels.cuda.emulation import SHARED_BYTES
from tests.marks import slow

ON_BITS = [name for name in OPERATIONS if name not in MODULAR]


@pytest.fixture
def library():
    yield emulation.library()
    emulation.set_device()


def shape_of(operation, batch, rows, words):
    if operation == "sweep_mixed_ring":
        return batch, 2, words + words % 2, rows
    return (batch, 2, words, rows) if operation == "sweep_ring" else (batch, rows, words)


def check(library, operation, batch, rows, words, device="T4", variant=None):
    """Returns the variant that ran, which by default is the one that the device would get."""
    emulation.set_device(SHARED_BYTES[device])
    arguments, expected = case(operation, batch, rows, words)
    variant = variant or library.choose(operation, arguments[0].shape, SHARED_BYTES[device])
    return check_variant(library, variant, arguments, expected)


def check_variant(library, variant, arguments, expected):
    arguments = jax.device_put(arguments, jax.devices("cpu")[0])
    found = jax.jit(partial(library.call, variant))(*arguments)
    for own, wanted in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_array_equal(own, wanted, f"{variant}, on {arguments[0].shape}")
    return variant


def own_variants(library, operation, place):
    return [v for v in library.variants if v.operation == operation and place in v.place]


@pytest.mark.parametrize("operation", [name for name in ON_BITS if name not in ON_STATES])
def test_both_sides_of_every_border_in_registers(library, operation):
    for variant in own_variants(library, operation, "registers"):
        rows, words = variant.rows, variant.words
        # The batch fills neither its last block nor its last warp.
        assert check(library, operation, 19 if rows < 128 else 7, rows, words) == variant
        square = operation in SQUARE
        for size in [(rows + 1, words + square), (rows + square, words + 1)]:
            assert check(library, operation, 5, *size).number > variant.number
        check(
            library, operation, 5, rows - 31, words if square else max(1, words - 1), "T4", variant
        )


@pytest.mark.parametrize(
    ("shape", "is_shared"),
    [
        ((1, 2048, 64), True),
        ((16, 4096, 128), True),
        ((1, 65_536, 2048), True),
        ((1, 1024, 32), False),
        ((33, 8192, 256), False),
        # Almost all of their panels have no pivot, and each would take two launches.
        ((1, 2**23 + 1, 1), False),
        ((1, 2**20, 8), False),
        ((4, 2**16, 4), False),
    ],
    ids=str,
)
def test_blocks_share_a_matrix_only_where_that_pays(library, shape, is_shared):
    variant = library.choose("reduce_rows", shape, SHARED_BYTES["A100"])
    assert (variant.place == "several blocks") == is_shared


def devices_and_operations():
    for operation in ON_BITS:
        quick = ["T4"] if operation == "sweep_mixed_ring" else ["T4", "A100"]
        for device in SHARED_BYTES:
            yield (operation, device) if device in quick else slow(operation, device)


@pytest.mark.parametrize(("operation", "device"), list(devices_and_operations()))
def test_both_sides_of_each_devices_shared_memory(library, operation, device):
    def place(size):
        shape = shape_of(operation, 1, size, -(-size // 32))
        return library.choose(operation, shape, SHARED_BYTES[device]).place

    first = next(size for size in range(1, 2000) if place(size) == "global memory")
    for size, expected in [(first - 1, "shared memory"), (first, "global memory")]:
        assert (
            check(
                library, operation, 2 if device == "T4" else 1, size, -(-size // 32), device
            ).place
            == expected
        )


@pytest.mark.parametrize("place", ["shared", "global"])
@pytest.mark.parametrize("operation", ON_BITS)
def test_blocks_take_any_shape(library, operation, place):
    (variant,) = own_variants(library, operation, place)
    shapes = [(1, 1), (2, 1), (32, 1), (33, 2), (128, 4), (129, 5), (1057, 34)]
    if operation not in SQUARE:
        shapes[-1:] = [(3, 70), (1100, 1), (70, 33)]
    if operation in ON_STATES and place == "shared":
        shapes[-1] = (545, 18)
    if operation == "follow_chains":
        shapes[-1] = (545, 18) if place == "global" else (289, 10)
    for rows, words in shapes:
        check(library, operation, 6 if rows < 1000 else 2, rows, words, "H100", variant)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_blocks_take_several_matrices_in_turn(library, operation):
    (variant,) = own_variants(library, operation, "global")
    assert library.launch_shape(variant, shape_of(operation, 530, 7, 1)).blocks < 530
    check(library, operation, 530, 7, 1, variant=variant)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_plan_is_within_the_limits_of_every_device(library, operation):
    for limit in SHARED_BYTES.values():
        for size in [1, 31, 255, 257, 700, 1024, 1300, 4096, 65_536]:
            shape = shape_of(operation, 2**31 - 1, size, -(-size // 32))
            plan = library.launch_shape(library.choose(operation, shape, limit), shape)
            assert 0 < plan.blocks < 2**31
            assert plan.threads <= 1024
            assert plan.shared_bytes <= limit
    assert library.choose(operation, shape_of(operation, 9, 2**31, 1), limit) is None


@pytest.mark.parametrize("operation", ELIMINATIONS)
def test_blocks_that_share_a_matrix(library, operation):
    (variant,) = own_variants(library, operation, "several blocks")
    shapes = [(1, 1), (32, 1), (33, 2), (257, 9), (1057, 34)]
    if operation != "reduce_form":
        shapes[-1:] = [(3, 70), (600, 1), (290, 37)]
    for rows, words in shapes:
        check(library, operation, 6 if rows < 200 else 2, rows, words, variant=variant)

    def place(batch, size):
        return library.choose(operation, (batch, size, size // 32), SHARED_BYTES["A100"]).place

    assert [place(16, 4096), place(17, 4096)] == ["several blocks", "global memory"]
    assert [place(1, 1024), place(1, 1536)] == ["shared memory", "global memory"]


@pytest.mark.parametrize("place", ["shared", "global"])
@pytest.mark.parametrize(("modulus", "prime"), [(2, 2), (9, 3), (16381, 16381), (2**15, 2)])
@pytest.mark.parametrize("operation", MODULAR)
def test_eliminations_modulo_a_prime_power(library, operation, modulus, prime, place):
    (variant,) = own_variants(library, operation, place)
    for rows, columns in [(1, 1), (33, 17), (13, 70)]:
        (matrices, inverses), expected = modular_case(operation, 5, rows, columns, modulus, prime)
        check_variant(library, variant, (matrices, inverses[:1]), expected)


@pytest.mark.parametrize("shape", [(3, 1100), (1030, 3)])
def test_a_matrix_of_residues_with_more_lines_than_threads(library, shape):
    variant = library.choose("eliminate_modulo", (1, *shape), SHARED_BYTES["A100"])
    check_variant(library, variant, *modular_case("eliminate_modulo", 1, *shape, 9, 3))
