"""`jaxstab info`: versions, devices, and the kernels in use."""

import argparse
import json
import platform

import jax

from jaxstab import __version__
from jaxstab.cli.output import as_csv, as_table, show
from jaxstab.gf2.selection import select_kernels

SUMMARY = "show versions, devices, and which kernels are in use and why"
EXAMPLE = "jaxstab info --format json"


def add_options(parser: argparse.ArgumentParser) -> None:
    """This command has only the common options."""


def run(options: argparse.Namespace) -> None:
    show(_describe(options.format))


def _describe(style: str) -> str:
    instruction_set, reason = select_kernels()
    backend = jax.default_backend()
    if backend != "cpu":
        instruction_set, reason = None, f"the native kernels are for CPUs, and JAX uses {backend}"
    facts = {
        "jaxstab": __version__,
        "jax": jax.__version__,
        "python": platform.python_version(),
        "devices": f"{jax.device_count()} x {jax.devices()[0].device_kind}",
        "kernels": "native" if instruction_set else "portable",
        "instruction_set": instruction_set,
        "reason": reason,
    }
    if style == "json":
        return json.dumps(facts, indent=2)
    if style == "csv":
        return as_csv([list(facts), list(facts.values())])
    return as_table([(name.replace("_", " "), fact) for name, fact in facts.items() if fact], "<<")
