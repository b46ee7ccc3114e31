"""Finite-size scaling: the p_c and ν that put all sizes on one curve of (p - p_c) V^(1/ν)."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxstab.ensembles.results import Results
from jaxstab.ensembles.scaling.curves import Curve, Means, list_curves, name_measure
from jaxstab.ensembles.scaling.meetings import compare_sizes, guess_critical_points, transition
from jaxstab.ensembles.scaling.one_curve import (
    Floats,
    Points,
    degree,
    refine,
    residuals,
    scale,
    sizes_overlap,
    standard_errors,
)
from jaxstab.ensembles.sources.named import NAMES
from jaxstab.errors import InputError, option, warn

_FEWEST_SIZES, _FEWEST_POINTS = 3, 10
# A mean has a usable error only if so many samples differ from the commonest value.
_FEWEST_DIFFERING = 10
_GOOD_QUALITY, _POOR_QUALITY = 0.05, 0.001
# Few points can fit any ν by chance, so it must stay within this factor of the one that suits all.
_MOST_NU_CHANGE = 1.7
# An error of a larger share of ν says that it is not known.
_MOST_NU_ERROR = 0.5
_MOST_GUESSES = 8
# From 0.3 to 26. On a lattice the exponent of V is the dimension times ν.
_STARTING_NUS = 0.3 * (4 / 0.3) ** (np.arange(20) / 11)
_TRIED_VALUES, _LARGEST_EXPONENT = 31, 10

# A guess has p_c, and then the exponent if that is fitted. A start has ν between those.
Guess = tuple[float, ...]


@dataclasses.dataclass(frozen=True)
class Collapse:
    """A fit to so many `points` of the sizes `qubits`, whose `scaled` values lie in `window`.

    `chi_squared` is per degree of freedom, and `quality` is the chance of one at least as large.
    The means scale as V^`exponent`. The errors are statistical. `without_smallest` is the fit
    without the smallest size, which shows the drift with size. It is None if the other sizes do not
    suffice for one.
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
    without_smallest: Collapse | None = None
    exponent: float = 0.0
    # It is 0 if the exponent was given.
    exponent_error: float = 0.0

    def scaled(self, values: ArrayLike, qubits: ArrayLike) -> Floats:
        """(p - critical) V^(1/nu), for values p of the parameter at sizes V."""
        return scale(values, qubits, (self.critical, self.nu))


class Fitted(NamedTuple):
    measure: str
    parameter: str
    fit: Collapse


class _NoFit(Exception):
    """Its text says why."""


