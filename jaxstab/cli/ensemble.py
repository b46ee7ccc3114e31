"""`jaxstab ensemble`: statistics of measures over random states and circuits."""

import argparse

import jax

from jaxstab import ensembles
from jaxstab.circuits.layers import NOISES
from jaxstab.cli import report
from jaxstab.cli.options import cluster, values
from jaxstab.ensembles import processes
from jaxstab.ensembles.sources.monitored import STARTS
from jaxstab.ensembles.sources.named import NAMES as SOURCE_NAMES
from jaxstab.errors import InputError
from jaxstab.io.files import load
from jaxstab.measures import named
from jaxstab.states.partition import Partition

SUMMARY = "statistics of entanglement measures over random stabilizer states and circuits"
EXAMPLE = """jaxstab ensemble --qubits 48 --parties 3 --measure ghz --measure multi-entropy:3
  jaxstab ensemble --source monitored --qubits 16,32 --p 0.1:0.22:0.02 --measure i3@4 \\
    --samples 1000 --out sweep --plot sweep.png"""


def add_options(parser: argparse.ArgumentParser) -> None:
    states = parser.add_argument_group(
        "states",
        "To sweep V, P, T, R, B or D, give a list such as 16,32 or a range such as 0.1:0.2:0.01,\n"
        "which includes both ends.",
    )
    states.add_argument(
        "--source", choices=SOURCE_NAMES, default="uniform", help="default: uniform"
    )
    for flag, parse, name, text in [
        ("--qubits", values.sizes, "V", "qubits per state, or a monitored lattice such as 8x8"),
        ("--p", values.reals, "P", "probability of a measurement, an edge, or a qubit in a check"),
        ("--depth", values.integers, "T", "layers of a monitored circuit (default: 4V on a ring)"),
        ("--every", values.integers, "N", "measure it at the start and after every N layers"),
        ("--dephasing", values.reals, "P", "rate of dephasing in a monitored circuit"),
        ("--erasure", values.reals, "P", "rate of erasure there"),
        ("--reset", values.reals, "P", "rate of reset there"),
        ("--checks", values.integers, "R", "X checks of a css state (default: V/2)"),
        ("--bond-qubits", values.integers, "B", "qubits on each leg of a network (default: 1)"),
        ("--dimension", values.integers, "D", "a prime, for uniform states of qudits"),
    ]:
        states.add_argument(
            flag, type=parse, action="extend", required=name == "V", metavar=name, help=text
        )
    states.add_argument("--open", action="store_true", help="monitor a chain rather than a ring")
    states.add_argument(
        "--initial",
        metavar="START",
        help="of a monitored circuit: zeros (default), mixed for the maximally mixed state, or a "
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
    cluster.add_options(parser)


def run(options: argparse.Namespace) -> None:
    cluster.join(options)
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
        options.source,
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
