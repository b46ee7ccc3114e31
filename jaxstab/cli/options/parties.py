"""The options that divide a state's qubits into parties."""

import argparse
import re

import numpy as np
from numpy.typing import NDArray

from jaxstab.base import limits
from jaxstab.base.checks import as_count
from jaxstab.cli.options import values
from jaxstab.cli.options.inputs import Input
from jaxstab.errors import InputError
from jaxstab.io import labels
from jaxstab.io.source import Source
from jaxstab.states.base import size_of
from jaxstab.states.partition import Partition, check_qubits, equal_blocks

_REGIONS = "kitaev-preskill"


def add_options(parser: argparse.ArgumentParser) -> None:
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


def choose(options: argparse.Namespace, given: Input, default_count: int) -> Partition:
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