def collapse(
    results: Means, measure: str | None = None, parameter: str = "p", exponent: float | str = 0
) -> Collapse:
    """Fit the means of three or more sizes to V^exponent f((p - p_c) V^(1/ν)).

    `exponent` is a number, and the curves must then cross once they are divided by V^exponent. Or
    it is "fit", and is found together with p_c and ν.

    f is a smooth curve. The points furthest from p_c are left out for as long as that mends the
    fit. The errors are its spread over histograms that are drawn again from the measured ones.

    `results`, `measure` and `parameter`, which is p here, are as for `crossings`: a run or a table.
    The result is a Collapse.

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
        subject = "run" if isinstance(results, Results) else "table"
        found = "sweeps no other" if parameter == "qubits" else f"has {len(curves)}"
        raise InputError(
            f"a collapse needs at least {_FEWEST_SIZES} sizes, but the {subject} {found}"
        )
    name, given = name_measure(results, measure), _as_exponent(exponent)
    usable = _usable_points(curves, given or 0)
    if given is None:
        guesses = _guess_with_exponents(usable)
    else:
        guesses = _guess_from_crossings([divided(c, given) for c in curves], name, parameter)
    # Only a built-in source is known to draw anew for each p.
    is_built_in = isinstance(results, Results) and results.settings["source"] in NAMES
    independent = parameter == "p" and is_built_in
    points, whole = _first_fit(usable, guesses, independent, parameter)
    if whole.quality < _POOR_QUALITY:
        warn(
            f"the curves of {name!r} collapse poorly, with chi-squared {whole.chi_squared:.1f} "
            "per degree of freedom, so the errors are too small; take larger sizes"
        )
    if whole.nu_error > _MOST_NU_ERROR * whole.nu:
        warn(
            f"the {whole.points} points that collapse leave nu undecided, at {whole.nu:.2g} with "
            f"an error of {whole.nu_error:.2g}; take more samples, or sizes that differ more"
        )
    known: dict[str, Any] = {} if given is None else {"exponent": given}
    with contextlib.suppress(_NoFit):
        larger = points[points["size"] > whole.qubits[0]]
        guess = (whole.critical, whole.exponent)[: len(guesses[0])]
        without_smallest = dataclasses.replace(_fit(larger, guess, independent, parameter), **known)
        whole = dataclasses.replace(whole, without_smallest=without_smallest)
    return dataclasses.replace(whole, **known)


def transitions(results: Results) -> Iterator[Fitted]:
    """The collapses that a report shows unasked: those of I3 against p, where the run allows."""
    for measure in results.settings["measures"]:
        with contextlib.suppress(InputError):
            compared = transition(results, measure)
            # Sizes that are too close to cross clearly may still collapse.
            if compared.crossings or compared.failures:
                yield Fitted(measure, "p", collapse(results, measure))


def _as_exponent(exponent: Any) -> float | None:
    """None if it is to be fitted."""
    if isinstance(exponent, str) and exponent == "fit":
        return None
    if not (isinstance(exponent, Real) and abs(float(exponent)) <= _LARGEST_EXPONENT):
        raise InputError(
            f'exponent must be "fit", or a number from -{_LARGEST_EXPONENT} to '
            f"{_LARGEST_EXPONENT}, got {exponent!r}"
        )
    return float(exponent)


def divided(curve: Curve, exponent: float) -> Curve:
    factor = float(curve.fixed["qubits"]) ** exponent
    return curve._replace(means=curve.means / factor, errors=curve.errors / factor)


def _guess_from_crossings(curves: list[Curve], name: str, parameter: str) -> list[Guess]:
    failures = compare_sizes(curves, parameter).failures
    crossings = list(itertools.islice(guess_critical_points(curves, parameter), _MOST_GUESSES))
    if not crossings:
        raise InputError(
            f"the curves of {name!r} do not clearly cross, so they have no critical point: "
            f"{failures[-1]}. If the means grow as a power of the size, "
            f"pass {option('exponent', 'fit')}"
        )
    return [(value,) for value in crossings]


def _guess_with_exponents(points: Points) -> list[Guess]:
    """At p_c the means are a power of the size. So try each p with its power, and keep the best."""
    curves = [points[points["size"] == size] for size in np.unique(points["size"])]
    if len(points) < _FEWEST_POINTS or len(curves) < _FEWEST_SIZES:
        raise InputError(
            f"fitting an exponent takes {_FEWEST_POINTS} points whose samples vary, of "
            f"{_FEWEST_SIZES} sizes, but there are {len(points)} of {len(curves)}"
        )
    guesses, log_sizes = list[Guess](), np.log([own["size"][0] for own in curves])
    for value in np.quantile(points["value"], np.linspace(0, 1, _TRIED_VALUES + 2)[1:-1]):
        means = np.abs([np.interp(value, own["value"], own["mean"]) for own in curves])
        guesses.append((value, np.polyfit(log_sizes, np.log(means), 1)[0] if means.all() else 0))
    return sorted(guesses, key=lambda guess: _misfit(points, _choose_start(points, guess)))[
        :_MOST_GUESSES
    ]


def _misfit(points: Points, estimate: Any) -> float:
    return float((residuals(points, estimate) ** 2).sum())


def _choose_start(points: Points, guess: Guess) -> Guess:
    """The guess, with the ν that suits it best."""
    starts = [(guess[0], nu, *guess[1:]) for nu in _STARTING_NUS]
    return min(starts, key=partial(_misfit, points))


def _usable_points(curves: list[Curve], exponent: float) -> Points:
    numbers = ("value", "size", "mean", "error", "factor")
    fields = [*((name, float) for name in numbers), ("counts", object)]
    rows = []
    for curve in curves:
        for k, value in enumerate(curve.values):
            mean, error = curve.means[k], curve.errors[k]
            counts = curve.distributions[k].counts if curve.distributions else None
            if counts is None:
                is_usable = np.isfinite(mean + error) and error > 0
            else:
                differing = sum(counts.values()) - max(counts.values(), default=0)
                is_usable = differing >= _FEWEST_DIFFERING
            if is_usable:
                size = float(curve.fixed["qubits"])
                rows.append((value, size, mean, error, size**exponent, counts))
    return np.array(rows, fields)


class _Window(NamedTuple):
    """A fit to the points near p_c."""

    points: Points
    estimate: Floats
    chi_squared: float
    quality: float


def _narrowing_windows(points: Points, start: Guess) -> Iterator[_Window]:
    """The fits, as the tenth of the points furthest from p_c is left out each time."""
    from scipy.stats import chi2

    while len(points) >= _FEWEST_POINTS and sizes_overlap(points, start):
        estimate = refine(points, start)
        # The polynomial has degree + 1 coefficients, and the estimate has the others.
        freedom = len(points) - degree(points) - 1 - len(start)
        total = _misfit(points, estimate)
        yield _Window(points, estimate, total / freedom, chi2.sf(total, freedom))
        distances = abs(scale(points["value"], points["size"], start))
        nearest = np.argsort(distances)[: len(points) * 9 // 10]
        points = points[np.sort(nearest)]


def _first_fit(
    points: Points, guesses: list[Guess], independent: bool, parameter: str
) -> tuple[Points, Collapse]:
    """From the first guess that leads to one. Small sizes that allow none are left out."""
    sizes, causes = np.unique(points["size"]), []
    for skipped in range(max(1, len(sizes) - _FEWEST_SIZES + 1)):
        larger = points[~np.isin(points["size"], sizes[:skipped])]
        for guess in guesses:
            try:
                fit = _fit(larger, guess, independent, parameter)
            except _NoFit as cause:
                causes.append(str(cause))
                continue
            if skipped:
                warn(f"sizes below {sizes[skipped]:.0f} qubits allow no collapse, and are left out")
            return larger, fit
    raise InputError(causes[0])


def _fit(points: Points, guess: Guess, independent: bool, parameter: str) -> Collapse:
    """On the widest window that fits well, or else on the one that fits best."""
    too_few = f"too few points near {parameter} = {guess[0]:.4g} decide a collapse"
    if len(points) < _FEWEST_POINTS:
        raise _NoFit(
            f"{too_few}: it takes {_FEWEST_POINTS} whose samples vary, and there are "
            f"{len(points)}; add values there, or take more samples"
        )
    start = _choose_start(points, guess)
    windows, faults = list[_Window](), []
    for window in _narrowing_windows(points, start):
        if fault := _find_fault(window, start, parameter):
            faults.append(fault)
            continue
        # Fewer points always look better, since they test less. They must also fit more closely.
        if windows and window.chi_squared >= windows[-1].chi_squared:
            continue
        windows.append(window)
        if window.quality >= _GOOD_QUALITY:
            break
    if faults and not windows:
        raise _NoFit(faults[0])
    if not windows:
        raise _NoFit(f"{too_few}: {_describe_gap(start[1])}")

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
        exponent=float(estimate[2:].sum()),
        exponent_error=float(errors[2:].sum()),
    )


def _find_fault(window: _Window, start: Guess, parameter: str) -> str | None:
    """Why a fit does not count, if it does not."""
    (critical, nu, *_), values = window.estimate, window.points["value"]
    if not values.min() < critical < values.max():
        return (
            f"the best collapse has its critical point at {parameter} = {critical:.4g}, outside "
            "the points; widen their range"
        )
    least, most = _STARTING_NUS[0] / _MOST_NU_CHANGE, _STARTING_NUS[-1] * _MOST_NU_CHANGE
    if not least < nu < most:
        return (
            f"the best collapse needs nu = {nu:.3g} or beyond, but the fit takes only {least:.2g} "
            f"to {most:.0f}; check that the measure scales, and that qubits is the size"
        )
    if not 1 / _MOST_NU_CHANGE < nu / start[1] < _MOST_NU_CHANGE:
        return (
            f"the points do not decide nu: {start[1]:.2g} suits the crossing, but a free fit "
            f"moves to {nu:.2g}; take more samples, or sizes that differ more"
        )
    return None if sizes_overlap(window.points, window.estimate) else _describe_gap(nu)


def _describe_gap(nu: float) -> str:
    return (
        f"scaled with nu = {nu:.2g}, no two sizes each have three points within the range of the "
        "others; add values near the crossing, above all for the larger sizes"
    )
