"""`jaxstab ensemble`: statistics of measures over uniform random states."""

import argparse
import sys

import jax
import numpy as np
from tqdm import tqdm

from jaxstab.checks import as_count
from jaxstab.cli.statistics import Statistics
from jaxstab.ensembles.observables import parse_observable
from jaxstab.ensembles.uniform import UniformEnsemble
from jaxstab.invariants.families import MAX_PARTIES
from jaxstab.states.partition import Partition
from jaxstab.states.randomness import MAX_QUBITS, MAX_SAMPLES

SUMMARY = "statistics of entanglement measures over uniform random stabilizer states"
EXAMPLE = "jaxstab ensemble --qubits 48 --parties 3 --measure ghz --measure multi-entropy:3"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--qubits", type=int, required=True, metavar="V", help="qubits per state")
    parser.add_argument(
        "--parties",
        type=int,
        default=3,
        metavar="Q",
        help="consecutive blocks of qubits, as equal as possible, larger ones first (default: 3)",
    )
    parser.add_argument(
        "--measure",
        action="append",
        required=True,
        metavar="NAME",
        help="ghz (the GHZ count), entropy (of the first party), kempe (log2 Z) or "
        "multi-entropy:N; repeat it to measure the same states several ways",
    )
    parser.add_argument("--samples", type=int, default=10_000, metavar="N", help="default: 10000")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")


def run(options: argparse.Namespace) -> str:
    qubits = as_count(options.qubits, "--qubits", minimum=1, maximum=MAX_QUBITS)
    parties = as_count(options.parties, "--parties", minimum=1, maximum=MAX_PARTIES)
    samples = as_count(options.samples, "--samples", minimum=1, maximum=MAX_SAMPLES)
    # JAX would cut a longer seed short, unless it is in 64-bit mode.
    seed = as_count(options.seed, "--seed", maximum=2**32 - 1)

    sizes = [qubits // parties + (party < qubits % parties) for party in range(parties)]
    observables = [parse_observable(name, parties) for name in dict.fromkeys(options.measure)]
    key = jax.random.key(np.uint32(seed))
    ensemble = UniformEnsemble(key, Partition.from_sizes(sizes), observables, samples)

    # A log file gets a line now and then, rather than ten a second.
    interval = 0.1 if sys.stderr.isatty() else 10
    with tqdm(total=samples, unit=" states", mininterval=interval) as progress:
        histograms = ensemble.run(progress.update)
    statistics = Statistics(sizes, samples, seed, list(zip(observables, histograms, strict=True)))
    return statistics.render(options.format)
