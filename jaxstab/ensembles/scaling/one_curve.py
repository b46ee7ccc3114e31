"""How well the points of all sizes lie on one curve, and how that fit moves under resampling."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_LEAST_NU, _MOST_NU = 0.1, 50.0
_MOST_EXPONENT_CHANGE = 9

Floats = NDArray[np.float64]
# A record for each point: its `value` of the parameter, `size`, `mean`, `error` and `counts`,
# which a table lacks; and the `factor` by which a given exponent scales its size. They are in order
# of size, and then of value.
Points = NDArray[Any]
# An estimate has p_c and ν, and then the exponent if that is fitted.

RESAMPLINGS = 200


def scale(values: ArrayLike, sizes: ArrayLike, estimate: Any) -> Floats:
    critical, nu = estimate[:2]
    return (np.asarray(values, float) - critical) * np.asarray(sizes, float) ** (1 / nu)


def degree(points: Points) -> int:
    """Of the polynomial: high enough not to bias the fit, too low to follow each size alone."""
    # Two sizes have few points, but over a range that a cubic cannot follow without moving p_c.
    least = min(5, len(points) // 3) if len(np.unique(points["size"])) == 2 else 3
    return int(np.clip(len(points) // 5, least, 9))


def residuals(points: Points, estimate: Any) -> Floats:
    """In standard errors, from the polynomial that fits best for this estimate."""
    scaled = scale(points["value"], points["size"], estimate)
    # The curve bends near p_c and is plain far from it, so the middle gets more of the polynomial.
    bent = np.arcsinh(scaled / abs(scaled).mean())
    unit = 2 * (bent - bent.min()) / np.ptp(bent) - 1
    factors = points["factor"] * (points["size"] / points["size"].max()) ** sum(estimate[2:])
    terms = np.polynomial.chebyshev.chebvander(unit, degree(points))
    terms = terms * factors[:, None] / points["error"][:, None]
    targets = points["mean"] / points["error"]
    return terms @ np.linalg.lstsq(terms, targets)[0] - targets


def refine(points: Points, start: Any) -> Floats:
    """The estimate near `start` with the least sum of squared residuals."""
    from scipy.optimize import leastsq

    def estimate(steps: Floats) -> Floats:
        """Steps near 1 suit the solver, whatever the parameter's unit."""
        nu = np.clip(start[1] * np.exp(np.clip(steps[1] - 1, -9, 9)), _LEAST_NU, _MOST_NU)
        exponent = start[2:] + np.clip(steps[2:] - 1, -_MOST_EXPONENT_CHANGE, _MOST_EXPONENT_CHANGE)
        return np.array([start[0] + (steps[0] - 1) * np.ptp(points["value"]), nu, *exponent])

    steps, *_ = leastsq(
        lambda steps: residuals(points, estimate(steps)),
        np.ones(len(start)),
        xtol=1e-5,
        factor=0.1,
        full_output=True,
    )
    return estimate(steps)


def sizes_overlap(points: Points, estimate: Any) -> bool:
    """Whether two sizes each have three points within the scaled range of the other sizes.

    A very small ν moves the sizes apart, and then one polynomial can follow each on its own.
    """
    scaled, sizes = scale(points["value"], points["size"], estimate), points["size"]
    overlapping_sizes = 0
    for size in np.unique(sizes):
        own, others = scaled[sizes == size], scaled[sizes != size]
        inside = (own >= others.min(initial=np.inf)) & (own <= others.max(initial=-np.inf))
        overlapping_sizes += inside.sum() >= 3
    return bool(overlapping_sizes >= 2)


def standard_errors(points: Points, estimate: Floats, independent: bool) -> Floats:
    """Of the estimate. Unless `independent`, the points of one size may share random numbers."""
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
