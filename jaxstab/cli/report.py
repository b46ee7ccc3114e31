"""`jaxstab report`: the statistics of a saved run."""

import argparse
from pathlib import Path

from jaxstab import ensembles
from jaxstab.base.extras import require
from jaxstab.cli.output import show
from jaxstab.cli.statistics import render
from jaxstab.errors import InputError

SUMMARY = "print the statistics of a saved run, finished or not"
EXAMPLE = "jaxstab report runs/transition --format csv --plot transition.png"

_PICTURES = (".png", ".pdf", ".svg")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out of `jaxstab ensemble`")
    add_plot_option(parser)


def add_plot_option(parser: argparse._ActionsContainer) -> None:
    kinds = ", ".join(_PICTURES)
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"also draw the results: {kinds}")


def run(options: argparse.Namespace) -> None:
    check_plot(options.plot)
    present(ensembles.load(options.folder), options)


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


def present(results: ensembles.Results, options: argparse.Namespace) -> None:
    show(render(results, options.format))
    if options.plot:
        from jaxstab import plot

        plot.overview(results).savefig(options.plot, dpi=130)
