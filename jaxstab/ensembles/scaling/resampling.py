"""The errors of a collapse: its spread over histograms that are drawn from the measured ones."""

import numpy as np

from jaxstab.ensembles.scaling.one_curve import Floats, Points, refine, residuals

RESAMPLINGS = 200


def standard_errors(points: Points, estimate: Floats, independent: bool) -> Floats:
    """Of p_c and ν. Unless `independent`, the points of one size may share random numbers."""
    copies = _resampled(points)
    if independent:
        return _spread(copies, estimate)

    rho = _neighbours_correlation(points, copies, estimate)
    places = np.arange(len(points))
    steps_apart = abs(places[:, None] - places)
    same_size = points["size"][:, None] == points["size"]
    # Only the correlation of neighbours is known. One that fades slowly with distance moves p_c
    # most, and one that fades quickly moves ν most. So try both, and report the larger errors.
    slowly, quickly = rho ** np.sqrt(steps_apart), rho**steps_apart
    spreads = [
        _spread(_correlated(points, copies, same_size * fading), estimate)
        for fading in (slowly, quickly)
    ]
    return np.max(spreads, axis=0)


def _spread(copies: Points, estimate: Floats) -> Floats:
    return np.std([refine(copy, estimate) for copy in copies], axis=0, ddof=1)


def _resampled(points: Points) -> Points:
    """Copies of the points, each with the means of new histograms, or else with normal noise."""
    rng, copies = np.random.default_rng(0), np.tile(points, (RESAMPLINGS, 1))
    for column, counts in enumerate(points["counts"]):
        if counts is None:
            copies["mean"][:, column] += points["error"][column] * rng.normal(size=RESAMPLINGS)
            continue
        values, frequencies = np.array(list(counts.items()), float).T
        total = int(frequencies.sum())
        drawn = rng.multinomial(total, frequencies / total, RESAMPLINGS)
        copies["mean"][:, column] = drawn @ values / total
    return copies


def _neighbours_correlation(points: Points, copies: Points, estimate: Floats) -> float:
    """Estimate the correlation ρ between neighbouring points, from their residuals.

    Two errors of variance σ² differ by 2σ²(1 - ρ) in the mean square. The copies are independent,
    so the same mean square of their noise gives 2σ².
    """
    measured = residuals(points, estimate)
    noise = np.array([residuals(copy, estimate) for copy in copies]) - measured
    are_neighbours = np.diff(points["size"]) == 0

    def mean_square_step(errors: Floats) -> float:
        return float(np.mean(np.diff(errors)[..., are_neighbours] ** 2))

    return float(np.clip(1 - mean_square_step(measured) / mean_square_step(noise), 0, 0.999))


def _correlated(points: Points, copies: Points, correlations: Floats) -> Points:
    """The copies, with their independent noise mixed so that it has these correlations."""
    in_standard_errors = (copies["mean"] - points["mean"]) / points["error"]
    mixed = in_standard_errors @ np.linalg.cholesky(correlations).T
    correlated = copies.copy()
    correlated["mean"] = points["mean"] + points["error"] * mixed
    return correlated
