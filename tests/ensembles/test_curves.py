import numpy as np
import pytest

import jaxstab as js
from jaxstab.ensembles import crossings
from tests.ensembles import made_up


def test_crossings_scatter_as_their_errors_say(rng):
    found = [crossings(made_up.transition(rng, 0.165), "m") for _ in range(30)]
    assert all([c.qubits for c in pair] == [(16, 32), (32, 64)] for pair in found)
    scores = np.array([(c.value - 0.165) / c.standard_error for pair in found for c in pair])
    assert abs(scores.mean()) < 0.8
    assert 0.6 < scores.std() < 1.5


def test_curves_that_only_merge_do_not_cross(rng):
    with pytest.warns(js.InputWarning, match="16 and 32 qubits keep one order"):
        assert crossings(made_up.transition(rng, 0.05), "m") == []


def test_bad_input(rng):
    results = made_up.transition(rng, 0.2, sizes=[16])
    for arguments, message in [
        (["m"], "need several sizes"),
        (["m", "depth"], "no parameter 'depth'"),
        (["i3"], "no measure 'i3'"),
    ]:
        with pytest.raises(js.InputError, match=message):
            crossings(results, *arguments)
