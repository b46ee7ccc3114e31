"""An ensemble's statistics as JSON, as CSV, or as tables for reading."""

import dataclasses
import json
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from jaxstab.cli.output import as_csv, as_table, plain_number
from jaxstab.ensembles import Distribution, Results
from jaxstab.ensembles.kept_samples import list_columns, table_blocks
from jaxstab.ensembles.results import describe_point
from jaxstab.ensembles.scaling.fit import Collapse, Fitted
from jaxstab.ensembles.scaling.meetings import transition

_BAR_WIDTH = 30
_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)


def render(results: Results, style: str, fits: Sequence[Fitted] = ()) -> str:
    if style == "table":
        return _render_tables(results, fits)
    pairs = list(results._rows())
    if style == "csv":
        rows = [
            row
            | {
                "party_sizes": json.dumps(found.party_sizes),
                "distribution": json.dumps({plain_number(v): n for v, n in found.counts.items()}),
                "exact_probabilities": found.exact_probabilities
                and json.dumps(
                    {plain_number(Fraction(v)): own for v, own in found.exact_probabilities.items()}
                ),
            }
            for found, row in pairs
        ]
        return as_csv([list(rows[0]), *(list(row.values()) for row in rows)])

    entries = [
        {name: None if cell == math.inf else cell for name, cell in row.items()}
        | {
            "party_sizes": found.party_sizes,
            "distribution": [
                {"value": plain_number(v), "count": n} for v, n in found.counts.items()
            ],
            "exact_probabilities": found.exact_probabilities
            and [
                {"value": plain_number(Fraction(v)), "probability": chance}
                for v, chance in found.exact_probabilities.items()
            ],
        }
        for found, row in pairs
    ]
    crossings: list[dict[str, Any]] = [
        {"measure": measure, **crossing._asdict()}
        for measure in results.settings["measures"]
        for crossing in transition(results, measure).crossings
    ]
    collapses = [
        {"measure": measure, "parameter": parameter, **dataclasses.asdict(fit)}
        for measure, parameter, fit in fits
    ]
    run = {**results.settings, "samples": results.samples}
    return json.dumps(
        run | {"results": entries, "crossings": crossings, "collapses": collapses}, indent=2
    )


def list_samples(results: Results) -> Iterator[bytes]:
    """The table of kept samples as CSV, some rows at a time."""
    points = results._kept_points()
    yield as_csv([list_columns(points)]).encode() + b"\n"
    for block in table_blocks(points, exact=True):
        if len(block["sample"]):
            cells = (map(_plain_cell, column.tolist()) for column in block.values())
            yield as_csv(zip(*cells, strict=True)).encode() + b"\n"


def _plain_cell(cell: Any) -> Any:
    return plain_number(cell) if isinstance(cell, Fraction) else cell


def _render_tables(results: Results, fits: Sequence[Fitted] = ()) -> str:
    settings, swept = results.settings, results._swept()
    where = " at each point" if swept else ""
    title = f"{results.samples} samples{where}: {results._describe()}"
    if any(found.samples < results.samples for found in results.distributions):
        title += "\nUnfinished: the same command continues the run."
    sections = [title]
    for measure, quantity in settings["measures"].items():
        group = results._select(measure, {})
        sizes = {"+".join(map(str, found.party_sizes)) for found in group}
        parties = f"parties of {min(sizes)}"
        if len(sizes) > 1:
            parties = f"{len(group[0].party_sizes)} equal parties"
        if settings["random_parties"]:
            parties = f"shuffled {parties}"
        lines = [f"{measure}: {quantity}; {parties}"]
        is_one_number = not (swept or group[0].shape)
        lines += _histogram(group[0], results.samples) if is_one_number else _sweep(group, swept)
        crossings, failures = transition(results, measure)
        for (small, large), value, error, point in crossings:
            where = f", with {describe_point(point)}" if point else ""
            estimate = _estimate(value, error)
            lines.append(f"{small} and {large} qubits cross at p = {estimate}{where}")
        lines += [f"no crossing: {failure}" for failure in failures]
        for name, parameter, fit in fits:
            lines += _collapse(parameter, fit) if name == measure else []
        sections.append("\n".join(lines))
    return "\n\n".join(sections)


def _collapse(parameter: str, whole: Collapse) -> Iterator[str]:
    has_exponent = bool(whole.exponent or whole.exponent_error)
    names = [f"{parameter}_c", "nu", "exponent"][: 2 + has_exponent]
    rows = [["collapse of qubits", "points", *(own for n in names for own in (n, "error"))]]
    rows[0] += ["chi2/dof", "quality"]
    for fit in filter(None, [whole, whole.without_smallest]):
        row = [",".join(map(str, fit.qubits)), str(fit.points)]
        row += [*_rounded(fit.critical, fit.critical_error), *_rounded(fit.nu, fit.nu_error)]
        row += _rounded(fit.exponent, fit.exponent_error) if has_exponent else []
        rows.append([*row, f"{fit.chi_squared:.2f}", f"{fit.quality:.2g}"])
    yield as_table(rows, ">" * len(rows[0]))


