"""Fits the exponents of the projective Ising ring, and collapses its purification in t / V^z.

The ring is bond percolation, so p_c = 1/2, ν = 4/3 and z = 1. At p_c, <Z_i Z_j>² falls as the
distance to the power -2/3. So its sum over j, the Edwards-Anderson sum, grows as V^(1/3).
"""

import argparse
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxstab as js
from jaxstab import circuits, plot

SIZES, RATES = [16, 32, 64, 128], np.linspace(0.44, 0.56, 13).round(2)


def follow(key: jax.Array, start: js.MixedState, p: float, depth: int, every_step: bool) -> tuple:
    """Each step measures ZZ on each bond with probability p, and then X on each site with 1 - p."""
    bonds = np.roll(np.arange(start.num_qubits).repeat(2), -1)

    def step(state: js.MixedState, key: jax.Array) -> tuple:
        places, first, second = jax.random.split(key, 3)
        on_bonds, on_sites = jax.random.uniform(places, (2, start.num_qubits))
        state = circuits.measure(state, "ZZ", bonds, key=first, where=on_bonds < p).state
        state = circuits.measure(state, "X", key=second, where=on_sites >= p).state
        return state, state if every_step else None

    # With p in the key, the points are independent.
    own_key = jax.random.fold_in(key, jnp.float32(p).view("uint32"))
    return jax.lax.scan(step, start, jax.random.split(own_key, depth))


def steady_state(key: jax.Array, qubits: int, p: float) -> js.StabilizerState:
    return follow(key, circuits.apply(circuits.zeros(qubits), "H"), p, qubits, False)[0]


def purifying(key: jax.Array, qubits: int) -> js.MixedState:
    return follow(key, js.MixedState.maximally_mixed(qubits), 0.5, qubits, True)[1]


def edwards_anderson(state: js.StabilizerState, _: js.Partition) -> jax.Array:
    """Σ <Z_i Z_j>² / V, over all i and j."""
    pairs = np.stack(np.triu_indices(state.num_qubits, 1), -1).ravel()
    return 1 + 2 * js.expectation(state, "ZZ", pairs, renyi=2).sum() / state.num_qubits


def across_the_ring(state: js.StabilizerState, _: js.Partition) -> jax.Array:
    """The mean of <Z_i Z_j>² over opposite sites."""
    pairs = np.arange(state.num_qubits).reshape(2, -1).T.ravel()
    return js.expectation(state, "ZZ", pairs, renyi=2).mean()


def draw_times(results: js.ensembles.Results, axes: Axes) -> None:
    """z is fitted to the times at which one bit is left, for all sizes but the smallest."""
    curves = [found.mean for found in results.distributions]
    one_bit = [np.interp(-1, -means, 1 + np.arange(len(means))) for means in curves]
    z = np.polyfit(np.log(SIZES[1:]), np.log(one_bit[1:]), 1)[0]
    print(f"z = {z:.2f}")
    colours = plot.style.curve_colours(len(SIZES))
    for size, means, colour in zip(SIZES, curves, colours, strict=True):
        times = (1 + np.arange(size)) / size**z
        axes.loglog(times, means, ".", color=colour, label=f"qubits = {size}")
    axes.set(xlabel="$t / V^z$", ylabel="mean entropy", title=f"$p$ = 1/2,  $z$ = {z:.2f}")
    axes.legend(frameon=False, fontsize="small")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="at each point")
    parser.add_argument("--out", type=Path, default=Path("runs/ising"), metavar="DIR")
    options = parser.parse_args()
    shared = {"qubits": SIZES, "samples": options.samples, "progress": True}

    measures = {"Edwards-Anderson sum": edwards_anderson, "correlator": across_the_ring}
    out = options.out / "order"
    order = js.ensembles.run(steady_state, measures, parameters={"p": RATES}, out=out, **shared)
    for measure, known in zip(measures, (1 / 3, -2 / 3), strict=True):
        for exponent in ("fit", known):
            fit = js.ensembles.collapse(order, measure, exponent=exponent)
            print(
                f"{measure}: p_c = {fit.critical:.4f} ± {fit.critical_error:.4f}, "
                f"nu = {fit.nu:.2f} ± {fit.nu_error:.2f}, exponent = {fit.exponent:.3f} ± "
                f"{fit.exponent_error:.3f}, quality {fit.quality:.2g}"
            )
    times = js.ensembles.run(purifying, "entropy@1", out=options.out / "times", **shared)

    figure = Figure(figsize=(13, 4), layout="constrained")
    *panels, right = figure.subplots(1, 3)
    for measure, axes in zip(measures, panels, strict=True):
        plot.collapse(order, measure, axes=axes, exponent="fit")
    draw_times(times, right)
    figure.savefig(options.out / "ising.png", dpi=100)


if __name__ == "__main__":
    main()
