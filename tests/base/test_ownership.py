"""Nothing that a caller does to its arrays afterwards changes a result."""

import jax
import numpy as np
import pytest

import jaxstab as js
from jaxstab.base.checks import as_array
from jaxstab.base.ownership import owned
from jaxstab.runtime.programs import program
from tests.test_paths import at_offset


def growing_region(states):
    mask, found = at_offset(np.zeros(states.num_qubits, bool), 0), []
    for qubit in range(8):
        mask[qubit] = True
        found.append(js.entropy(states, mask))
    return found


@pytest.fixture(scope="module")
def bell_pairs():
    """64 copies of 128 qubits, in which qubit j is paired with j + 64."""
    pairs = np.roll(np.eye(128, dtype=bool), 64, 1)
    return js.StabilizerState.from_graph(np.broadcast_to(pairs, (64, 128, 128)))


@pytest.mark.parametrize(
    "transform", [lambda f: f, jax.jit, jax.vmap], ids=["eager", "jit", "vmap"]
)
def test_one_mask_changed_between_calls(bell_pairs, transform):
    found = transform(growing_region)(bell_pairs)
    assert [set(entropies.tolist()) for entropies in found] == [{k} for k in range(1, 9)]


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("transform", [lambda f: f, jax.jit], ids=["eager", "jit"])
def test_one_where_changed_between_calls(transform):
    def flip_more_and_more(state):
        where, found = at_offset(np.zeros(64, bool), 0), []
        for qubit in range(8):
            where[qubit] = True
            found.append(js.circuits.apply(state, "X", where=where).to_check_matrix()[2].sum())
        return found

    assert transform(flip_more_and_more)(js.circuits.zeros(64)) == list(range(1, 9))


def test_a_result_shares_no_memory_with_an_argument():
    labels = at_offset(np.zeros(16, np.int32), 0)
    results = program(lambda a: a)(labels), js.Partition.from_labels(labels, 2).labels
    labels[:] = 1
    assert not any(result.any() for result in results)


def test_a_read_only_view_is_copied_too():
    memory = np.zeros(4)
    view = memory.view()
    view.flags.writeable = False
    copy = owned(view)
    memory[:] = 1
    assert not copy.any()


def test_neither_a_jax_array_nor_an_owned_one_is_copied():
    on_device, once = jax.numpy.arange(100), owned(np.arange(100))
    assert owned(on_device) is on_device
    assert np.shares_memory(owned(as_array(on_device, "it")[1:]), np.asarray(on_device))
    assert np.shares_memory(owned(once[::2]), once)


def test_a_broadcast_array_is_not_written_out():
    row = np.arange(3)
    copy = owned(np.broadcast_to(row, (10**12, 3)))
    row[:] = 0
    assert (copy.shape, copy[-1].tolist()) == ((10**12, 3), [0, 1, 2])
