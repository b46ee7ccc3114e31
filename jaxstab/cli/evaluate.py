"""`jaxstab evaluate`: measures of the states that a user already has."""

import argparse
import json
import math
import warnings
from fractions import Fraction
from functools import singledispatch
from typing import Any

import numpy as np

from jaxstab.cli import inputs, pieces
from jaxstab.cli.output import Row, as_csv, as_table, plain_number, show, tell
from jaxstab.engines.evaluate import METHODS
from jaxstab.engines.qudit_values import QuditValue
from jaxstab.ensembles.kept_samples import name_entry
from jaxstab.errors import InputError, InputWarning
from jaxstab.invariants import Invariant
from jaxstab.measures import named
from jaxstab.measures.observables import Observable, parse
from jaxstab.states.base import State, size_of
from jaxstab.states.mixed import MixedState
from jaxstab.states.partition import Partition

SUMMARY = "measure states from files, Pauli strings or a model"
EXAMPLE = """jaxstab evaluate circuit.stim --party 0-3 --party 4,6 --party rest --measure ghz
  jaxstab evaluate --css hx.mtx hz.mtx --logical zero --parties 4 --measure multi-entropy:3
  jaxstab evaluate --paulis XXX,ZZI,IZZ --cycles "(123)" "(132)" "()" --method projection
  jaxstab evaluate --model toric-code:6 --parties kitaev-preskill --measure i3
  jaxstab evaluate --model toric-code:6 --parties kitaev-preskill --decompose
  jaxstab evaluate circuit.stim --parties 5 --extract gates.stim"""

Columns = dict[str, list[Any]]


def add_options(parser: argparse.ArgumentParser) -> None:
    inputs.add_state_options(parser)
    inputs.add_party_options(parser)
    group = parser.add_argument_group("measures")
    group.add_argument(
        "--measure",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{', '.join(named.NAMES)}; repeat it for several, and add @Q for Q equal parties",
    )
    group.add_argument(
        "--cycles",
        nargs="+",
        metavar="CYCLES",
        help="an invariant: each party's permutation, from 1",
    )
    group.add_argument("--replicas", type=int, metavar="N", help="default: the largest in --cycles")
    group.add_argument(
        "--decompose",
        action="store_true",
        help="list the pieces that up to 4 parties share, instead of measures",
    )
    group.add_argument(
        "--extract",
        metavar="FILE",
        help="write the gates that take one state apart as a Stim circuit, and list its pieces",
    )
    group.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="the engine for invariants (default: auto)",
    )


def run(options: argparse.Namespace) -> None:
    tables = ["--decompose"] * options.decompose + ["--extract"] * (options.extract is not None)
    if not (options.measure or options.cycles or tables):
        raise InputError(
            "pass --measure, --cycles or --decompose, or --extract; see jaxstab evaluate --help"
        )
    if tables[1:]:
        raise InputError("--extract lists the pieces too; leave --decompose out")
    if tables and (options.measure or options.cycles or options.method != "auto"):
        raise InputError(
            f"{tables[0]} prints a table of its own",
            advice="run it without --measure, --cycles and --method",
        )
    if options.replicas is not None and not options.cycles:
        raise InputError("--replicas goes with --cycles")
    invariant = Invariant.from_cycles(options.cycles, options.replicas) if options.cycles else None
    rows: list[Row] = []
    notes: list[str] = []
    caught: list[str] = []
    show_at_once = warnings.showwarning

    # Notes on the input wait for the result, so that a failure stays one line.
    def hold(*warning: Any, **rest: Any) -> None:
        if isinstance(warning[0], InputWarning):
            caught.append(str(warning[0]))
        else:
            show_at_once(*warning, **rest)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = hold
        for given in inputs.read(options):
            if options.decompose:
                rows += pieces.count_pieces(given, options)
            elif options.extract is not None:
                rows += pieces.extract_pieces(given, options)
            else:
                rows += _rows_of(given, invariant, options)
            notes += [f"{given.name}: {t}" for t in caught]
            caught.clear()
    if not rows:
        raise InputError("there is no state to measure")
    for note in notes:
        tell("note", note)
    show(_render(rows, options.format))


