"""Every public numerical name gives the same answer on every path, whatever its inputs' layout.

The answers themselves are checked against independent sources elsewhere.
"""

import contextlib
import fnmatch
import os

import jax
import numpy as np
import pytest

from tests.calls import CALLS, NOT_NUMERICAL
from tests.kernel_choice import using_kernels
from tests.marks import slow
from tests.released import record


def at_offset(array, offset):
    """A copy that starts `offset` bytes past a cache line."""
    memory = np.empty(array.nbytes + 128, np.uint8)
    copy = np.ndarray(array.shape, array.dtype, memory, -memory.ctypes.data % 64 + offset)
    copy[...] = array
    return copy


LAYOUTS = {
    # JAX uses such memory as it is, without a copy.
    "aligned": lambda array: at_offset(array, 0),
    "unaligned": lambda array: at_offset(array, 1),
    "column-major": lambda array: np.array(array, order="F"),
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "strided": lambda array: np.stack([array] * 3, -1)[..., 1],
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    # A boolean view of other bytes has trues that are not 1.
    "odd booleans": lambda a: (a * np.uint8(2)).view(bool) if a.dtype == bool else a.copy(),
}


def answer(name, layout):
    """The leaves of a call's result, read only after all its inputs have been overwritten."""
    inputs = []

    def given(array):
        inputs.append(layout(array))
        return inputs[-1]

    result = CALLS[name](given)
    for array in inputs:
        array[...] = array == 0
    return jax.tree.leaves(result)


def plain_answer(name):
    """With inputs that stay as they are."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAXSTAB_RUN_IN", "numpy")
        return jax.tree.leaves(CALLS[name](np.copy))


def check_same(found, expected, is_64_bit=False):
    assert len(found) == len(expected) > 0
    for own, other in zip(found, expected, strict=True):
        assert isinstance(own, jax.Array) == isinstance(other, jax.Array)
        own, other = np.asarray(own), np.asarray(other)
        if own.dtype.kind == "c":
            # Amplitudes have JAX's default precision.
            assert is_64_bit or own.dtype == other.dtype
            np.testing.assert_allclose(own, other, atol=1e-6)
        else:
            assert (own.shape, own.dtype.name) == (other.shape, other.dtype.name)
            np.testing.assert_array_equal(own, other)


@contextlib.contextmanager
def strict_modes():
    with (
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
        jax.transfer_guard("disallow"),
    ):
        yield


def test_every_public_name_is_tried_or_excused():
    public = [n for n, takes in record.names().items() if takes is not None and " " not in n]
    patterns = " ".join(NOT_NUMERICAL.values()).split()
    excused = {name for pattern in patterns for name in fnmatch.filter(public, pattern)}
    assert set(public) - excused == set(CALLS)


@pytest.fixture(scope="module")
def expected():
    return {name: plain_answer(name) for name in CALLS}


@pytest.fixture(
    scope="module",
    params=["numpy-32", "xla-32", "numpy-64", *map(slow, ["xla-64", "portable-32", "portable-64"])],
)
def path(request, expected):
    name, bits = request.param.split("-")
    kernels = using_kernels(name) if name == "portable" else contextlib.nullcontext()
    with pytest.MonkeyPatch.context() as patch, kernels, jax.enable_x64(bits == "64"):
        patch.setenv("JAXSTAB_RUN_IN", "numpy" if name == "numpy" else "xla")
        yield request.param


@pytest.mark.parametrize("name", CALLS)
def test_paths_and_layouts_agree_under_strict_modes(name, path, expected):
    # Layouts are settled before the kernels or the width of JAX's types could matter.
    for layout in LAYOUTS.values() if path in ("numpy-32", "xla-32") else [LAYOUTS["aligned"]]:
        with strict_modes():
            found = answer(name, layout)
        check_same(found, expected[name], is_64_bit=path.endswith("64"))


def sweep_as_a_user_compiles(names):
    assert not os.environ["XLA_FLAGS"]
    assert not jax.config.read("jax_disable_most_optimizations")
    for name in names:
        print(name, flush=True)
        check_same(answer(name, np.copy), plain_answer(name))


@pytest.mark.slow
@pytest.mark.parametrize("quarter", range(4))
def test_every_call_with_the_default_settings_of_xla(python, quarter):
    """The rest of the suite turns XLA down, by flags that only a new process can undo."""
    names = np.array_split(list(CALLS), 4)[quarter].tolist()
    program = f"import tests.test_paths as here; here.sweep_as_a_user_compiles({names})"
    settings = {"XLA_FLAGS": "", "JAX_DISABLE_MOST_OPTIMIZATIONS": "0", "JAXSTAB_RUN_IN": "xla"}
    run = python("-c", program, **settings)
    assert run.returncode == 0, run.stdout[-100:] + run.stderr
    assert run.stdout.split() == names
