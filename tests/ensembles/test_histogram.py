import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import jaxstab as js
from tests.ensembles import made_up


def test_chunks_add_up_to_the_statistics_of_the_whole(rng):
    log2, signs = rng.integers(-9, 1, 500), rng.choice([-1, 0, 1, 1, 1], 500)
    found = made_up.distribution([], [], unit=Fraction(-1, 3))
    for chunk in np.split(np.arange(500), [0, 1, 200]):
        found._add(log2[chunk], signs[chunk], Fraction(-1, 3))

    values, z = log2[signs > 0] / -3, signs * 2.0**log2
    assert (found.zero, found.negative, found.samples) == (sum(signs == 0), sum(signs < 0), 500)
    assert (found.mean, found.standard_error) == pytest.approx((values.mean(), stats.sem(values)))
    assert found.mean_log2_z == pytest.approx(log2[signs > 0].mean())
    error, effective = stats.sem(z) / z.mean() / math.log(2), abs(z).sum() ** 2 / (z**2).sum()
    assert found.mean_z == pytest.approx((1, math.log2(z.mean()), error, effective))
    for share in (0, 0.05, 0.5, 0.77, 1):
        assert found.quantile(share) == np.quantile(values, share, method="inverted_cdf")


def test_a_quantile_on_the_edge_of_a_bin():
    assert made_up.distribution(np.arange(20)).quantile(0.05) == 0
    with pytest.raises(js.InputError, match="from 0 to 1, got 95"):
        made_up.distribution([1]).quantile(95)


@pytest.mark.parametrize(
    ("log2", "signs", "expected"),
    [
        ([-(10**9), -(10**9), -2 * 10**9, 0], [1, 1, 1, 0], (1, -(10**9) - 1)),
        # The large terms cancel, and leave one that is far below any float.
        ([0, -1, -1, -5000], [1, -1, -1, -1], (-1, -5002)),
        ([0, -1, -1], [1, -1, -1], (0, None)),
        ([0, 0], [0, 0], (0, None)),
    ],
)
def test_the_mean_of_z_neither_underflows_nor_loses_its_sign(log2, signs, expected):
    assert made_up.distribution(log2, signs).mean_z[:2] == expected


def test_too_few_samples_give_no_estimate():
    empty, one = made_up.distribution([0], [0]), made_up.distribution([5])
    assert (empty.mean, empty.standard_error, empty.quantile(0.5)) == (None,) * 3
    assert (one.mean, one.standard_error, one.mean_z, one.mean_log2_z) == (5, None, None, None)
