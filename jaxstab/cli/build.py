"""`jaxstab build`: compiles the CUDA kernels ahead of time, on a host that may have no GPU."""

import argparse
import re

from jaxstab.cli.output import show_facts
from jaxstab.errors import InputError
from jaxstab.kernels.cuda import store

SUMMARY = "compile the CUDA kernels into the cache, for GPUs that may be on other hosts"
EXAMPLE = "jaxstab build A100 9.0"

# Compute capabilities, in tenths.
_GPUS = {
    "T4": 75,
    "A100": 80,
    "A30": 80,
    "A10": 86,
    "A40": 86,
    "L4": 89,
    "L40": 89,
    "L40S": 89,
    "H100": 90,
    "H200": 90,
    "GH200": 90,
    "B200": 100,
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "gpus",
        nargs="+",
        metavar="GPU",
        help=f"a compute capability, as in 8.0 or sm_80, or one of {', '.join(_GPUS)}",
    )


def run(options: argparse.Namespace) -> None:
    architectures = sorted(set(map(_as_architecture, options.gpus)))
    try:
        library = store.build_ahead(architectures)
    except OSError as error:
        raise InputError(f"the CUDA kernels could not be built: {error}") from None
    capabilities = ", ".join(str(number / 10) for number in architectures)
    show_facts({"compute_capabilities": capabilities, "library": str(library)}, options.format)


def _as_architecture(name: str) -> int:
    if name.upper() in _GPUS:
        return _GPUS[name.upper()]
    if found := re.fullmatch(r"(?:sm_?)?([0-9]{1,2})\.?([0-9])", name.lower()):
        return int(found[1] + found[2])
    raise InputError(
        f"unknown GPU {name!r}; give a compute capability such as 8.0, or one of {', '.join(_GPUS)}"
    )
