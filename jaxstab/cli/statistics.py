"""An ensemble's statistics as JSON or CSV, or through `tables` for reading."""

import dataclasses
import json
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from jaxstab.cli import tables
from jaxstab.cli.output import as_csv, plain_number
from jaxstab.ensembles import Results
from jaxstab.ensembles.kept.table import list_columns, table_blocks
from jaxstab.ensembles.scaling.fit import Fitted
from jaxstab.ensembles.scaling.meetings import transition


def render(results: Results, style: str, fits: Sequence[Fitted] = ()) -> str:
    if style == "table":
        return tables.render(results, fits)
    pairs = list(results._rows())
    if style == "csv":
        rows = [
            row
            | {
                "party_sizes": json.dumps(found.party_sizes),
                "distribution": json.dumps({plain_number(v): n for v, n in found.counts.items()}),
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
