"""What a run has found: one distribution for each point of its sweep and each measure."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab.base.types import Shape
from jaxstab.ensembles.histogram import Histogram, MeanZ
from jaxstab.ensembles.kept_samples import KeptPoint, Samples, name_entry, table_blocks, with_name
from jaxstab.errors import InputError, option
from jaxstab.measures.named import MEASURES

Scalar = bool | int | float | str
Point = dict[str, Any]
# The chance of each value. Those that are whole are integers.
Probabilities = dict[Any, float]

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

    For uniform states, the `exact_` fields hold what theory gives, where it is known. If the
    measure gives an array, so do the statistics, and indexing gives the Distribution of an entry.
    That has the entry's `exact_probabilities`.
    """

    measure: str
    point: Point
    party_sizes: list[int]
    # Theory is no part of what was found, and an earlier release may have known less of it.
    exact_probabilities: Probabilities | None = field(default=None, compare=False)
    exact_log2_mean_z: float | None = field(default=None, compare=False)
    # Which named measure it is, whatever the user's label.
    _family: str | None = field(default=None, compare=False)
    # For each entry of an array. A run of an earlier release may have the means alone.
    _exact_means: list[float] | None = field(default=None, compare=False)
    _exact_entries: list[Probabilities] | None = field(default=None, compare=False, init=False)
    _kept: Kept | None = field(default=None, compare=False)
    # The bins as they were last saved, and the number of samples then.
    _listed: tuple[int, dict[str, Any]] | None = field(default=None, compare=False, init=False)

    @property
    def exact_mean(self) -> Any:
        if self._exact_means is not None:
            return np.reshape(self._exact_means, self.shape)[()]
        return None if self.exact_probabilities is None else _mean_of(self.exact_probabilities)

    def _set_exact_entries(self, entries: list[Probabilities]) -> None:
        self._exact_entries, self._exact_means = entries, list(map(_mean_of, entries))

    def _take_theory(self, other: Distribution) -> None:
        for name in ("exact_probabilities", "exact_log2_mean_z", "_exact_means", "_exact_entries"):
            setattr(self, name, getattr(other, name))

    @property
    def _entry_names(self) -> tuple[str, ...]:
        """Along the last axis, if the measure names its entries."""
        record = MEASURES.get(self._family or "")
        return record.entry_names if record and self.shape else ()

    @property
    def values(self) -> NDArray[np.float64]:
        """Each sample's value, in order, (samples, *shape), from a run with `keep_samples=True`.

        Each is the float nearest to the exact value, or nan where Z ≤ 0. Those of a saved run are
        read from its folder each time.

        >>> results = js.ensembles.run("uniform", "entropy", qubits=3, samples=5, keep_samples=True)
        >>> results.distribution("entropy").values.shape
        (5,)
        """
        samples, k, index = self._require_kept()
        entry: Any = slice(None), *index
        return np.concatenate([samples.values(block, k)[entry] for block in samples.blocks()])

    def __getitem__(self, index: int | str | tuple[int | str, ...]) -> Distribution:
        places: Any = index if isinstance(index, tuple) else (index,)
        if len(places) == len(self.shape) > 0 and places[-1] in self._entry_names:
            places = *places[:-1], self._entry_names.index(places[-1])
        if len(places) > len(self.shape) or not all(isinstance(k, Integral) for k in places):
            raise IndexError(f"{self.measure!r} has the shape {self.shape}, and no entry {index!r}")
        places = tuple(range(length)[k] for k, length in zip(places, self.shape, strict=False))
        if not places:
            return self
        rest = self.shape[len(places) :]
        first = int(np.ravel_multi_index(places + (0,) * len(rest), self.shape))
        chosen = slice(first, first + math.prod(rest))
        exact = self._exact_entries and self._exact_entries[chosen]
        found = replace(
            self,
            measure=name_entry(self.measure, places, () if rest else self._entry_names),
            exact_probabilities=exact[0] if exact and not rest else None,
            shape=rest,
            _entries=self._entries[chosen] if rest else [],
            _bins=Counter() if rest else self._entries[first]._bins,
            _exact_means=self._exact_means and self._exact_means[chosen],
            _kept=self._kept and self._kept._replace(entry=self._kept.entry + places),
        )
        found._exact_entries = exact if rest else None
        return found

    def __iter__(self) -> Iterator[Distribution]:
        """Along the first axis, as for an array."""
        if not self.shape:
            raise TypeError(f"{self.measure!r} gives one number, and has no entries; see .counts")
        return (self[row] for row in range(self.shape[0]))

    def __repr__(self) -> str:
        subject = f"{self.measure!r}, {self.point}, samples={self.samples}"
        if self.shape:
            return f"Distribution({subject}, shape={self.shape})"
        estimate = f"mean={self.mean}, standard_error={self.standard_error}"
        if self.mean is not None and self.standard_error is not None:
            estimate = f"mean={self.mean:.6g}, standard_error={self.standard_error:.2g}"
        if self.zero or self.negative:
            estimate += f", zero={self.zero}, negative={self.negative}"
        return f"Distribution({subject}, {estimate})"

    def _each_entry(self) -> Iterator[tuple[Any, Distribution]]:
        """With its index: None for a plain number, an integer along one axis, or else a tuple.

        An entry that has a name has that in place of its last integer.
        """
        if not self.shape:
            yield None, self
            return
        for index in np.ndindex(self.shape):
            shown = with_name(index, self._entry_names)
            yield shown if shown[1:] else shown[0], self[index]

    def _require_kept(self) -> Kept:
        if self._kept is None:
            raise InputError(
                f"this run kept only histograms; run it with {option('keep_samples', True)}"
            )
        return self._kept

    def _statistics(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in _OWN[1:]},
            **{name: self.quantile(share) for name, share in _QUANTILES.items()},
            **dict(zip(_OF_MEAN_Z, self.mean_z or [None] * len(MeanZ._fields), strict=True)),
            **{name: getattr(self, name) for name in _EXACT},
        }


