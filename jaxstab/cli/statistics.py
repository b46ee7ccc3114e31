"""An ensemble's statistics as JSON or CSV, or through `tables` for reading."""

import dataclasses
import json
import math
from collections.abc import Sequence
from typing import Any

from jaxstab.cli import tables
from jaxstab.cli.output import as_csv, plain_number
from jaxstab.ensembles import Results
from jaxstab.ensembles.scaling.curves import transition
from jaxstab.ensembles.scaling.fit import Fitted


def render(results: Results, style: str, fits: Sequence[Fitted] = ()) -> str:
    if style == "table":
        return tables.render(results, fits)
    pairs = zip(results.distributions, results.rows(), strict=True)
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
        for crossing in transition(results, measure)
    ]
    collapses = [
        {"measure": measure, "parameter": parameter, **dataclasses.asdict(fit)}
        for measure, parameter, fit in fits
    ]
    run = {**results.settings, "samples": results.samples}
    return json.dumps(
        run | {"results": entries, "crossings": crossings, "collapses": collapses}, indent=2
    )
