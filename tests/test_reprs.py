import jax
import numpy as np
import pytest

import jaxstab as js
from tests.ensembles import made_up


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (js.Partition.from_sizes([12, 0, 12]), "Partition.from_sizes([12, 0, 12])"),
        (js.Partition.from_labels(np.arange(21) % 2), "Partition(sizes=[11, 10])"),
        (js.InvariantValue(np.array(-1), np.array(-12)), "InvariantValue(sign=-1, log2=-12)"),
        (
            js.InvariantValue(np.ones(100, int), -np.arange(100)),
            "InvariantValue(shape=(100,), sign=[1, 1, ..., 1, 1], log2=[0, -1, ..., -98, -99])",
        ),
        (
            made_up.distribution([-1, -3, 0], [1, 1, 0], point={"p": 0.5}),
            "Distribution('m', {'p': 0.5}, samples=3, mean=-2, standard_error=1, "
            "zero=1, negative=0)",
        ),
    ],
)
def test_repr(value, text):
    assert repr(value) == text


def test_a_result_of_other_leaves_has_a_repr():
    z = js.InvariantValue(np.ones(2, int), np.ones(2, int))
    assert repr(jax.tree.map(len, z)) == "InvariantValue(sign=2, log2=2)"