class Kept(NamedTuple):
    """Where a distribution's samples are: their point's records, the measure, and its entry."""

    samples: Samples
    measure: int
    entry: Shape = ()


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

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A pickle of an early release has no witnesses."""
        vars(self).update({"_witnesses": []} | fields)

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
        """The point and statistics of each distribution, ready for `pandas.DataFrame`.

        A measure that gives an array has a row for each entry, with its `index`.
        """
        return [row for _, row in self._rows()]

    def table(self, exact: bool = False) -> dict[str, NDArray[Any]]:
        """Columns with a row for each kept sample, ready for `pandas.DataFrame`.

        They are the point, the number of the `sample`, and each measure's `values`, or with `exact`
        its Fractions. An invariant adds NAME.sign and NAME.log2, which give Z itself. An array has
        a column NAME[k] for each entry.

        >>> results = js.ensembles.run("uniform", ["ghz", "kempe"], qubits=3, keep_samples=True)
        >>> list(results.table())
        ['qubits', 'sample', 'ghz', 'kempe', 'kempe.sign', 'kempe.log2']
        """
        blocks = list(table_blocks(self._kept_points(), exact))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def _rows(self) -> Iterator[tuple[Distribution, dict[str, Any]]]:
        has_arrays = any(found.shape for found in self.distributions)
        for found in self.distributions:
            for index, entry in found._each_entry():
                place = {"index": index} if has_arrays else {}
                yield (
                    entry,
                    {**found.point, "measure": found.measure, **place, **entry._statistics()},
                )

    def _kept_points(self) -> list[KeptPoint]:
        return [
            KeptPoint(
                group[0].point,
                group[0]._require_kept().samples,
                [(found.measure, found._per_bit, found._entry_names) for found in group],
            )
            for group in self._by_point()
        ]

    def _samples(self) -> list[Samples]:
        """Of each point, or none if the run does not keep them."""
        return [group[0]._kept.samples for group in self._by_point() if group[0]._kept]

    def _keep(self, of_each_point: list[Samples]) -> None:
        for samples, group in zip(of_each_point, self._by_point(), strict=True):
            for k, found in enumerate(group):
                found._kept = Kept(samples, k)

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
        if not (found := found or self._entries_named(measure)):
            raise InputError(f"no measure {measure!r} among {list(self.settings['measures'])}")
        for name, wanted in point.items():
            if name not in found[0].point:
                raise InputError(f"no parameter {name!r} among {list(found[0].point)}")
            values = list(dict.fromkeys(d.point[name] for d in found))
            if not (found := [d for d in found if _same(d.point[name], wanted)]):
                raise InputError(f"no point has {name} = {wanted!r}; the values are {values}")
        return found

    def _entries_named(self, name: str) -> list[Distribution]:
        """For a name such as "entropy-profile[3]", that entry at each point that has it."""
        if not (parts := re.fullmatch(r"(.*)\[([^][]+)\]", str(name))):
            return []
        places, found = (own.strip() for own in parts[2].split(",")), []
        index = tuple(int(own) if re.fullmatch("[0-9]{1,9}", own) else own for own in places)
        for whole in self.distributions:
            with contextlib.suppress(IndexError):
                found += [whole[index]] if whole.measure == parts[1] else []
        return found


def _mean_of(probabilities: Probabilities) -> float:
    return math.fsum(value * chance for value, chance in probabilities.items())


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
