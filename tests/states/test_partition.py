import jax
import numpy as np
import pytest

from jaxstab import InputError, Partition


@pytest.mark.parametrize(
    "partition",
    [
        Partition([[1, 0], [], [2], []]),
        Partition([range(2), set(), np.array([2]), ()]),
        Partition.from_labels([0, 0, 2], num_parties=4),
        Partition.from_sizes(np.array([2, 0, 1, 0])),
    ],
)
def test_constructors_agree(partition):
    assert (partition.labels.tolist(), partition.sizes.tolist()) == ([0, 0, 2], [2, 0, 1, 0])
    assert (partition.num_parties, partition.num_qubits, partition.shape) == (4, 3, ())
    assert repr(partition) == "Partition([[0, 1], [], [2], []])"


def test_batched_labels_share_one_party_count():
    partitions = Partition.from_labels([[0, 0], [2, 1]])
    assert [partition.sizes.tolist() for partition in partitions] == [[2, 0, 0], [0, 1, 1]]


def test_labels_are_copied():
    labels = np.zeros(64, np.int32)
    partition = Partition.from_labels(labels)
    labels[:] = 7
    assert not partition.labels.any()


def test_traced_labels():
    sizes = jax.jit(lambda labels: Partition.from_labels(labels, 3).sizes)(np.array([2, 0, 2]))
    assert sizes.tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Partition([[0, 1], [1]]), "qubit 1 is listed twice, in party 0 and in party 1"),
        (lambda: Partition([[0], [2]]), "qubit 1 is in no party"),
        (lambda: Partition([[1], [2]]), "qubit 0 is in no party; qubits count from 0"),
        (lambda: Partition([[0], [-1]]), "party 1 must be a flat list of qubits from 0 up"),
        (lambda: Partition([[0.5]]), "must be integers"),
        (lambda: Partition([2, 2]), "use Partition.from_labels or Partition.from_sizes"),
        (lambda: Partition([]), "at least one qubit"),
        (lambda: Partition.from_labels([0, -1]), "qubit 1 is in no party: its label is -1"),
        (lambda: Partition.from_labels([[0], [2]], 2), r"label is 2.*batch entry \[1\]"),
        (lambda: Partition.from_labels([0, 2**32], 2), "label is 4294967296"),
        (lambda: Partition.from_sizes([1, -1]), "size of party 1 must be at least 0"),
        (lambda: Partition.from_sizes([]), "at least one qubit"),
        (lambda: Partition.from_sizes(3), "a list of each party's size"),
        (lambda: jax.jit(Partition.from_labels)(np.zeros(2, int)), "need num_parties"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
