"""Finite-size scaling: the p_c and ν that put all sizes on one curve of (p - p_c) V^(1/ν)."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxstab.ensembles.results import Distribution, Results
from jaxstab.ensembles.scaling.curves import crossings, list_curves, transition
from jaxstab.errors import InputError, warn

_FEWEST_SIZES, _FEWEST_POINTS = 3, 10
# A mean has a usable error only if so many samples differ from the commonest value.
_FEWEST_DIFFERING = 10
_GOOD_QUALITY, _POOR_QUALITY = 0.05, 0.001
_RESAMPLINGS = 200
_LEAST_NU, _MOST_NU = 0.1, 10.0

Floats = NDArray[np.float64]
# A record for each point: its `value` of the parameter, `size`, `mean`, `error` and `counts`.
Points = NDArray[Any]


@dataclasses.dataclass(frozen=True)
class Collapse:
    """A fit to so many `points` of the sizes `qubits`, whose `scaled` values lie in `window`.

    `chi_squared` is per degree of freedom, and `quality` is the chance of one at least as large.
    The errors are statistical. `without_smallest` is the fit without the smallest size, which shows
    the drift with size. It is None if the other sizes do not suffice for one.
    """

    critical: float
    critical_error: float
    nu: float
    nu_error: float
    chi_squared: float
    quality: float
    qubits: tuple[int, ...]
    points: int
    window: tuple[float, float]
    without_smallest: "Collapse | None" = None

    def scaled(self, values: ArrayLike, qubits: ArrayLike) -> Floats:
        """(p - critical) V^(1/nu), for values p of the parameter at sizes V."""
        return _scaled(values, qubits, (self.critical, self.nu))


class Fitted(NamedTuple):
    measure: str
    parameter: str
    fit: Collapse


def collapse(results: Results, measure: str, parameter: str = "p") -> Collapse:
    """Fit the means to f((p - p_c) V^(1/ν)), where the curves of three or more sizes cross.

    f is a smooth curve. The points furthest from p_c are left out until the fit is good. The errors
    are the spread of the fit over histograms that are drawn again from the measured ones.

    >>> sweep = {"qubits": [8, 16, 32], "parameters": {"p": np.linspace(0.08, 0.24, 9)}}
    >>> results = js.ensembles.run("monitored", "i3@4", samples=2000, **sweep)
    >>> fit = js.ensembles.collapse(results, "i3@4")
    >>> round(fit.critical, 2), fit.qubits, fit.without_smallest.qubits
    (0.16, (8, 16, 32), (16, 32))
    """
    curves = list_curves(results, measure, parameter)
    if others := [name for name in curves[0].fixed if name != "qubits"]:
        raise InputError(f"a collapse needs one value of {others[0]}, but the run sweeps it")
    if len(curves) < _FEWEST_SIZES:
        found = "sweeps no other" if parameter == "qubits" else f"has {len(curves)}"
        raise InputError(f"a collapse needs at least {_FEWEST_SIZES} sizes, but the run {found}")
    if not (met := crossings(results, measure, parameter)):
        raise InputError(
            f"the curves of {measure!r} do not clearly cross, so they have no critical point; "
            f"widen the range of {parameter}, take more samples, or use a measure such as i3"
        )
    points = _usable_points([found for curve in curves for found in curve.distributions], parameter)
    whole = _fit(points, met[-1].value)
    if whole is None:
        raise InputError(
            f"too few points near {parameter} = {met[-1].value:.4g} decide a collapse: it takes "
            f"{_FEWEST_POINTS} whose samples vary, with three each at two sizes; add values there"
        )
    if whole.quality < _POOR_QUALITY:
        warn(
            f"the curves of {measure!r} collapse poorly, with chi-squared {whole.chi_squared:.1f} "
            "per degree of freedom, so the errors are too small; take larger sizes"
        )
    larger = points[points["size"] > whole.qubits[0]]
    return dataclasses.replace(whole, without_smallest=_fit(larger, whole.critical))


def transitions(results: Results) -> Iterator[Fitted]:
    """The collapses that a report shows unasked: those of I3 against p, where the run allows."""
    for measure in results.settings["measures"]:
        with contextlib.suppress(InputError):
            if transition(results, measure):
                yield Fitted(measure, "p", collapse(results, measure))


def _usable_points(distributions: list[Distribution], parameter: str) -> Points:
    fields = [(name, float) for name in ("value", "size", "mean", "error")] + [("counts", object)]
    rows = [
        (found.point[parameter], found.point["qubits"], found.mean, found.standard_error, counts)
        for found in distributions
        if sum(sorted((counts := found.counts).values())[:-1]) >= _FEWEST_DIFFERING
    ]
    return np.array(rows, fields)


def _fit(points: Points, guess: float) -> Collapse | None:
    """On the widest window that fits well, or else on the one that fits best."""
    from scipy.stats import chi2

    tried = []
    while len(points) >= _FEWEST_POINTS and _has_two_curves(points):
        starts = [(guess, nu) for nu in np.geomspace(0.3, 4, 12)]
        start = min(starts, key=lambda start: (_residuals(points, start) ** 2).sum())
        estimate = _refine(points, start)
        freedom = len(points) - _degree(points) - 3
        total = (_residuals(points, estimate) ** 2).sum()
        if _is_plausible(points, estimate):
            tried.append((chi2.sf(total, freedom), -total / freedom, points, estimate))
            if tried[-1][0] >= _GOOD_QUALITY:
                break
        distances = abs(_scaled(points["value"], points["size"], start))
        points = points[np.sort(np.argsort(distances)[: len(points) * 9 // 10])]
    if not tried:
        return None

    quality, misfit, points, estimate = max(tried, key=lambda attempt: attempt[:2])
    errors = np.std([_refine(again, estimate) for again in _resampled(points)], 0, ddof=1)
    scaled = _scaled(points["value"], points["size"], estimate)
    return Collapse(
        critical=float(estimate[0]),
        critical_error=float(errors[0]),
        nu=float(estimate[1]),
        nu_error=float(errors[1]),
        chi_squared=float(-misfit),
        quality=float(quality),
        qubits=tuple(np.unique(points["size"]).astype(int).tolist()),
        points=len(points),
        window=(float(scaled.min()), float(scaled.max())),
    )


def _scaled(values: ArrayLike, sizes: ArrayLike, estimate: Any) -> Floats:
    critical, nu = estimate
    return (np.asarray(values, float) - critical) * np.asarray(sizes, float) ** (1 / nu)


def _degree(points: Points) -> int:
    """High enough not to bias the fit, and too low to follow each size on its own."""
    return int(np.clip(len(points) // 5, 3, 9))


def _residuals(points: Points, estimate: Any) -> Floats:
    """In standard errors, from the polynomial that fits best for this p_c and ν."""
    scaled = _scaled(points["value"], points["size"], estimate)
    # The curve bends near p_c and is plain far from it, so the middle gets more of the polynomial.
    bent = np.arcsinh(scaled / abs(scaled).mean())
    unit = 2 * (bent - bent.min()) / np.ptp(bent) - 1
    terms = np.polynomial.chebyshev.chebvander(unit, _degree(points)) / points["error"][:, None]
    targets = points["mean"] / points["error"]
    return terms @ np.linalg.lstsq(terms, targets)[0] - targets


def _refine(points: Points, start: Any) -> Floats:
    from scipy.optimize import leastsq

    def estimate(steps: Floats) -> Floats:
        """Steps near 1 suit the solver, whatever the parameter's unit."""
        nu = np.clip(start[1] * np.exp(np.clip(steps[1] - 1, -9, 9)), _LEAST_NU, _MOST_NU)
        return np.array([start[0] + (steps[0] - 1) * np.ptp(points["value"]), nu])

    steps, *_ = leastsq(
        lambda steps: _residuals(points, estimate(steps)),
        (1, 1),
        xtol=1e-5,
        factor=0.1,
        full_output=True,
    )
    return estimate(steps)


def _has_two_curves(points: Points) -> bool:
    return bool((np.unique(points["size"], return_counts=True)[1] >= 3).sum() >= 2)


def _is_plausible(points: Points, estimate: Floats) -> bool:
    critical, nu = estimate
    return bool(
        points["value"].min() < critical < points["value"].max() and _LEAST_NU < nu < _MOST_NU
    )


def _resampled(points: Points) -> Points:
    """Copies of the points, each with the means of new histograms drawn from the measured ones."""
    rng, copies = np.random.default_rng(0), np.tile(points, (_RESAMPLINGS, 1))
    for column, counts in enumerate(points["counts"]):
        values, frequencies = np.array(list(counts.items()), float).T
        total = int(frequencies.sum())
        drawn = rng.multinomial(total, frequencies / total, _RESAMPLINGS)
        copies["mean"][:, column] = drawn @ values / total
    return copies
