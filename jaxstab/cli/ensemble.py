"""`jaxstab ensemble`: statistics of measures over random states and circuits."""

import argparse
import os
import re
import signal
import sys
from typing import Any

import jax

from jaxstab import ensembles
from jaxstab.base.checks import as_count
from jaxstab.circuits.layers import NOISES
from jaxstab.cli import report, values
from jaxstab.ensembles import processes
from jaxstab.ensembles.sources.monitored import STARTS
from jaxstab.ensembles.sources.named import NAMES as SOURCE_NAMES
from jaxstab.errors import InputError
from jaxstab.io.files import load
from jaxstab.io.source import Source
from jaxstab.io.text.circuits import parse_stim
from jaxstab.measures import named
from jaxstab.states.partition import Partition

SUMMARY = "statistics of entanglement measures over random stabilizer states and circuits"
EXAMPLE = """jaxstab ensemble --qubits 48 --parties 3 --measure ghz --measure multi-entropy:3
  jaxstab ensemble --source monitored --qubits 16,32 --p 0.1:0.22:0.02 --measure i3@4 \\
    --samples 1000 --out sweep --plot sweep.png
  jaxstab ensemble circuit.stim --every 1 --measure entropy@2"""


def add_options(parser: argparse.ArgumentParser) -> None:
    states = parser.add_argument_group(
        "states",
        "To sweep V, P, T, R, B or D, give a list such as 16,32 or a range such as 0.1:0.2:0.01,\n"
        "which includes both ends.",
    )
    source = states.add_mutually_exclusive_group()
    source.add_argument("file", nargs="?", metavar="FILE", help="a Stim circuit, as the source")
    source.add_argument(
        "--source", choices=SOURCE_NAMES, default="uniform", help="default: uniform"
    )
    for flag, parse, name, text in [
        ("--qubits", values.sizes, "V", "qubits per state, or a monitored lattice such as 8x8"),
        ("--p", values.reals, "P", "probability of a measurement, an edge, or a qubit in a check"),
        ("--depth", values.integers, "T", "layers of a monitored circuit (default: 4V on a ring)"),
        (
            "--every",
            values.integers,
            "N",
            "measure it at the start and after every N layers, or a Stim circuit at every Nth TICK",
        ),
        ("--dephasing", values.reals, "P", "rate of dephasing in a monitored circuit"),
        ("--erasure", values.reals, "P", "rate of erasure there"),
        ("--reset", values.reals, "P", "rate of reset there"),
        ("--checks", values.integers, "R", "X checks of a css state (default: V/2)"),
        ("--bond-qubits", values.integers, "B", "qubits on each leg of a network (default: 1)"),
        ("--dimension", values.integers, "D", "a prime, for uniform states of qudits"),
    ]:
        states.add_argument(flag, type=parse, action="extend", metavar=name, help=text)
    states.add_argument("--open", action="store_true", help="monitor a chain rather than a ring")
    states.add_argument(
        "--initial",
        metavar="START",
        help="of a circuit: zeros (default), mixed for the maximally mixed state, or a "
        "file with a state, whose qubits past V stand by",
    )

    measures = parser.add_argument_group("measures")
    measures.add_argument(
        "--measure",
        action="append",
        required=True,
        metavar="NAME",
        help=f"{', '.join(named.NAMES)}; repeat it to measure the same states several ways, "
        "and add @Q, as in i3@4, for a number of parties of its own",
    )
    measures.add_argument(
        "--parties",
        type=values.count_or_sizes,
        default=3,
        metavar="Q",
        help="consecutive blocks of qubits: how many equal ones, or sizes as in 2+2+4 (default: 3)",
    )
    measures.add_argument(
        "--random-parties", action="store_true", help="shuffle the qubits for each sample"
    )

    runs = parser.add_argument_group("running")
    runs.add_argument("--samples", type=int, default=10_000, metavar="N", help="default: 10000")
    runs.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    runs.add_argument("--out", metavar="DIR", help="save the run there, or resume or extend it")
    runs.add_argument("--piece", type=int, metavar="N", help="samples taken at once, and per save")
    runs.add_argument("--keep-samples", action="store_true", help="keep each sample's values too")
    report.add_file_options(runs)
    _add_host_options(parser)


def run(options: argparse.Namespace) -> None:
    _join_hosts(options)
    if options.samples_csv and not options.keep_samples:
        raise InputError("--samples-csv needs --keep-samples")
    processes.on_first(lambda: report.check_files(options, made=options.out))
    given = {
        name: getattr(options, name)
        for name in (
            "p",
            "depth",
            "every",
            "checks",
            "bond_qubits",
            "dimension",
            "initial",
            *NOISES,
        )
    }
    given["periodic"] = False if options.open else None
    if options.initial not in (None, *STARTS):
        given["initial"] = load(options.initial)
    parties = options.parties
    results = ensembles.run(
        options.source if options.file is None else parse_stim(Source.open(options.file)),
        options.measure,
        qubits=options.qubits,
        parameters={name: value for name, value in given.items() if value is not None},
        parties=parties if isinstance(parties, int) else Partition.from_sizes(parties),
        random_parties=options.random_parties,
        samples=options.samples,
        seed=options.seed,
        out=options.out,
        piece=options.piece,
        progress=True,
        keep_samples=options.keep_samples,
    )
    if jax.process_index() == 0:
        report.present(results, options)


def _add_host_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "several hosts", "Start the same command in each process. Process 0 saves and prints."
    )
    group.add_argument(
        "--distributed", action="store_true", help="find the others through SLURM or Open MPI"
    )
    group.add_argument("--coordinator", metavar="HOST:PORT", help="or: where process 0 listens,")
    group.add_argument("--processes", type=int, metavar="N", help="how many there are,")
    group.add_argument("--process-id", type=int, metavar="K", help="and which this is, from 0")


def _join_hosts(options: argparse.Namespace) -> None:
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
