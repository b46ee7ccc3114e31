"""Where the curves of two sizes cross, or why they do not."""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jaxstab.ensembles.results import Point, Results, describe_point
from jaxstab.ensembles.scaling.curves import Curve, Means, list_curves
from jaxstab.ensembles.scaling.one_curve import Floats
from jaxstab.errors import InputError, warn

# In standard errors: how clearly two curves must be in opposite orders on the two sides. Counting
# only the points nearest to the crossing gives noise more chances, so it must be clearer.
_SIGNIFICANCE, _SIGNIFICANCE_NEARBY = 3, 4


class Crossing(NamedTuple):
    """The curves of two sizes meet at `value`. `point` holds any other swept parameters."""

    qubits: tuple[int, int]
    value: float
    standard_error: float
    point: Point


class Comparison(NamedTuple):
    crossings: list[Crossing]
    # A sentence for each pair of sizes that has none.
    failures: list[str]


class _NoCrossing(Exception):
    """Its text goes on from "the curves"."""


def crossings(results: Means, measure: str | None = None, parameter: str = "p") -> list[Crossing]:
    """Where the mean of `measure` is the same for two successive sizes, smallest sizes first.

    Each is a straight line between the two values of `parameter` that bracket it, and the error is
    statistical alone. Sizes whose order does not clearly change give none, and a warning says why.

    `results` is a run that sweeps the size and `parameter`. Or it is a table, as rows or as a
    DataFrame, with the columns qubits, `parameter`, mean and standard_error. There each size may
    have its own values. `measure` is needed only among several. The result lists each Crossing.

    >>> sweep = {"qubits": [8, 24], "parameters": {"p": [0.05, 0.3]}, "samples": 1000}
    >>> results = js.ensembles.run("monitored", "i3@4", **sweep)
    >>> [crossing.qubits for crossing in js.ensembles.crossings(results, "i3@4")]
    [(8, 24)]
    """
    found = compare_sizes(list_curves(results, measure, parameter), parameter)
    if found.failures:
        warn(". ".join(found.failures))
    return found.crossings


def transition(results: Results, measure: str) -> Comparison:
    """What a report shows unasked: the crossings of I3 against p."""
    first, swept = results._select(measure, {})[0], results._swept()
    if first._family != "i3" or first.shape or "qubits" not in swept or "p" not in swept:
        return Comparison([], [])
    return compare_sizes(list_curves(results, measure, "p"), "p")


def compare_sizes(curves: list[Curve], parameter: str) -> Comparison:
    sizes = {curve.fixed.get("qubits") for curve in curves}
    if len(sizes) < 2 or curves[0].values.dtype.kind not in "iuf":
        raise InputError(f"crossings need several sizes, and {parameter} to be another number")
    # Curves are compared only if they differ in nothing but their size.
    comparable = defaultdict(list)
    for curve in curves:
        others = tuple((name, value) for name, value in curve.fixed.items() if name != "qubits")
        comparable[others].append(curve)
    found = Comparison([], [])
    for others, group in comparable.items():
        for small, large in itertools.pairwise(group):
            pair, point = (small.fixed["qubits"], large.fixed["qubits"]), dict(others)
            try:
                found.crossings.append(Crossing(pair, *_meeting(small, large, parameter), point))
            except _NoCrossing as cause:
                where = f", with {describe_point(point)}," if point else ""
                found.failures.append(
                    f"the curves of {pair[0]} and {pair[1]} qubits{where} {cause}"
                )
    return found


def guess_critical_points(curves: list[Curve], parameter: str) -> Iterator[float]:
    """Where any two sizes clearly cross. Successive sizes come first, and then the furthest apart.

    Sizes that are close together differ too little to cross clearly, however many there are.
    """
    successive = list(itertools.pairwise(curves))[::-1]
    others = [(small, large) for k, small in enumerate(curves) for large in curves[k + 2 :]]
    others.sort(key=lambda pair: pair[0].fixed["qubits"] / pair[1].fixed["qubits"])
    for small, large in successive + others:
        with contextlib.suppress(_NoCrossing):
            yield _meeting(small, large, parameter)[0]


