"""Finite-size scaling: the p_c and ν that put all sizes on one curve of (p - p_c) V^(1/ν)."""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxstab.ensembles.results import Distribution, Results
from jaxstab.ensembles.scaling.curves import crossings, list_curves, transition
from jaxstab.ensembles.scaling.one_curve import (
    Floats,
    Points,
    degree,
    refine,
    residuals,
    scale,
    sizes_overlap,
)
from jaxstab.ensembles.scaling.resampling import standard_errors
from jaxstab.ensembles.sources.table import NAMES
from jaxstab.errors import InputError, warn

_FEWEST_SIZES, _FEWEST_POINTS = 3, 10
# A mean has a usable error only if so many samples differ from the commonest value.
_FEWEST_DIFFERING = 10
_GOOD_QUALITY, _POOR_QUALITY = 0.05, 0.001
# Few points can fit any ν by chance, so it must stay within this factor of the one that suits all.
_MOST_NU_CHANGE = 1.7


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
        return scale(values, qubits, (self.critical, self.nu))


class Fitted(NamedTuple):
    measure: str
    parameter: str
    fit: Collapse


def collapse(results: Results, measure: str, parameter: str = "p") -> Collapse:
    """Fit the means to f((p - p_c) V^(1/ν)), where the curves of three or more sizes cross.

    f is a smooth curve. The points furthest from p_c are left out until the fit is good. The errors
    are the spread of the fit over histograms that are drawn again from the measured ones.

    `results` is a run that sweeps the size and `parameter`, which is p here, and `measure` names
    the means to fit. The result is a Collapse.

    >>> sweep = {"qubits": [16, 32, 64], "parameters": {"p": np.linspace(0.12, 0.2, 9)}}
    >>> results = js.ensembles.run("monitored", "i3@4", samples=1000, **sweep)
    >>> fit = js.ensembles.collapse(results, "i3@4")
    >>> round(fit.critical, 2), fit.qubits, fit.without_smallest.qubits
    (0.16, (16, 32, 64), (32, 64))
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
    # Only a built-in source draws anew for each p.
    independent = parameter == "p" and results.settings["source"] in NAMES
    whole = _fit(points, met[-1].value, independent)
    if whole is None:
        raise InputError(
            f"too few points near {parameter} = {met[-1].value:.4g} decide a collapse: it takes "
            f"{_FEWEST_POINTS} whose samples vary, with three each at two sizes that lie on one "
            "curve; add values there, or take larger sizes"
        )
    if whole.quality < _POOR_QUALITY:
        warn(
            f"the curves of {measure!r} collapse poorly, with chi-squared {whole.chi_squared:.1f} "
            "per degree of freedom, so the errors are too small; take larger sizes"
        )
    larger = points[points["size"] > whole.qubits[0]]
    return dataclasses.replace(whole, without_smallest=_fit(larger, whole.critical, independent))


def transitions(results: Results) -> Iterator[Fitted]:
    """The collapses that a report shows unasked: those of I3 against p, where the run allows."""
    for measure in results.settings["measures"]:
        with contextlib.suppress(InputError):
            if transition(results, measure):
                yield Fitted(measure, "p", collapse(results, measure))


def _usable_points(distributions: list[Distribution], parameter: str) -> Points:
    fields = [(name, float) for name in ("value", "size", "mean", "error")] + [("counts", object)]
    rows = []
    for found in distributions:
        counts = found.counts
        differing = sum(counts.values()) - max(counts.values(), default=0)
        if differing >= _FEWEST_DIFFERING:
            value, size = found.point[parameter], found.point["qubits"]
            rows.append((value, size, found.mean, found.standard_error, counts))
    return np.array(rows, fields)


class _Window(NamedTuple):
    """A fit to the points near p_c."""

    points: Points
    estimate: Floats
    chi_squared: float
    quality: float


def _narrowing_windows(points: Points, guess: float) -> Iterator[_Window]:
    """The plausible fits, as the tenth of the points furthest from p_c is left out each time."""
    from scipy.stats import chi2

    starts = [(guess, nu) for nu in np.geomspace(0.3, 4, 12)]
    start = min(starts, key=lambda start: (residuals(points, start) ** 2).sum())
    while len(points) >= _FEWEST_POINTS and sizes_overlap(points, start):
        estimate = refine(points, start)
        if _is_plausible(points, estimate, start):
            # The polynomial has degree + 1 coefficients, and p_c and ν are two more.
            freedom = len(points) - degree(points) - 3
            total = (residuals(points, estimate) ** 2).sum()
            yield _Window(points, estimate, total / freedom, chi2.sf(total, freedom))
        distances = abs(scale(points["value"], points["size"], start))
        nearest = np.argsort(distances)[: len(points) * 9 // 10]
        points = points[np.sort(nearest)]


def _fit(points: Points, guess: float, independent: bool) -> Collapse | None:
    """On the widest window that fits well, or else on the one that fits best."""
    if len(points) < _FEWEST_POINTS:
        return None
    windows = []
    for window in _narrowing_windows(points, guess):
        windows.append(window)
        if window.quality >= _GOOD_QUALITY:
            break
    if not windows:
        return None

    # A very poor quality underflows to 0, and then chi-squared decides.
    best = max(windows, key=lambda window: (window.quality, -window.chi_squared))
    points, estimate = best.points, best.estimate
    errors = standard_errors(points, estimate, independent)
    scaled = scale(points["value"], points["size"], estimate)
    return Collapse(
        critical=float(estimate[0]),
        critical_error=float(errors[0]),
        nu=float(estimate[1]),
        nu_error=float(errors[1]),
        chi_squared=float(best.chi_squared),
        quality=float(best.quality),
        qubits=tuple(np.unique(points["size"]).astype(int).tolist()),
        points=len(points),
        window=(float(scaled.min()), float(scaled.max())),
    )


def _is_plausible(points: Points, estimate: Floats, start: tuple[float, float]) -> bool:
    critical, nu = estimate
    return bool(
        points["value"].min() < critical < points["value"].max()
        and 1 / _MOST_NU_CHANGE < nu / start[1] < _MOST_NU_CHANGE
        and sizes_overlap(points, estimate)
    )
