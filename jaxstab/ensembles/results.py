"""What a run has found: one distribution for each point of its sweep and each measure."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxstab.ensembles.histogram import Histogram, MeanZ
from jaxstab.errors import InputError

Scalar = bool | int | float | str
Point = dict[str, Any]

_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_OWN = ("measure", "samples", "mean", "standard_error", "zero", "negative", "mean_log2_z")
_OF_MEAN_Z = ("sign_mean_z", "log2_mean_z", "log2_mean_z_error", "effective_samples")
_EXACT = ("exact_mean", "exact_log2_mean_z")
# Parameters stand beside these in tables and files, so they cannot share their names.
COLUMNS = (
    *(*_OWN, *_QUANTILES, *_OF_MEAN_Z, *_EXACT),
    *("seed", "party_sizes", "distribution", "sign", "value", "fraction", "count"),
)


@dataclass(kw_only=True)
class Distribution(Histogram):
    """The exact histogram of one measure at one point, and the statistics that follow from it.

    For uniform states, the `exact_` fields hold what theory gives, where it is known.
    """

    measure: str
    point: Point
    party_sizes: list[int]
    exact_probabilities: dict[int, float] | None = None
    exact_log2_mean_z: float | None = None
    # Which named measure it is, whatever the user's label.
    _family: str | None = field(default=None, compare=False)

    @property
    def exact_mean(self) -> float | None:
        if self.exact_probabilities is None:
            return None
        return math.fsum(value * chance for value, chance in self.exact_probabilities.items())

    def __repr__(self) -> str:
        estimate = f"mean={self.mean}, standard_error={self.standard_error}"
        if self.mean is not None and self.standard_error is not None:
            estimate = f"mean={self.mean:.6g}, standard_error={self.standard_error:.2g}"
        if self.zero or self.negative:
            estimate += f", zero={self.zero}, negative={self.negative}"
        subject = f"{self.measure!r}, {self.point}, samples={self.samples}"
        return f"Distribution({subject}, {estimate})"

    def _row(self) -> dict[str, Any]:
        return {
            **self.point,
            **{name: getattr(self, name) for name in _OWN},
            **{name: self.quantile(share) for name, share in _QUANTILES.items()},
            **dict(zip(_OF_MEAN_Z, self.mean_z or [None] * len(MeanZ._fields), strict=True)),
            **{name: getattr(self, name) for name in _EXACT},
        }


class Witness(NamedTuple):
    """A digest of a point's first `samples`, by which a resumed run knows them again."""

    samples: int
    digest: str


@dataclass
class Results:
    """The `distributions` of a run, and the `settings` that decide its samples.

    `samples` is how many were asked for at each point. An unfinished run has fewer.
    """

    settings: dict[str, Any]
    samples: int
    distributions: list[Distribution]
    # A digest of a few samples, which tells whether this code can continue a saved run.
    _fingerprint: str = field(default="", compare=False)
    # One for each point, if the run is saved.
    _witnesses: list[Witness] = field(default_factory=list, compare=False)

    def distribution(self, measure: str, /, **point: Scalar) -> Distribution:
        """One measure at one point. Parameters that the run did not sweep may be left out.

        >>> results = js.ensembles.run("graph", "entropy", qubits=3, parameters={"p": [0, 1]})
        >>> results.distribution("entropy", p=1).counts
        {Fraction(1, 1): 10000}
        """
        found = self._select(measure, point)
        if len(found) > 1:
            free = [name for name in self._swept() if name not in point]
            raise InputError(f"{len(found)} points match; give {' and '.join(free)} too")
        return found[0]

    def rows(self) -> list[dict[str, Any]]:
        """The point and statistics of each distribution, ready for `pandas.DataFrame`."""
        return [distribution._row() for distribution in self.distributions]

    def __repr__(self) -> str:
        measures, swept = list(self.settings["measures"]), self._swept()
        return f"Results({self._describe()}; {measures=}, {swept=}, samples={self.samples})"

    def _by_point(self) -> list[list[Distribution]]:
        count = len(self.settings["measures"])
        return [self.distributions[k : k + count] for k in range(0, len(self.distributions), count)]

    def _swept(self) -> list[str]:
        return [name for name, values in self.settings["sweep"].items() if len(values) > 1]

    def _describe(self) -> str:
        """The source, and what all points share."""
        shared, swept = {}, self._swept()
        for name in self.distributions[0].point:
            if name not in swept:
                # A default may follow the number of qubits.
                low, high = (end(d.point[name] for d in self.distributions) for end in (min, max))
                shared[name] = low if low == high else f"{low} to {high}"
        shared["seed"] = self.settings["seed"]
        return f"{self.settings['source']} source, {describe_point(shared)}"

    def _select(self, measure: str, point: Point) -> list[Distribution]:
        found = [d for d in self.distributions if d.measure == measure]
        if not found:
            raise InputError(f"no measure {measure!r} among {list(self.settings['measures'])}")
        for name, wanted in point.items():
            if name not in found[0].point:
                raise InputError(f"no parameter {name!r} among {list(found[0].point)}")
            values = list(dict.fromkeys(d.point[name] for d in found))
            if not (found := [d for d in found if _same(d.point[name], wanted)]):
                raise InputError(f"no point has {name} = {wanted!r}; the values are {values}")
        return found


def describe_point(point: Point) -> str:
    return ", ".join(
        f"{name} = {value:.8g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in point.items()
    )


def _same(first: Scalar, second: Scalar) -> bool:
    """Equal but for rounding, so that 0.3 finds the point that `linspace` made."""
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-12)
    return first == second