def _rows_of(
    given: inputs.Input, invariant: Invariant | None, options: argparse.Namespace
) -> list[Row]:
    states, is_mixed = given.states, isinstance(given.states, MixedState)
    partition = inputs.choose_parties(
        options, given, (invariant.num_parties if invariant else 3) - is_mixed
    )
    observables = {name: parse(name, partition.num_parties, is_mixed) for name in options.measure}
    if invariant:
        measure = named.logarithm(named.Measure("cycles", "", "$log Z"), invariant)
        observables["cycles"] = Observable(measure, partition.num_parties)
    if options.method != "auto" and not any(o.measure.invariant for o in observables.values()):
        raise InputError(
            "--method does not apply: it picks the engine for an invariant, but no measure is one"
        )
    count = math.prod(states.shape)
    columns: Columns = {"source": [given.name] * count, "state": list(range(count))}
    for name, observable in observables.items():
        own = observable.choose_parties(partition, size_of(states))
        columns |= _measure(name, observable, states, own, options.method)
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _measure(
    name: str, observable: Observable, states: State, partition: Partition, method: str
) -> Columns:
    """The value for each state and, for an invariant, Z itself."""
    options = {"method": method} if observable.measure.invariant else {}
    reading = observable.read(states, partition, **options)
    step, numbers, signs = reading.step, reading.numbers(), reading.signs()
    columns: Columns = {}
    for index in np.ndindex(numbers.shape[len(states.shape) :]):
        found = (np.ravel(a[..., *index]).tolist() for a in (numbers, signs))
        columns[name_entry(name, index, observable.measure.entry_names)] = [
            _value(step, *own) for own in zip(*found, strict=True)
        ]
    if reading.z is not None:
        columns |= {f"{name}.{part}": cells for part, cells in _columns_of(reading.z).items()}
    return columns


@singledispatch
def _columns_of(z: Any) -> Columns:
    return {"sign": np.ravel(z.sign).tolist(), "log2": np.ravel(z.log2).tolist()}


@_columns_of.register
def _columns_of_qudit_value(z: QuditValue) -> Columns:
    exponents = np.reshape(np.asarray(z.exponents), (-1, len(z.primes))).tolist()
    squares = [
        "0" if is_zero else "*".join(map("{}^{}".format, z.primes, own))
        for is_zero, own in zip(np.ravel(z.zero), exponents, strict=True)
    ]
    return {"phase": np.ravel(z.phase).tolist(), "square": squares}


def _value(step: Fraction, number: float, sign: int) -> Fraction | float | None:
    """Exact where it is rational. Only a positive Z has a logarithm."""
    if sign <= 0:
        return None
    return step * int(number) if number == int(number) else step * number


def _join(cell: Any) -> Any:
    return ",".join(map(str, cell)) if isinstance(cell, list) else cell


def _render(rows: list[Row], style: str) -> str:
    # Files may differ in their columns, as in the length of a profile.
    empty = dict.fromkeys(name for row in rows for name in row)
    rows = [empty | row for row in rows]
    if style != "json":
        rows = [{name: _join(cell) for name, cell in row.items()} for row in rows]
    if style == "table":
        cells = [["-" if cell is None else str(cell) for cell in row.values()] for row in rows]
        alignments = "".join("<" if name in ("source", "piece", "on") else ">" for name in rows[0])
        return as_table([list(rows[0]), *cells], alignments)
    plain = [
        {
            name: plain_number(cell) if isinstance(cell, Fraction) else cell
            for name, cell in row.items()
        }
        for row in rows
    ]
    if style == "json":
        return json.dumps(plain, indent=2)
    return as_csv([list(rows[0]), *(list(row.values()) for row in plain)])
