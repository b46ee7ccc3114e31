"""Which calls run in NumPy, and what is kept of those that are compiled."""

import sys
import time
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.runtime import paths, programs
from jaxstab.runtime.batching import batched
from jaxstab.runtime.paths import on_host, xp
from jaxstab.runtime.programs import program
from jaxstab.runtime.recent import Recent


@pytest.fixture(autouse=True)
def _free_choice(monkeypatch):
    monkeypatch.delenv("JAXSTAB_RUN_IN", raising=False)


@pytest.fixture
def where():
    """A program that gives true where it runs on the host."""

    @batched(row="int[n]", largest=lambda n: 4 * n)
    def function(row):
        return xp.full(len(row), on_host())

    return program(lambda rows: function(rows + 1).any())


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


def test_a_shape_is_compiled_after_exactly_200_calls(where):
    one = np.ones((1, 8), np.int32)
    assert [bool(where(one)) for _ in range(202)] == [True] * 200 + [False] * 2
    assert where(one[:, 1:])


def test_a_larger_call_counts_as_several(where):
    # With its two working copies it has 12 MiB, and so counts as 13 calls.
    row = np.ones((1, 1 << 20), np.int32)
    assert [bool(where(row)) for _ in range(17)] == [True] * 16 + [False]


def test_the_clock_has_no_say():
    def slow(value):
        time.sleep(0.4 * on_host())
        return xp.asarray(on_host())

    slow = program(slow)
    assert all(slow(1) for _ in range(4))


def test_the_switch_forces_either_path(where, monkeypatch):
    one, many = np.ones((1, 8), np.int32), np.ones((1000, 1000), np.int32)
    monkeypatch.setenv("JAXSTAB_RUN_IN", "xla")
    assert not where(one)
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")
    assert all(where(one) for _ in range(210))
    assert where(many)
    assert where(jax.device_put(one, jax.devices()[0]))
    monkeypatch.setenv("JAXSTAB_RUN_IN", "fast")
    with pytest.raises(js.InputError, match="JAXSTAB_RUN_IN=fast is not one of numpy, xla"):
        where(one)


def test_a_large_batch_that_is_forced_into_numpy_goes_in_chunks(monkeypatch):
    monkeypatch.setenv("JAXSTAB_RUN_IN", "numpy")

    @batched(number="int[]", largest=lambda: 1 << 30)
    def chunk_length(number):
        return number + len(number)

    assert chunk_length(np.arange(5)).tolist() == [1, 2, 3, 4, 5]


def test_the_tables_of_calls_are_bounded(where, monkeypatch):
    monkeypatch.setattr(programs, "_numpy_calls", Recent(5))
    monkeypatch.setattr(programs, "_compiled", Recent(2))
    monkeypatch.setattr(paths, "NUMPY_CALLS", 1)
    rows = [np.ones((1, size), np.int32) for size in range(1, 8)]
    assert [[bool(where(row)), bool(where(row))] for row in rows] == [[True, False]] * 7
    assert (len(programs._numpy_calls), len(programs._compiled)) == (5, 2)
    # A small call whose program was dropped does not compile again at once.
    assert where(rows[-3])


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of memory maps")
@pytest.mark.usefixtures("compiled")
def test_dropped_programs_give_back_their_memory_maps(monkeypatch):
    monkeypatch.setattr(programs, "_compiled", Recent(2))

    def maps_after(sizes):
        for size in sizes:
            js.gf2.pack(np.ones(size, bool))
        return Path("/proc/self/maps").read_text().count("\n")

    before = maps_after(range(1, 6))
    assert maps_after(range(6, 36)) - before < 30


def test_a_failure_leaves_the_host():
    with pytest.raises(ZeroDivisionError):
        program(lambda value: 1 // 0)(1)
    assert not on_host()


def test_a_program_cannot_change_its_arguments():
    with pytest.raises(ValueError, match="read-only"):
        program(lambda a: np.add(a, 1, out=a))(np.zeros(3))