def _meeting(first: Curve, second: Curve, parameter: str) -> tuple[float, float]:
    """Where two curves cross, and the standard error of that, if they clearly do."""
    values, gaps, noise = _find_gaps(first, second, parameter)
    errors = np.linalg.norm(noise, axis=1)
    scores, noise_of_scores = gaps / errors, noise / errors[:, None]

    def evidence(k: int, choose: Callable[[Floats], float]) -> float:
        """In standard errors: that the curves keep one order up to point k, and the other after."""
        sides = []
        for side in (slice(k, None, -1), slice(k + 1, None)):
            totals = np.sign(scores[side][0]) * scores[side].cumsum()
            spreads = np.linalg.norm(noise_of_scores[side].cumsum(0), axis=1)
            sides.append(choose(totals / np.maximum(spreads, 1)))
        return min(sides)

    sign_changes = np.flatnonzero(gaps[:-1] * gaps[1:] < 0).tolist()
    if not sign_changes:
        raise _NoCrossing(
            f"keep one order from {parameter} = {values[0]:.4g} to {values[-1]:.4g}; widen that "
            "range, if the measure is one whose curves cross at a transition"
        )
    # Noise adds changes of sign wherever the curves run close together, so take the clearest.
    clarity, k = max((evidence(k, lambda sums: sums[-1]), k) for k in sign_changes)
    if clarity < _SIGNIFICANCE:
        # Curves that merge again further on would drown what the nearest points show.
        clarity, k = max((evidence(k, np.max), k) for k in sign_changes)
        if clarity < _SIGNIFICANCE_NEARBY:
            raise _NoCrossing(
                f"change order between {parameter} = {values[k]:.4g} and {values[k + 1]:.4g}, but "
                f"on one side they differ by only {clarity:.1f} standard errors, which could be "
                "noise; take more samples, values further from there, or sizes that differ more"
            )

    # The line through the two gaps is zero at this share of the step. Its error follows from the
    # derivatives of that share by each gap.
    left, right, step = gaps[k], gaps[k + 1], values[k + 1] - values[k]
    share = left / (left - right)
    share_error = np.linalg.norm(left * noise[k + 1] - right * noise[k]) / (left - right) ** 2
    return float(values[k] + step * share), float(step * share_error)


def _find_gaps(first: Curve, second: Curve, parameter: str) -> tuple[Floats, Floats, Floats]:
    """At each value that either curve has and both span: how far the first lies above the second.

    Between its own values a curve is a straight line, so gaps may share points. The last result
    has a row for each gap, with how far one standard error of each point moves it.
    """
    first, second = (_known_part(curve) for curve in (first, second))
    values = np.union1d(first.values, second.values).astype(float)
    for curve in (first, second):
        low, high = curve.values.min(initial=np.inf), curve.values.max(initial=-np.inf)
        values = values[(low <= values) & (values <= high)]
    if len(values) < 2:
        raise _NoCrossing(f"share no range of {parameter} in which both have means and errors")

    own, other = (
        np.array([np.interp(values, curve.values, unit) for unit in np.eye(len(curve.values))]).T
        for curve in (first, second)
    )
    gaps = own @ first.means - other @ second.means
    noise = np.hstack([own * first.errors, other * second.errors])
    # Where the curves coincide, neither is above the other.
    if not (differ := gaps != 0).any():
        raise _NoCrossing("coincide; use a measure that depends on the size")
    # A few samples that happen to be equal give an error of zero, which proves nothing.
    if not (known := differ & noise.any(-1)).any():
        raise _NoCrossing(
            "have errors of zero wherever they differ, so nothing tells a crossing from noise; "
            "take more samples, or for exact values, give small errors"
        )
    return values[known], gaps[known], noise[known]


def _known_part(curve: Curve) -> Curve:
    known = np.isfinite(curve.means) & np.isfinite(curve.errors)
    values, means, errors = curve.values[known], curve.means[known], curve.errors[known]
    return curve._replace(values=values.astype(float), means=means, errors=errors)