def _histogram(found: Distribution, wanted: int) -> Iterator[str]:
    if found.samples < wanted:
        yield f"{found.samples} samples so far"
    apart = [row for row in [("Z = 0", found.zero), ("Z < 0", found.negative)] if row[1]]
    over = f", over the {sum(found.counts.values())} states with Z > 0" if apart else ""
    if found.mean is not None:
        yield f"mean {_estimate(found.mean, found.standard_error)}{over}{_exact(found.exact_mean)}"
        yield "quantiles " + ", ".join(f"{s:.0%}: {found.quantile(s):.10g}" for s in _SHARES)
    if z := found.mean_z:
        if found.mean_log2_z is not None:
            error = found.standard_error and found.standard_error / abs(float(found._per_bit or 1))
            yield f"mean of log2 Z {_estimate(found.mean_log2_z, error)}{over}"
        if z.log2 is None:
            yield "the mean of Z is 0"
        else:
            subject = "minus mean Z" if z.sign < 0 else "mean Z"
            yield (
                f"log2 of {subject} {_estimate(z.log2, z.standard_error)}, "
                f"from {z.effective_samples:.0f} effective samples{_exact(found.exact_log2_mean_z)}"
            )
    elif found.exact_log2_mean_z is not None:
        yield f"log2 of mean Z is exactly {_number(found.exact_log2_mean_z)}"
    yield _list_counts(found, apart)


def _list_counts(found: Distribution, apart: list[tuple[str, int]]) -> str:
    """With a row for each value that came, and for each that theory expects at least once."""
    counts, exact = found.counts, found.exact_probabilities or {}
    expected = (value for value, chance in exact.items() if chance * found.samples >= 1)
    bins = [
        (f"{float(value):.10g}", counts.get(value, 0), exact.get(value, 0))
        for value in sorted({*counts, *expected})
    ]
    bins += [(label, count, 0) for label, count in apart]
    tallest = max((count for _, count, _ in bins), default=0)
    rows = [("value", "count", "fraction", "exact", "")]
    for label, n, chance in bins:
        shown = f"{chance:.5f}" if chance >= 1e-5 else f"{chance:.1e}"
        bar = "#" * round(_BAR_WIDTH * n / tallest)
        rows.append((label, str(n), f"{n / found.samples:.5f}", shown, bar))
    return as_table(rows, ">>>><") if exact else as_table([(*r[:3], r[4]) for r in rows], ">>><")


def _sweep(group: list[Distribution], swept: list[str]) -> Iterator[str]:
    rows = []
    entries = [entry for whole in group for entry in whole._each_entry()]
    for index, found in entries:
        row = {name: _number(found.point[name]) for name in swept}
        if index is not None:
            row["index"] = str(index).replace("'", "")
        row["samples"] = str(found.samples)
        row["mean"], row["error"] = _rounded(found.mean, found.standard_error)
        row["exact"] = _number(found.exact_mean)
        row |= {f"{share:.0%}": _number(found.quantile(share)) for share in _SHARES[::2]}
        row |= {"Z=0": _number(found.zero or None), "Z<0": _number(found.negative or None)}
        if z := found.mean_z:
            log2, error = _rounded(z.log2, z.standard_error)
            row["mean log2 Z"] = _rounded(found.mean_log2_z, found.standard_error)[0]
            row["log2 mean Z"] = {1: log2, 0: "mean is 0", -1: f"{log2} of -mean"}[z.sign]
            row |= {"its error": error, "effective": f"{z.effective_samples:.0f}"}
            row["its exact"] = _number(found.exact_log2_mean_z)
        else:
            row["exact log2 mean Z"] = _number(found.exact_log2_mean_z)
        rows.append(row)
    names = [name for name in max(rows, key=len) if any(row.get(name) for row in rows)]
    cells = [[row.get(name) or "-" for name in names] for row in rows]
    yield as_table([names, *cells], ">" * len(names))
    if any(found.zero or found.negative for _, found in entries):
        yield "Only log2 mean Z includes the states with Z <= 0."


def _estimate(value: float, error: float | None) -> str:
    shown, uncertainty = _rounded(value, error)
    return f"{shown}, standard error {uncertainty or 'undefined'}"


def _rounded(value: float | None, error: float | None) -> tuple[str, str]:
    """To two significant digits of the error."""
    if value is None or not error or error == math.inf:
        return _number(value), _number(error)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{decimals}f}", f"{error:.{decimals}f}"


def _exact(value: float | None) -> str:
    return "" if value is None else f"; exactly {_number(value)}"


def _number(value: object) -> str:
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
