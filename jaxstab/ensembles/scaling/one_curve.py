"""How well the points of all sizes lie on one curve, for an estimate (p_c, ν)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_LEAST_NU, _MOST_NU = 0.1, 50.0

Floats = NDArray[np.float64]
# A record for each point: its `value` of the parameter, `size`, `mean`, `error` and `counts`,
# which a table lacks. They are in order of size, and then of value.
Points = NDArray[Any]


def scale(values: ArrayLike, sizes: ArrayLike, estimate: Any) -> Floats:
    critical, nu = estimate
    return (np.asarray(values, float) - critical) * np.asarray(sizes, float) ** (1 / nu)


def degree(points: Points) -> int:
    """Of the polynomial: high enough not to bias the fit, too low to follow each size alone."""
    # Two sizes have few points, but over a range that a cubic cannot follow without moving p_c.
    least = min(5, len(points) // 3) if len(np.unique(points["size"])) == 2 else 3
    return int(np.clip(len(points) // 5, least, 9))


def residuals(points: Points, estimate: Any) -> Floats:
    """In standard errors, from the polynomial that fits best for this p_c and ν."""
    scaled = scale(points["value"], points["size"], estimate)
    # The curve bends near p_c and is plain far from it, so the middle gets more of the polynomial.
    bent = np.arcsinh(scaled / abs(scaled).mean())
    unit = 2 * (bent - bent.min()) / np.ptp(bent) - 1
    terms = np.polynomial.chebyshev.chebvander(unit, degree(points)) / points["error"][:, None]
    targets = points["mean"] / points["error"]
    return terms @ np.linalg.lstsq(terms, targets)[0] - targets


def refine(points: Points, start: Any) -> Floats:
    """The (p_c, ν) near `start` with the least sum of squared residuals."""
    from scipy.optimize import leastsq

    def estimate(steps: Floats) -> Floats:
        """Steps near 1 suit the solver, whatever the parameter's unit."""
        nu = np.clip(start[1] * np.exp(np.clip(steps[1] - 1, -9, 9)), _LEAST_NU, _MOST_NU)
        return np.array([start[0] + (steps[0] - 1) * np.ptp(points["value"]), nu])

    steps, *_ = leastsq(
        lambda steps: residuals(points, estimate(steps)),
        (1, 1),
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
