"""Finds where monitored circuits stop purifying a maximally mixed start, in one and two dimensions.

At the transition, time scales as length does. So the entropy that is left after 4L layers, on a
side of L, is the same for all sizes, and its curves cross there.
"""

import argparse
from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import plot

ENTROPY = "entropy@1"
# For each number of dimensions: the sides, and the rates of measurement.
STUDIES = {
    1: ([16, 32, 64, 128], np.linspace(0.145, 0.175, 13)),
    2: ([12, 16, 20, 24], np.linspace(0.287, 0.317, 11)),
}


def circuit(key: jax.Array, qubits: int, p: float, dimensions: int) -> js.MixedState:
    side = round(qubits ** (1 / dimensions))
    start = js.MixedState.maximally_mixed(qubits)
    return js.circuits.monitored(key, (side,) * dimensions, 4 * side, p, initial=start)


def report(results: js.ensembles.Results, dimensions: int) -> str:
    """A collapse is in terms of the qubits, so its exponent is ν times the dimensions."""
    whole, lines = js.ensembles.collapse(results, ENTROPY), []
    for fit in filter(None, [whole, whole.without_smallest]):
        nu, error = fit.nu / dimensions, fit.nu_error / dimensions
        critical = f"{fit.critical:.4f} ± {fit.critical_error:.4f}"
        lines.append(f"p_c = {critical}, nu = {nu:.2f} ± {error:.2f}")
        print(f"D = {dimensions}, qubits {fit.qubits}: {lines[-1]}, quality {fit.quality:.2g}")
    return lines[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="at each point")
    parser.add_argument("--out", type=Path, default=Path("runs/purification"), metavar="DIR")
    options = parser.parse_args()

    figure = Figure(figsize=(10.5, 7.4), layout="constrained")
    for (dimensions, (sides, rates)), row in zip(
        STUDIES.items(), figure.subplots(2, 2), strict=True
    ):
        results = js.ensembles.run(
            circuit,
            ENTROPY,
            qubits=[side**dimensions for side in sides],
            parameters={"p": rates.round(4), "dimensions": dimensions},
            samples=options.samples,
            out=options.out / f"{dimensions}d",
            progress=True,
        )
        plot.sweep(results, ENTROPY, "p", row[0]).set(title=f"D = {dimensions}", yscale="log")
        plot.collapse(results, ENTROPY, "p", row[1]).set(title=report(results, dimensions))
        row[1].locator_params(axis="x", nbins=6)
    figure.savefig(options.out / "purification.png", dpi=100)


if __name__ == "__main__":
    main()
