"""The options that say which states to evaluate, and how to divide them into parties."""

import argparse
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxstab import models, qudits
from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.base.types import FilePath
from jaxstab.cli import values
from jaxstab.errors import InputError
from jaxstab.io import css_files, files, labels
from jaxstab.io.formats import READERS
from jaxstab.io.source import Options, Source
from jaxstab.models.lattice import state_at_hand
from jaxstab.states.base import State, size_of
from jaxstab.states.partition import Partition, check_qubits, equal_blocks

_REGIONS = "kitaev-preskill"


def _toric_code_of_qudits(
    size: Any, dimension: int, logical: str = "zero", purify: bool = False
) -> models.Model:
    return qudits.toric_code(size, dimension, logical, purify)


# Of the functions under one name, the first that takes the given options is used.
_MODELS: dict[str, list[Callable[..., models.Model]]] = {
    "ghz": [models.ghz],
    "bell": [models.bell],
    "cluster": [models.cluster],
    "toric-code": [models.toric_code, _toric_code_of_qudits],
    "x-cube": [models.x_cube],
    "haah-code": [models.haah_code],
    "happy": [models.happy],
}
# The command shows no types, so it takes the sparse route from where that is faster.
_DENSE_BITS = 1 << 24
_TEXT_OPTIONS = ("purify", "mixed", "num_qubits", "first_index")
# Each way to give states, and the options that bear on it.
_WAYS = {
    "files": ("input_format", "before_readout", "seed", "dimension", *_TEXT_OPTIONS),
    "css": ("logical", "purify", "mixed", "alist", "dimension"),
    "paulis": _TEXT_OPTIONS,
    "model": ("logical", "purify", "periodic", "dimension"),
}


class Input(NamedTuple):
    name: str
    states: State
    model: models.Model | None = None


def add_state_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("states, in one of four ways")
    group.add_argument(
        "files", nargs="*", metavar="FILE", help="Pauli strings, matrices, graphs or circuits"
    )
    group.add_argument(
        "--css", nargs="+", metavar="FILE", help="a code's X checks, then its Z checks"
    )
    group.add_argument("--paulis", nargs="+", metavar="STRING", help="generators, such as XX,-ZZ")
    group.add_argument(
        "--model",
        metavar="NAME:SIZE",
        help=f"{', '.join(_MODELS)}; a size is like 6 or 4x8, or for happy, its layers",
    )

    add = parser.add_argument_group("how to read them").add_argument
    flag: dict[str, Any] = {"action": "store_true", "default": None}
    add("--input-format", choices=READERS, metavar="NAME", help=", ".join(READERS))
    add("--purify", **flag, help="append a reference qubit for each missing generator")
    add("--mixed", **flag, help="read a mixed state: from few generators, resets or erasures")
    add("--logical", choices=("zero", "plus"), help="the state of a code's logical qubits")
    add("--periodic", **flag, help="close a cluster state's lattice")
    add(
        "--before-readout",
        action=argparse.BooleanOptionalAction,
        help="whether to leave out a circuit's final measurements",
    )
    add("--seed", type=int, metavar="S", help="for a circuit's outcomes (default: 0)")
    add("--num-qubits", type=int, metavar="V", help="for sparse strings and edge lists")
    add("--first-index", type=int, choices=(0, 1), help="where those count from")
    add("--dimension", type=int, metavar="D", help="read qudits: integers modulo D, and not bits")
    add("--alist", choices=css_files.ALIST_ORDERS, help="what an alist file lists first")


def read(options: argparse.Namespace) -> Iterator[Input]:
    ways = [way for way in _WAYS if getattr(options, way)]
    if len(ways) != 1:
        raise InputError("give the states in one way: as FILE, --css, --paulis or --model")
    (way,) = ways
    names = dict.fromkeys(name for names in _WAYS.values() for name in names)
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    _require_known(given, _WAYS[way], "FILE" if way == "files" else f"--{way}")

    if way == "files":
        format = given.pop("input_format", None)
        for path in options.files:
            yield Input(path, files.read(_open(path), format, Options(**given)))
    elif way == "css":
        if len(options.css) > 2:
            raise InputError(f"--css takes one or two files, got {len(options.css)}")
        yield Input(" ".join(options.css), css_files.read_files(_open, options.css, **given))
    elif way == "paulis":
        source = Source("--paulis", "\n".join(options.paulis).encode(errors="replace"))
        yield Input("paulis", files.read(source, "paulis", Options(**given)))
    else:
        model = _build_model(options.model, given)
        yield Input(options.model, state_at_hand(model), model)


