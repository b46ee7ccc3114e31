"""Reproduces "Multi-invariants in stabilizer states" (arXiv:2601.16258) by computing.

Checks each closed formula, and the Coxeter conjecture, against the big graph, and plots the time
of both inner-product algorithms. The script fails if any check does.
"""

import argparse
from pathlib import Path

import numpy as np
from paper import conjecture, formulas, timing

PARTS = ("formulas", "conjecture", "timing")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="default: all three")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--max-vertices",
        type=int,
        default=1 << 17,
        metavar="N",
        help="leave out groups and timings whose graphs are larger (default: %(default)s)",
    )
    parser.add_argument("--plot", type=Path, default=Path("inner-products.png"), metavar="FILE")
    options = parser.parse_args()
    if not options.plot.parent.is_dir():
        parser.error(f"there is no folder {options.plot.parent} for the plot")

    parts, failures = options.only or PARTS, []
    if "formulas" in parts:
        failures += formulas.check(np.random.default_rng(options.seed))
    if "conjecture" in parts:
        failures += conjecture.check(np.random.default_rng(options.seed), options.max_vertices)
    if "timing" in parts:
        rng = np.random.default_rng(options.seed)
        failures += timing.plot(rng, options.max_vertices, options.plot)
    if failures:
        raise SystemExit(f"failed: {'; '.join(failures)}")


if __name__ == "__main__":
    main()
