"""The options that join one command to others, through `jax.distributed`."""

import argparse
import os
import re
import signal
import sys
from typing import Any

import jax

from jaxstab.base.checks import as_count
from jaxstab.errors import InputError


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "several hosts", "Start the same command in each process. Process 0 saves and prints."
    )
    group.add_argument(
        "--distributed", action="store_true", help="find the others through SLURM or Open MPI"
    )
    group.add_argument("--coordinator", metavar="HOST:PORT", help="or: where process 0 listens,")
    group.add_argument("--processes", type=int, metavar="N", help="how many there are,")
    group.add_argument("--process-id", type=int, metavar="K", help="and which this is, from 0")


def join(options: argparse.Namespace) -> None:
    """Connect to the other processes, if the options ask for any."""
    explicit = options.coordinator, options.processes, options.process_id
    if explicit == (None,) * 3 and not options.distributed:
        return
    # As `own_compiler_options` does, but for JAX's own small programs too. A later flag wins.
    os.environ["XLA_FLAGS"] = f"--xla_gpu_shard_autotuning=false {os.environ.get('XLA_FLAGS', '')}"
    if explicit != (None,) * 3:
        jax.distributed.initialize(**_explicit_arguments(*explicit))
    else:
        try:
            jax.distributed.initialize()
        except ValueError:
            raise InputError(
                "--distributed found no cluster; pass --coordinator, --processes and --process-id"
            ) from None
    # JAX takes this signal as notice of a preemption, and would carry on. Chunks are saved already.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The library behind CPU collectives writes greetings to descriptor 1, among the results.
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
    os.dup2(2, 1)


def _explicit_arguments(address: str | None, count: int | None, own: int | None) -> dict[str, Any]:
    if address is None or count is None or own is None:
        raise InputError("--coordinator, --processes and --process-id go together")
    if not (port := re.fullmatch(".+:([0-9]{1,5})", address)) or not 0 < int(port[1]) < 2**16:
        raise InputError(f"--coordinator must be HOST:PORT, got {address!r}")
    return {
        "coordinator_address": address,
        "num_processes": as_count(count, "--processes", minimum=1),
        "process_id": as_count(own, "--process-id", maximum=count - 1),
        "cluster_detection_method": "deactivate",
        # JAX's default is to listen on every interface.
        "coordinator_bind_address": os.environ.get("JAX_COORDINATOR_BIND_ADDRESS", address),
    }
