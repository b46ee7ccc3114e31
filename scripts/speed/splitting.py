"""Taking states apart, and what working on the core gains for lattices and loses for others."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

import jaxstab as js
from speed.tables import best_times, duration, missed_targets, print_head, print_row, timed

MOST_FOR_FIVE_REGIONS, MOST_FOR_UNIFORM_STATES = 5, 1.1


def four_and_five_regions(model: js.models.Model) -> list[js.Partition]:
    """Kitaev and Preskill's, with the lower half cut in two; or on a ring, equal arcs."""
    if len(model.size) == 1:
        size = len(model.coordinates)
        return [js.Partition.from_labels(np.arange(size) * q // size) for q in (4, 5)]
    four = model.kitaev_preskill()
    is_cut_off = (np.asarray(four.labels) == 2) & (model.coordinates[:, 0] > model.size[0] // 2)
    return [four, js.Partition.from_labels(np.where(is_cut_off, 4, four.labels))]


def report_lattices() -> None:
    print_head("Model", "Qubits", "Entangled", "Core", "Four regions", "Five regions", "Ratio")
    for name, side in [("toric_code", 200), ("x_cube", 6), ("x_cube", 16), ("happy", 4)]:
        model = getattr(js.models, name)(side)
        regions = four_and_five_regions(model)
        part = js.entangled_part(model.sparse, regions[1])
        sizes = len(model.coordinates), part[0].num_qubits, len(js.extract(*part).core)
        calls = (partial(js.genuine_multi_entropy, model.sparse, own, 4) for own in regions)
        four, five = best_times(5, *calls)
        times = duration(four), duration(five), f"{five / four:.3g}"
        print_row(f"`{name}({side})`", *(f"{size:,}" for size in sizes), *times)
        if name == "toric_code" and five > MOST_FOR_FIVE_REGIONS * four:
            missed_targets.append(
                f"five regions may take {MOST_FOR_FIVE_REGIONS} times as long as four"
            )


def report_against_whole(seed: int, rounds: int) -> None:
    """An engine that is asked for by name takes the whole entangled part."""
    key, rng = jax.random.key(seed), np.random.default_rng(seed)
    drawn = js.Invariant([rng.permutation(24) for _ in range(5)])
    third, fourth = (js.invariants.multi_entropy(n, 5) for n in (3, 4))
    toric = js.models.toric_code(40)
    cases = [("`toric_code(40)`, n = 4", toric.sparse, four_and_five_regions(toric)[1], fourth)]
    for count, size, name, invariant in [
        (1, 40, "n = 4", fourth),
        (1, 200, "n = 4", fourth),
        (16, 100, "n = 4", fourth),
        (1, 1000, "n = 3", third),
        (1, 1000, "24 random replicas", drawn),
        (64, 200, "24 random replicas", drawn),
    ]:
        problem = js.random_states(key, size, count), js.Partition.from_sizes([size // 5] * 5)
        cases.append((f"{count} uniform of {size:,} qubits, {name}", *problem, invariant))

    print_head("Five parties", "Whole", "`auto`", "Ratio")
    for name, *problem in cases:
        whole = partial(js.evaluate, *problem, js.choose_method(*problem).method)
        auto = partial(js.evaluate, *problem)
        if whole() != auto():
            raise SystemExit(f"the core gives another value for {name}")
        before, after = best_times(rounds, whole, auto)
        print_row(name, duration(before), duration(after), f"{after / before:.3g}")
        if after > MOST_FOR_UNIFORM_STATES * before:
            missed_targets.append(
                f"the attempt to split may cost a tenth, but cost more for {name}"
            )


def report_gates(seed: int) -> None:
    key = jax.random.key(seed)
    print_head("Work", "Time", "`to_stim`")

    def report(name: str, call: Callable[[], Any]) -> None:
        seconds, found = timed(call)
        gates = getattr(found, "gates", found)
        print_row(name, duration(seconds), duration(timed(gates.to_stim)[0]))

    for sizes in [(341, 341, 342), (32,) * 4, (256,) * 4, (256, 256, 256, 255)]:
        problem = js.random_states(key, sum(sizes)), js.Partition.from_sizes(sizes)
        name = f"`extract`, uniform, in parties of {', '.join(map(str, sizes))}"
        report(name, partial(js.extract, *problem))
    for name, side in [("toric_code", 40), ("x_cube", 12), ("haah_code", 12)]:
        model = getattr(js.models, name)(side)
        problem = model.state, model.kitaev_preskill()
        report(f"`extract`, `{name}({side})`, in four regions", partial(js.extract, *problem))
    for name, first in [("uniform", js.random_states(key, 500)), ("GHZ", js.models.ghz(500).state)]:
        second = js.circuits.apply(first, js.circuits.random_gates(key, 1, 500))
        call = partial(js.local_equivalence, first, second)
        report(f"`local_equivalence`, {name}, on 500 single qubits", call)


def report(seed: int, rounds: int) -> None:
    report_gates(seed)
    report_lattices()
    report_against_whole(seed, rounds)
