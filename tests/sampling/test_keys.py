import jax
import numpy as np
import pytest

from jaxstab.runtime.programs import program
from jaxstab.sampling.keys import as_key


def draws(keys):
    return keys.bits((3, 5)), keys.randint((7, 2), 11_520), keys.fold_in([0, 2**32 - 1]).bits((3,))


@pytest.mark.parametrize("run", [program(draws), jax.jit(draws)], ids=["numpy", "xla"])
@pytest.mark.parametrize(
    ("generator", "partitionable"), [("threefry2x32", True), ("threefry2x32", False), ("rbg", True)]
)
def test_the_bits_are_those_of_jax_random(run, generator, partitionable):
    with jax.threefry_partitionable(partitionable):
        key = jax.random.key(2601, impl=generator)
        folded = jax.vmap(jax.random.fold_in, (None, 0))(key, np.array([0, 2**32 - 1], np.uint32))
        expected = (
            jax.random.bits(key, (3, 5), np.uint32),
            jax.random.randint(key, (7, 2), 0, 11_520, np.int32),
            jax.vmap(lambda own: jax.random.bits(own, (3,), np.uint32))(folded),
        )
        for found, wanted in zip(run(as_key(key)), expected, strict=True):
            np.testing.assert_array_equal(found, wanted, strict=True)
