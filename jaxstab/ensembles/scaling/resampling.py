"""The errors of a collapse: its spread over histograms that are drawn from the measured ones."""

import numpy as np

from jaxstab.ensembles.scaling.one_curve import Floats, Points, refine, residuals

RESAMPLINGS = 200


def standard_errors(points: Points, estimate: Floats, independent: bool) -> Floats:
    """Of p_c and ν. Unless `independent`, the points of one size may share random numbers."""
    copies = _resampled(points)
    if independent:
        return _spread(copies, estimate)
    rho, places = _neighbours_correlation(points, copies, estimate), np.arange(len(points))
    same_size, apart = points["size"][:, None] == points["size"], abs(places[:, None] - places)
    # A correlation that fades slowly moves p_c most, and one that fades quickly moves ν most.
    mixed = (_correlated(points, copies, same_size * rho**power) for power in (apart**0.5, apart))
    return np.max([_spread(correlated, estimate) for correlated in mixed], 0)


def _spread(copies: Points, estimate: Floats) -> Floats:
    return np.std([refine(copy, estimate) for copy in copies], 0, ddof=1)


def _resampled(points: Points) -> Points:
    """Copies of the points, each with the means of new histograms."""
    rng, copies = np.random.default_rng(0), np.tile(points, (RESAMPLINGS, 1))
    for column, counts in enumerate(points["counts"]):
        values, frequencies = np.array(list(counts.items()), float).T
        total = int(frequencies.sum())
        drawn = rng.multinomial(total, frequencies / total, RESAMPLINGS)
        copies["mean"][:, column] = drawn @ values / total
    return copies


def _neighbours_correlation(points: Points, copies: Points, estimate: Floats) -> float:
    """ρ, which no histogram records. Neighbours' residuals differ by 1 - ρ of the usual square."""
    own = residuals(points, estimate)
    noise = np.array([residuals(copy, estimate) for copy in copies]) - own
    same_size = np.diff(points["size"]) == 0
    found, usual = (np.mean(np.diff(each)[..., same_size] ** 2) for each in (own, noise))
    return float(np.clip(1 - found / usual, 0, 0.999))


def _correlated(points: Points, copies: Points, correlations: Floats) -> Points:
    scores, mixed = (copies["mean"] - points["mean"]) / points["error"], copies.copy()
    mixed["mean"] = points["mean"] + points["error"] * (scores @ np.linalg.cholesky(correlations).T)
    return mixed