def _open(path: FilePath) -> Source:
    return Source.open(path, _DENSE_BITS)


def _build_model(text: str, given: dict[str, Any]) -> models.Model:
    name, _, size = text.lower().replace("_", "-").partition(":")
    if name not in _MODELS:
        raise InputError(f"unknown model {name!r}; choose from {', '.join(_MODELS)}")
    takes = {build: inspect.signature(build).parameters for build in _MODELS[name]}
    build = max(takes, key=lambda build: sum(option in takes[build] for option in given))
    _require_known(given, takes[build], f"the {name} model")
    if not size and name in ("ghz", "bell"):
        return build()
    if name == "bell" or not re.fullmatch("[0-9]{1,9}(x[0-9]{1,9}){0,7}", size):
        raise InputError(f"expected a model such as bell, ghz:4 or toric-code:4x6, got {text!r}")
    lengths = list(map(int, size.split("x")))
    return build(lengths if lengths[1:] else lengths[0], **given)


def _require_known(given: dict[str, Any], known: Any, user: str) -> None:
    if stray := [name for name in given if name not in known]:
        raise InputError(f"--{stray[0].replace('_', '-')} does not apply to {user}")


def add_party_options(parser: argparse.ArgumentParser) -> None:
    title, text = "parties", "Qubits count from 0. By default, there are three equal blocks."
    add = parser.add_argument_group(title, text).add_mutually_exclusive_group().add_argument
    add(
        "--parties",
        type=lambda text: text if text == _REGIONS else values.count_or_sizes(text),
        metavar="Q",
        help=f"how many equal blocks, their sizes as in 2+2+4, or {_REGIONS} on a lattice",
    )
    add(
        "--party",
        action="append",
        metavar="RANGES",
        help="one party's qubits, as in 0-3,8 with both ends included, or rest; repeat it",
    )
    add("--labels", metavar="FILE", help="a file with each qubit's party")


def choose_parties(options: argparse.Namespace, given: Input, default_count: int) -> Partition:
    size = size_of(given.states)
    if options.labels is not None:
        return labels.read(Source.open(options.labels), size)
    if options.parties == _REGIONS:
        if given.model is None:
            raise InputError(f"--parties {_REGIONS} needs the coordinates of a --model")
        return given.model.kitaev_preskill()
    if options.party:
        return _from_ranges(options.party, size)
    if isinstance(options.parties, list):
        check_qubits(partition := Partition.from_sizes(options.parties), size)
        return partition
    count = default_count if options.parties is None else options.parties
    return equal_blocks(size, as_count(count, "--parties", 1, limits.PARTIES))


def _from_ranges(texts: list[str], size: int) -> Partition:
    groups = [_qubits("" if text == "rest" else text, size) for text in texts]
    rest = np.setdiff1d(np.arange(size), np.concatenate(groups))
    if texts.count("rest") > 1:
        raise InputError("only one party can be the rest")
    if "rest" in texts:
        groups[texts.index("rest")] = rest
    elif rest.size:
        raise InputError(f"qubit {rest[0]} of {size} is in no party; add --party rest")
    return Partition(groups)


def _qubits(text: str, size: int) -> NDArray[np.intp]:
    ranges, count = [np.arange(0)], 0
    for item in text.split(",") if text.strip() else []:
        if not (ends := re.fullmatch(r" *([0-9]{1,9})(?:-([0-9]{1,9}))? *", item)):
            raise InputError(f"--party takes qubits such as 0-3,8, or rest, got {text!r}")
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if first > last:
            raise InputError(f"the range {item} runs backwards")
        if last >= size:
            raise InputError(f"there is no qubit {last}: the state has qubits 0..{size - 1}")
        ranges.append(np.arange(first, last + 1))
        # By now some qubit is listed twice, which the partition will report.
        if (count := count + last + 1 - first) > size:
            break
    return np.concatenate(ranges)
