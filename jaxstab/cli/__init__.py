"""The `jaxstab` command, and its cache of compiled programs. The library changes no JAX setting."""

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import jax

from jaxstab import __version__
from jaxstab.base.files import cache_folder
from jaxstab.cli import build, check, ensemble, evaluate, info, report
from jaxstab.cli.output import Flags, ForgivingStream, tell
from jaxstab.errors import InputError, MissingExtraError, describe_failure, spelled


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def launch() -> int:
    """The entry point of a process that runs only the command, and so may configure JAX."""
    keep_compiled_programs()
    sys.stderr = ForgivingStream(sys.stderr)
    return main()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Any failure that is the user's to fix is one line on standard error."""
    try:
        options = _build_parser().parse_args(_with_signs_kept(arguments))
        with spelled(Flags()), warnings.catch_warnings():
            warnings.filterwarnings("always", ".* persistent compilation cache entry")
            warnings.showwarning = _show_warning
            return options.run(options) or 0
    except (InputError, MissingExtraError) as error:
        return _fail(str(error), status=2)
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        return _fail(str(error) or "out of memory", status=1)
    except KeyboardInterrupt:
        return _fail("interrupted", status=130)
    except BrokenPipeError:
        return 141
    except OSError as error:
        return _fail(describe_failure(error), status=1)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if not heal(str(message)):
        tell("note", str(message))


def _with_signs_kept(arguments: Sequence[str] | None) -> list[str]:
    """A leading space stops argparse from taking a string such as -ZZ for an option."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    start = words.index("--paulis") if "--paulis" in words else len(words)
    return words[:start] + [re.sub("^(?=-[IXYZixyz_])", " ", word) for word in words[start:]]


def _build_parser() -> argparse.ArgumentParser:
    # No abbreviations: a later option could make one ambiguous, and break a script.
    parser = _Parser(
        prog="jaxstab",
        description="Exact multi-invariants of stabilizer states.",
        epilog="example: jaxstab evaluate --paulis XXX,ZZI,IZZ --measure ghz",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"jaxstab {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in (
        ("evaluate", evaluate),
        ("ensemble", ensemble),
        ("report", report),
        ("info", info),
        ("check", check),
        ("build", build),
    ):
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_options(command)
        command.add_argument(
            "--format", choices=("table", "json", "csv"), default="table", help="default: table"
        )
        command.set_defaults(run=module.run)
    return parser


def _fail(message: str, status: int) -> int:
    tell("error", message)
    return status


def keep_compiled_programs() -> None:
    """Point JAX's persistent cache at the user's cache folder, unless it is set up already."""
    if jax.config.values["jax_compilation_cache_dir"] is None and (folder := cache_folder()):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def heal(warning: str) -> bool:
    """If JAX warns of a cached program, as one that a full disk cut short, remove it.

    JAX then compiles the program, and stores it anew. Returns whether the warning was such a one.
    """
    if not (
        found := re.match(r"Error \w+ persistent compilation cache entry for '([\w.-]+)", warning)
    ):
        return False
    folder = Path(jax.config.values["jax_compilation_cache_dir"] or "")
    if folder != cache_folder():
        tell("note", f"the cache of compiled programs in {folder} is damaged, and safe to delete")
        return True
    for entry in folder.glob(f"{found[1]}-*"):
        with contextlib.suppress(OSError):
            entry.unlink()
    return True
