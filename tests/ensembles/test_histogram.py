from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from jaxstab.ensembles.histogram import Histogram


def test_pieces_add_up_to_the_statistics_of_the_whole(rng):
    integers, signs = rng.integers(-9, 9, 500), rng.choice([-1, 0, 1, 1, 1], 500)
    histogram = Histogram(unit=Fraction(-1, 3))
    for piece in np.split(np.arange(500), [0, 1, 200]):
        histogram.add(integers[piece], signs[piece])

    values = integers[signs > 0] / -3
    assert (histogram.zero, histogram.negative) == (sum(signs == 0), sum(signs < 0))
    assert histogram.samples == 500
    assert float(histogram.mean) == pytest.approx(values.mean(), 1e-12)
    assert histogram.standard_error == pytest.approx(stats.sem(values), 1e-12)


def test_too_few_samples_give_no_estimate():
    histogram = Histogram()
    histogram.add([0], [0])
    assert (histogram.mean, histogram.standard_error) == (None, None)
    histogram.add([5], [1])
    assert (histogram.mean, histogram.standard_error) == (5, None)
