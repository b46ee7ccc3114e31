"""Small eager calls run in NumPy, with the results that a compiled program gives."""

import chex
import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.runtime import programs
from jaxstab.runtime.arrays import on_host, xp
from jaxstab.runtime.batching import batched
from jaxstab.runtime.programs import program
from tests import workload


@pytest.fixture(autouse=True)
def _patient(monkeypatch):
    monkeypatch.setattr(programs, "HOST_SECONDS", 1.0)


@pytest.fixture
def where():
    """A program that gives true where it runs on the host."""

    @batched(row="int[n]", largest=lambda n: 4 * n)
    def core(row):
        return xp.full(len(row), on_host())

    return program(lambda rows: core(rows + 1).any())


def test_only_small_work_on_known_values_stays_on_the_host(where):
    one = np.ones((1, 8), np.int32)
    assert where(one)
    assert where(np.ones((1, 10**6), np.int32))
    assert not where(np.ones((1000, 1000), np.int32))
    assert not where(one[:0])
    assert not jax.jit(where)(one)
    assert not jax.jit(lambda: where(one))()
    assert not jax.vmap(where)(one[None])[0]
    assert not on_host()


def test_arrays_that_were_placed_stay_where_they_are(where):
    found = where(jax.device_put(np.ones((1, 8), np.int32), jax.devices()[0]))
    assert (bool(found), found.committed) == (False, True)


def test_a_shape_that_keeps_coming_is_compiled(where):
    one = np.ones((1, 8), np.int32)
    assert [bool(where(one)) for _ in range(300)][-1] is False
    assert where(one[:, 1:])


def test_a_failure_leaves_the_host():
    with pytest.raises(ZeroDivisionError):
        program(lambda value: 1 // 0)(1)
    assert not on_host()


def test_nothing_shares_memory_with_the_callers_arrays():
    # JAX would take an aligned array as it is.
    memory = np.zeros(256, np.int32)
    labels = memory[-memory.ctypes.data % 64 // 4 :][:16]
    results = program(lambda a: a)(labels), js.Partition.from_labels(labels, 2).labels
    labels[:] = 1
    assert not any(result.any() for result in results)


def test_a_program_cannot_change_its_arguments():
    with pytest.raises(ValueError, match="read-only"):
        program(lambda a: np.add(a, 1, out=a))(np.zeros(3))


def measures(key, labels):
    size, four = len(labels), js.Partition.from_labels(labels, 4)
    drawn = js.circuits.monitored(key, size, 9, 0.1, 2)
    invariant = js.Invariant([np.roll(np.arange(5), k * k) for k in range(4)])
    return {
        "uniform": js.random_states(key, size, 2),
        "drawn": drawn,
        "graph": drawn.to_graph(),
        "fourier": [js.evaluate(drawn, four, js.invariants.multi_entropy(n, 4)) for n in (3, 4)],
        "elimination": js.evaluate(drawn, four, invariant),
        "subgroups": js.subgroup_ranks(drawn, four),
        "profile": js.entropy_profile(drawn, np.argsort(labels)),
    }


@pytest.mark.parametrize(
    "call",
    [
        lambda: workload.samplers(jax.random.key(5), 0.3),
        lambda: measures(jax.random.key(1), np.arange(67) ** 2 % 7 % 4),
    ],
    ids=["samplers", "measures"],
)
def test_numpy_and_xla_agree(call, monkeypatch):
    found = call()
    monkeypatch.setattr(programs, "HOST_SECONDS", 0)
    expected = call()
    chex.assert_trees_all_equal(found, expected, strict=True)
    assert [*map(type, jax.tree.leaves(found))] == [*map(type, jax.tree.leaves(expected))]
