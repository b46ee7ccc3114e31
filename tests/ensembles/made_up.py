"""Results with values that a test chooses."""

from fractions import Fraction

import numpy as np

from jaxstab.ensembles import Distribution, Results


def distribution(numbers, signs=None, unit=Fraction(1), point=None):
    """The values `unit` × log2 Z, or without `signs` those of a measure that has no Z."""
    per_bit = None if signs is None else unit
    found = Distribution(measure="m", point=point or {}, party_sizes=[1], _per_bit=per_bit)
    found._add(numbers, np.ones(len(numbers)) if signs is None else signs, unit)
    return found


def results(distributions, family=None):
    for found in distributions:
        found._family = family
    sweep = {
        name: sorted({d.point[name] for d in distributions}) for name in distributions[0].point
    }
    settings = {"source": "function", "seed": 0, "random_parties": False, "sweep": sweep}
    samples = max(found.samples for found in distributions)
    return Results(settings | {"measures": {"m": "made up"}}, samples, distributions)


def scaling(
    rng, critical, nu, sizes=(16, 32, 64), samples=2000, drift=0.0, shared=False, exponent=0
):
    """Counts whose mean is a function of (p - critical) V^(1/nu), shaped as that of I3 is.

    That mean also grows as V^exponent.
    With `shared`, each sample keeps the events that it has at larger p, as if it had one key.
    """
    grid = np.linspace(0.1, 0.22, 13)

    def curve(size):
        means = np.logaddexp(0, -5 * (grid - critical) * size ** (1 / nu)) * (1 + drift / size)
        means = means * (size / sizes[0]) ** exponent
        rates = -np.diff(means, append=0) if shared else means
        counts = rng.poisson(0.6 * rates[:, None], (len(grid), samples))
        for p, drawn in zip(grid, counts[::-1].cumsum(0)[::-1] if shared else counts, strict=True):
            yield distribution(-drawn, point={"qubits": size, "p": float(p)})

    return results([found for size in sizes for found in curve(size)], "i3")


def transition(rng, critical, sizes=(16, 32, 64)):
    """Noisy curves that all pass through `critical`, and merge again at large p."""

    def at(size, p):
        mean = np.exp(-(p - critical) * size)
        return distribution(-rng.poisson(mean, 2000), point={"qubits": size, "p": p})

    grid = np.linspace(0.1, 0.5, 41).tolist()
    return results([at(size, p) for size in sizes for p in grid], "i3")
