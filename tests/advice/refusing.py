"""What the tests of advice share."""

import jax
import pytest

import jaxstab as js

KEY = jax.random.key(0)
BELL = js.StabilizerState.from_paulis(["XX", "ZZ"])
GHZ = js.StabilizerState.from_paulis(["XXX", "ZZI", "IZZ"])
HALVES, THIRDS = js.Partition([[0], [1]]), js.Partition([[0], [1], [2]])


def refuses(call, *advice, error=js.InputError):
    """Its message must have each piece of advice, which the test then follows.

    survey.py reads these calls, to find advice that no test follows.
    """
    with pytest.raises(error) as caught:
        call()
    assert [words for words in advice if words not in str(caught.value)] == [], caught.value
    return str(caught.value)
