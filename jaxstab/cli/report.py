"""`jaxstab report`: the statistics of a saved run."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from jaxstab import ensembles
from jaxstab.base.extras import require
from jaxstab.cli.output import show
from jaxstab.cli.statistics import render
from jaxstab.ensembles.scaling.fit import Fitted, transitions
from jaxstab.errors import InputError

SUMMARY = "print the statistics of a saved run, finished or not"
EXAMPLE = "jaxstab report runs/transition --format csv --plot transition.png"

_PICTURES = (".png", ".pdf", ".svg")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out of `jaxstab ensemble`")
    add_plot_option(parser)
    parser.add_argument(
        "--collapse",
        action="append",
        metavar="MEASURE",
        help="fit a critical point and nu to this measure; by default, to i3 if the run allows",
    )


def add_plot_option(parser: argparse._ActionsContainer) -> None:
    kinds = ", ".join(_PICTURES)
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"also draw the results: {kinds}")


def run(options: argparse.Namespace) -> None:
    check_plot(options.plot)
    if options.collapse and options.format == "csv":
        raise InputError("CSV has no place for a collapse; use --format json, or the table")
    results = ensembles.load(options.folder)
    along = [name for name in results._swept() if name != "qubits"] or ["qubits"]
    if options.collapse and along[0] not in results.settings["sweep"]:
        raise InputError("a collapse needs a run that sweeps the qubits and one other parameter")
    fits = [
        Fitted(measure, along[0], ensembles.collapse(results, measure, along[0]))
        for measure in dict.fromkeys(options.collapse or [])
    ]
    present(results, options, fits)


def check_plot(path: Path | None, made: str | None = None) -> None:
    """Refuse now what would fail after a long run. That run will make the folder `made`."""
    if path is None:
        return
    if path.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot must end in one of {', '.join(_PICTURES)}, got {path}")
    folder = path.parent.resolve()
    if not (folder.is_dir() or (made and Path(made).resolve().is_relative_to(folder))):
        raise InputError(f"there is no folder {path.parent} for the plot")
    require("matplotlib", "plot")


def present(
    results: ensembles.Results, options: argparse.Namespace, asked: Sequence[Fitted] = ()
) -> None:
    fits = list(asked or transitions(results))
    show(render(results, options.format, fits))
    if options.plot:
        from jaxstab.plot.statistics import draw_overview

        draw_overview(results, fits).savefig(options.plot, dpi=130)
