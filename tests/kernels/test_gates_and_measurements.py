"""The kernels for a user's circuits against Stim, generator for generator."""

import jax
import numpy as np
import pytest

from jaxstab.kernels import dispatch
from tests.kernels.cuda.cases import ON_STATES, case, state_case


def run(operation, *arrays):
    return jax.jit(dispatch.run, static_argnums=0)(operation, *arrays)


def check(found, expected):
    for own, wanted in zip(found, expected, strict=True):
        np.testing.assert_array_equal(own, wanted, strict=True)


# The native measurements unroll 2, 4 and 8 words, and treat dense states apart from 97 qubits on.
@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize(
    ("qubits", "size"), [(1, 1), (32, 2), (33, 1), (65, 16), (128, 2), (256, 3), (289, 1)]
)
@pytest.mark.parametrize("operation", ON_STATES)
def test_against_stim(operation, qubits, size):
    given, expected = state_case(operation, 9, qubits, size, 70 if size < 16 else 5)
    check(run(operation, *given), expected)


def test_the_cases_have_outcomes_of_every_kind():
    _, (*_, outcomes, random) = state_case("measure_paulis", 9, 128, 2, 70)
    assert len(set(zip(outcomes.ravel(), random.ravel(), strict=True))) == 4


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("operation", ON_STATES)
def test_a_batch_may_share_its_operations(operation):
    given, expected = case(operation, 1, 33, 2)
    states = [np.repeat(part, 9, 0) for part in given[:3]]
    check(run(operation, *states, *given[3:]), [np.repeat(part, 9, 0) for part in expected])


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("operation", ON_STATES)
def test_one_bad_item_harms_no_other(operation):
    """Traced values are not checked: here, rows that are no state and qubits that do not exist."""
    given, expected = state_case(operation, 9, 128, 2, 70)
    x, z, signs, qubits, *rest = (part.copy() for part in given)
    x[0], z[0], x[1, 1:], z[1, 1:] = 0, 0, x[1, 0], z[1, 0]
    qubits[2, ::3], qubits[3, ::3] = [-1, 2**31 - 1], [128, 5]
    found = run(operation, x, z, signs, qubits, *rest)
    check([part[4:] for part in found], [part[4:] for part in expected])
