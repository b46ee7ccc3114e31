"""An ensemble's statistics as a table, JSON or CSV."""

import json
import math
from typing import Any, NamedTuple

from jaxstab.cli.output import as_csv, as_table
from jaxstab.ensembles.histogram import Histogram
from jaxstab.ensembles.observables import Observable

_BAR_WIDTH = 30


class Statistics(NamedTuple):
    party_sizes: list[int]
    samples: int
    seed: int
    results: list[tuple[Observable, Histogram]]

    def render(self, style: str) -> str:
        return {"table": self._table, "json": self._json, "csv": self._csv}[style]()

    def _table(self) -> str:
        title = (
            f"{self.samples} uniform states of {sum(self.party_sizes)} qubits, "
            f"in parties of {'+'.join(map(str, self.party_sizes))}, seed {self.seed}"
        )
        return "\n\n".join([title, *(_section(*result) for result in self.results)])

    def _json(self) -> str:
        measures = [
            {**_summary(observable, histogram), "distribution": _distribution(histogram)}
            for observable, histogram in self.results
        ]
        run = {"qubits": sum(self.party_sizes), "party_sizes": self.party_sizes}
        run |= {"samples": self.samples, "seed": self.seed}
        return json.dumps({**run, "measures": measures}, indent=2)

    def _csv(self) -> str:
        """One row per value, each repeating its measure's summary."""
        rows = [
            {**_summary(observable, histogram), **entry}
            for observable, histogram in self.results
            for entry in _distribution(histogram) or [{"value": None, "count": 0}]
        ]
        return as_csv([list(rows[0]), *(list(row.values()) for row in rows)])


def _summary(observable: Observable, histogram: Histogram) -> dict[str, Any]:
    return {
        "measure": observable.name,
        "mean": None if histogram.mean is None else float(histogram.mean),
        "standard_error": histogram.standard_error,
        "zero": histogram.zero,
        "negative": histogram.negative,
    }


def _distribution(histogram: Histogram) -> list[dict[str, Any]]:
    return [
        {"value": int(value) if value.denominator == 1 else float(value), "count": count}
        for value, count in sorted(histogram.counts.items())
    ]


def _section(observable: Observable, histogram: Histogram) -> str:
    bins = [(f"{entry['value']:.10g}", entry["count"]) for entry in _distribution(histogram)]
    apart = [row for row in [("Z = 0", histogram.zero), ("Z < 0", histogram.negative)] if row[1]]
    tallest = max(count for _, count in bins + apart)
    rows = [
        (
            label,
            str(count),
            f"{count / histogram.samples:.5f}",
            "#" * round(_BAR_WIDTH * count / tallest),
        )
        for label, count in bins + apart
    ]
    estimate = _estimate(histogram)
    if apart:
        estimate += f", over the {histogram.counts.total()} states with Z > 0"
    table = as_table([("value", "count", "fraction", ""), *rows], ">>><")
    return f"{observable.name}: {observable.quantity}\n{estimate}\n{table}"


def _estimate(histogram: Histogram) -> str:
    mean, error = histogram.mean, histogram.standard_error
    if mean is None:
        return "no mean"
    if not error:
        return f"mean {float(mean):.10g}, standard error {'undefined' if error is None else 0}"
    # Two significant digits of the error.
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"mean {float(mean):.{decimals}f}, standard error {error:.{decimals}f}"
