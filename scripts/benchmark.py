"""Times jaxstab against M4RI, Stim, FLINT and FFLAS-FFPACK, on whatever device JAX finds.

The script stops if any two contenders disagree on an answer. If a time misses its target, the
script fails after its last table.
"""

import argparse
import os
import platform
from pathlib import Path

import jax
from speed import (
    dynamics,
    engines,
    four_parties,
    gpu_batches,
    in_ranks,
    loops,
    processes,
    qudits,
    races,
    small_calls,
    small_regions,
    sparse,
    splitting,
    trajectories,
)
from speed.tables import missed_targets

PARTS = (
    "rank",
    "evaluate",
    "projection",
    "lists",
    "auto",
    "in-ranks",
    "four-parties",
    "splitting",
    "sparse",
    "small-regions",
    "circuits",
    "dynamics",
    "own",
    "trajectories",
    "qudits",
    "small-calls",
    "loops",
    "growth",
    "cores",
    "gpu",
    "latency",
)


def processor_name() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="default: all parts")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the ranks' speeds")
    parser.add_argument("--against", metavar="COMMIT", help="also time its small calls")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if options.plot and not options.plot.parent.is_dir():
        parser.error(f"there is no folder {options.plot.parent} for the plot")

    # Child processes need room on a GPU too.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    cores = processes.available_cores()
    # Before JAX starts its threads, which inherit this.
    processes.keep_to(cores[-1:])
    where = f"{'one core' if cores else 'all cores'} of {processor_name()}"
    if jax.default_backend() != "cpu":
        where = f"{jax.devices()[0].device_kind}, with the peers on {where}"
    print(f"{where}; JAX {jax.__version__}; seed {options.seed}", flush=True)

    parts = options.only or PARTS
    if "rank" in parts:
        races.rank(options.seed, options.rounds, options.plot)
    if "evaluate" in parts:
        races.evaluate(options.seed, options.rounds)
    if "projection" in parts:
        engines.projection(options.seed, options.rounds)
    if "lists" in parts:
        engines.lists(options.seed, options.rounds)
    if "auto" in parts:
        engines.auto(options.seed, options.rounds)
    if "in-ranks" in parts:
        in_ranks.report(options.seed, options.rounds)
    if "four-parties" in parts:
        four_parties.report(options.seed, options.rounds)
    if "splitting" in parts:
        splitting.report(options.seed, options.rounds)
    if "sparse" in parts:
        sparse.report()
    if "small-regions" in parts:
        small_regions.report(options.seed, options.rounds)
    if "circuits" in parts:
        races.circuits(options.seed, options.rounds)
    if "dynamics" in parts:
        dynamics.report(options.seed, options.rounds)
    if "own" in parts:
        races.own(options.seed, options.rounds)
    if "trajectories" in parts:
        trajectories.report(options.seed, options.rounds)
    if "qudits" in parts:
        qudits.report(options.seed, options.rounds)
    if "small-calls" in parts:
        small_calls.report(options.rounds, options.against)
    if "loops" in parts:
        loops.report(options.seed)
    if "growth" in parts:
        processes.growth(options.seed)
    if "cores" in parts and len(cores) > 1 and jax.default_backend() == "cpu":
        processes.two_cores(options.seed, options.rounds, cores)
    if "gpu" in parts and jax.default_backend() != "cpu":
        gpu_batches.report(options.rounds, cores)
    if "latency" in parts:
        processes.latency()
    if missed_targets:
        raise SystemExit("\n".join(["\nThese targets for speed were missed:", *missed_targets]))


if __name__ == "__main__":
    main()
