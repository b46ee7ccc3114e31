"""Means along one parameter of a sweep, and where the curves of two sizes cross."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.checks import require_type
from jaxstab.ensembles.results import Distribution, Point, Results
from jaxstab.errors import InputError

# In standard errors: how clearly two curves must be in opposite orders on the two sides.
_SIGNIFICANCE = 3


class Curve(NamedTuple):
    """`fixed` holds the other swept parameters. An undefined mean or error is nan."""

    fixed: Point
    values: NDArray[Any]
    means: NDArray[np.float64]
    errors: NDArray[np.float64]
    distributions: list[Distribution]


class Crossing(NamedTuple):
    """The curves of two sizes meet at `value`. `point` holds any other swept parameters."""

    qubits: tuple[int, int]
    value: float
    standard_error: float
    point: Point


def list_curves(results: Results, measure: str, parameter: str) -> list[Curve]:
    require_type(results, Results, "results")
    if parameter not in (sweep := results.settings["sweep"]):
        raise InputError(f"no parameter {parameter!r} among {list(sweep)}")
    others = [name for name in results._swept() if name != parameter]
    groups = defaultdict(list)
    for found in sorted(results._select(measure, {}), key=lambda d: d.point[parameter]):
        groups[tuple(found.point[name] for name in others)].append(found)
    return [
        Curve(
            dict(zip(others, fixed, strict=True)),
            np.array([d.point[parameter] for d in group]),
            np.array([d.mean for d in group], float),
            np.array([d.standard_error for d in group], float),
            group,
        )
        for fixed, group in sorted(groups.items())
    ]


def crossings(results: Results, measure: str, parameter: str = "p") -> list[Crossing]:
    """Where the mean of `measure` is the same for two successive sizes, smallest sizes first.

    Each is a straight line between the two values of `parameter` that bracket it, and the error is
    statistical alone. Sizes whose order does not clearly change give none.

    `results` is a run that sweeps the size and `parameter`. The result lists each Crossing.

    >>> sweep = {"qubits": [8, 24], "parameters": {"p": [0.05, 0.3]}, "samples": 1000}
    >>> results = js.ensembles.run("monitored", "i3@4", **sweep)
    >>> [crossing.qubits for crossing in js.ensembles.crossings(results, "i3@4")]
    [(8, 24)]
    """
    curves = list_curves(results, measure, parameter)
    if "qubits" not in curves[0].fixed or curves[0].values.dtype.kind not in "iuf":
        raise InputError(f"crossings need several sizes, and {parameter} to be another number")
    # Curves are compared only if they differ in nothing but their size.
    comparable = defaultdict(list)
    for curve in curves:
        others = tuple((name, value) for name, value in curve.fixed.items() if name != "qubits")
        comparable[others].append(curve)
    found = []
    for others, group in comparable.items():
        for small, large in itertools.pairwise(group):
            if meeting := _meeting(small, large):
                sizes = small.fixed["qubits"], large.fixed["qubits"]
                found.append(Crossing(sizes, *meeting, dict(others)))
    return found


def transition(results: Results, measure: str) -> list[Crossing]:
    """The crossings that a report shows unasked: those of I3 against p."""
    is_i3 = results._select(measure, {})[0]._family == "i3"
    swept = results._swept()
    return crossings(results, measure) if is_i3 and "qubits" in swept and "p" in swept else []


def _meeting(first: Curve, second: Curve) -> tuple[float, float] | None:
    """Where two curves cross, and the standard error of that, if they clearly do."""
    gaps, errors = first.means - second.means, np.hypot(first.errors, second.errors)
    # Where the curves coincide, neither is above the other.
    known = np.isfinite(errors) & (gaps != 0)
    values, gaps, errors = first.values[known], gaps[known], errors[known]
    scores = gaps / np.maximum(errors, 1e-12 * abs(gaps))

    def evidence(k: int) -> float:
        """In standard errors: that the curves keep one order up to point k, and the other after."""
        before = np.sign(gaps[k]) * scores[: k + 1]
        after = np.sign(gaps[k + 1]) * scores[k + 1 :]
        return min(side.sum() / np.sqrt(len(side)) for side in (before, after))

    # Noise adds changes of sign wherever the curves run close together, so take the clearest.
    sign_changes = np.flatnonzero(gaps[:-1] * gaps[1:] < 0).tolist()
    k = max(sign_changes, key=evidence, default=None)
    if k is None or evidence(k) < _SIGNIFICANCE:
        return None
    # The line through the two gaps is zero at this share of the step. Its error follows from the
    # derivatives of that share by each gap.
    left, right, step = gaps[k], gaps[k + 1], values[k + 1] - values[k]
    share = left / (left - right)
    share_error = np.hypot(right * errors[k], left * errors[k + 1]) / (left - right) ** 2
    return float(values[k] + step * share), float(step * share_error)
