"""`jaxstab report`: the statistics of a saved run."""

import argparse
import contextlib
import io
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

from jaxstab import ensembles
from jaxstab.base.extras import require
from jaxstab.base.files import replace_file
from jaxstab.cli.output import show
from jaxstab.cli.statistics import list_samples, render
from jaxstab.ensembles.scaling.fit import Fitted, transitions
from jaxstab.errors import InputError

SUMMARY = "print the statistics of a saved run, finished or not"
EXAMPLE = "jaxstab report runs/transition --format csv --plot transition.png"

_PICTURES = (".png", ".pdf", ".svg")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out of `jaxstab ensemble`")
    add_file_options(parser)
    parser.add_argument(
        "--collapse",
        action="append",
        metavar="MEASURE",
        help="fit a critical point and nu to this measure; by default, to i3 if the run allows",
    )
    parser.add_argument(
        "--exponent",
        type=_as_exponent,
        default=0,
        metavar="X",
        help="that measure scales as V^X; X is a number such as 2/3, or fit (default: 0)",
    )


def _as_exponent(text: str) -> float | str:
    try:
        return text if text == "fit" else float(Fraction(text))
    except (ValueError, ZeroDivisionError, OverflowError):
        raise argparse.ArgumentTypeError(
            f"expected fit, or a number like 2/3, got {text!r}"
        ) from None


def add_file_options(parser: argparse._ActionsContainer) -> None:
    picture_types = ", ".join(_PICTURES)
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"also draw the results: {picture_types}"
    )
    parser.add_argument(
        "--samples-csv", type=Path, metavar="FILE", help="also write a row for each kept sample"
    )


def run(options: argparse.Namespace) -> None:
    check_files(options)
    if options.collapse and options.format == "csv":
        raise InputError("CSV has no place for a collapse; use --format json, or the table")
    if options.exponent and not options.collapse:
        raise InputError("--exponent belongs to a measure, which --collapse must name")
    results = ensembles.load(options.folder)
    if options.samples_csv:
        results.distributions[0]._require_kept()
    along = [name for name in results._swept() if name != "qubits"] or ["qubits"]
    if options.collapse and along[0] not in results.settings["sweep"]:
        raise InputError("a collapse needs a run that sweeps the qubits and one other parameter")
    fits = [
        Fitted(measure, along[0], ensembles.collapse(results, measure, along[0], options.exponent))
        for measure in dict.fromkeys(options.collapse or [])
    ]
    present(results, options, fits)


def check_files(options: argparse.Namespace, made: str | None = None) -> None:
    """Refuse now what would fail after a long run. That run will make the folder `made`."""
    for flag, path, suffixes, purpose in [
        ("--plot", options.plot, _PICTURES, "plot"),
        ("--samples-csv", options.samples_csv, (".csv",), "samples"),
    ]:
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"{flag} must end in one of {', '.join(suffixes)}, got {path}")
        folder = path.parent.resolve()
        if not (folder.is_dir() or (made and Path(made).resolve().is_relative_to(folder))):
            raise InputError(f"there is no folder {path.parent} for the {purpose}")
    if options.plot:
        require("matplotlib", "plot")


def present(
    results: ensembles.Results, options: argparse.Namespace, asked: Sequence[Fitted] = ()
) -> None:
    fits = list(asked or transitions(results))
    # Files come first, since the output may go to a reader that stops early, such as `head`.
    # Whichever step fails, the others are still taken.
    with contextlib.ExitStack() as last_to_first:
        last_to_first.callback(lambda: show(render(results, options.format, fits)))
        if options.plot:
            last_to_first.callback(_save_plot, results, fits, options.plot)
        if options.samples_csv:
            replace_file(options.samples_csv, list_samples(results))


def _save_plot(results: ensembles.Results, fits: list[Fitted], path: Path) -> None:
    from jaxstab.plot.statistics import draw_overview

    draw_overview(results, fits).savefig(picture := io.BytesIO(), format=path.suffix[1:], dpi=130)
    replace_file(path.resolve(), picture.getvalue())
