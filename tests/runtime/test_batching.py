from types import SimpleNamespace
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxstab import LimitError
from jaxstab.runtime.batching import batched
from jaxstab.runtime.chunks import chunk_size

pytestmark = pytest.mark.usefixtures("compiled")


def run_in_chunks(chunk, matrices, vectors):
    """Batched matrix-vector products, and the most items that the function was handed at once."""
    lengths = []

    @batched(matrices="int[m, n]", vectors="int[n]", largest=lambda m, n: 4 * m * n)
    def function(matrices, vectors):
        lengths.extend([len(matrices), len(vectors)])
        return {"product": (matrices * vectors[:, None]).sum(-1)}

    with mock.patch("jaxstab.runtime.batching.chunk_size", return_value=chunk):
        return function(matrices, vectors)["product"], lengths


@pytest.mark.parametrize("chunk", [1, 7, 40, None])
@pytest.mark.parametrize(
    "batches",
    [((), ()), ((101,), ()), ((9, 1), (11,)), ((3, 17), (3, 17)), ((0, 1), (5,))],
    ids=str,
)
def test_chunks_cover_the_broadcast_batch_once(rng, chunk, batches):
    matrices = rng.integers(100, size=(*batches[0], 2, 3), dtype=np.int32)
    vectors = rng.integers(100, size=(*batches[1], 3), dtype=np.int32)
    found, lengths = run_in_chunks(chunk, matrices, vectors)
    np.testing.assert_array_equal(found, np.einsum("...ij,...j", matrices, vectors), strict=True)
    assert chunk is None or max(lengths) <= chunk


def test_vmap_does_not_multiply_the_chunk():
    def products(vectors):
        return run_in_chunks(16, jnp.ones((2, 3), int), vectors)[0]

    program = str(jax.make_jaxpr(jax.vmap(products))(jnp.ones((100, 64, 3), int)))
    assert "i32[16,2,3]" in program
    assert "i32[100,16,2,3]" not in program


@pytest.mark.parametrize(
    ("vectors", "fault"),
    [(np.ones((5, 4), int), "shape"), (np.ones((), int), "shape"), (np.ones(3), "type")],
)
def test_declared_items_are_asserted(vectors, fault):
    with pytest.raises(AssertionError, match=rf"assert_{fault}.*vectors is int\[n\]"):
        run_in_chunks(None, np.ones((2, 3), int), vectors)


def test_the_chunk_follows_from_the_items_and_the_largest_array():
    with mock.patch("jaxstab.runtime.batching.chunk_size", return_value=8) as asked:
        function = batched(row="uint32[n]", largest=lambda n, copies: 4 * n * copies)
        function(lambda row, *, copies: row)(np.ones((9, 5), np.uint32), copies=7)
    asked.assert_called_once_with(20 + 2 * 140, 140)


def test_a_batch_too_long_to_index():
    shapes = [jax.ShapeDtypeStruct(s, np.int32) for s in [(2**16, 1, 2, 3), (2**15, 3)]]
    with pytest.raises(LimitError, match=r"2\^31 entries"):
        jax.eval_shape(lambda *arrays: run_in_chunks(16, *arrays)[0], *shapes)


@pytest.mark.parametrize(("gibibytes", "items"), [(1, 64), (8, 512), (80, 1024)])
def test_on_an_accelerator_chunks_follow_its_memory(monkeypatch, gibibytes, items):
    device = SimpleNamespace(memory_stats=lambda: {"bytes_limit": gibibytes << 30})
    monkeypatch.setattr(jax, "local_devices", lambda: [device])
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    assert chunk_size(1 << 20) == items
