"""Pictures of an ensemble's results."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from jaxstab import ensembles
from jaxstab.base.checks import require_type
from jaxstab.ensembles import Distribution, Results
from jaxstab.ensembles.results import describe_point
from jaxstab.ensembles.scaling.curves import Curve, Means, list_curves, name_measure
from jaxstab.ensembles.scaling.fit import Collapse, Fitted, divided
from jaxstab.ensembles.scaling.meetings import compare_sizes, transition
from jaxstab.ensembles.sources import circuits
from jaxstab.ensembles.sources.monitored import count_times
from jaxstab.errors import InputError
from jaxstab.plot import style
from jaxstab.plot.style import given_or_new

_MAX_LEGEND = 10


def distribution(found: Distribution, axes: Axes | None = None) -> Axes:
    """The share of samples at each value, and over it the exact distribution if that is known.

    `found` is one Distribution of a run. It draws on `axes`, or on new ones, and returns those
    axes.

    >>> results = js.ensembles.run("uniform", ["ghz", "entropy"], qubits=3)
    >>> plot.distribution(results.distribution("entropy")).get_xlabel()
    '$S_A$'
    """
    require_type(found, Distribution, "the distribution")
    if found.shape:
        raise InputError(f"{found.measure!r} gives an array; index one entry, or use plot.profile")
    axes, size = given_or_new(axes), max(1, found.samples)
    values = np.array(list(found.counts), float)
    shares = np.array(list(found.counts.values())) / size
    width = 0.8 * (np.diff(values).min() if len(values) > 1 else 1)
    errors = np.sqrt(shares * (1 - shares) / size)
    axes.bar(values, shares, width, yerr=errors, color="#7fb0d3", label=f"{found.samples} samples")
    if found.exact_probabilities:
        seen = {s: chance for s, chance in found.exact_probabilities.items() if chance > 0.1 / size}
        axes.plot(list(seen), list(seen.values()), "D", color="#c1432e", label="exact", zorder=3)
    # Rare values would not show on a linear scale.
    if shares.min(initial=1) < 0.01:
        axes.set(yscale="log", ylim=(min(shares.min(), 10 / size) / 20, 5))
    else:
        # This leaves room for the legend.
        axes.margins(y=0.3)
    if (values % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel=style.measure_label(found.measure), ylabel="share of samples")
    axes.legend(frameon=False, title=_left_out([found]))
    return axes


def sweep(results: Means, measure: str | None, parameter: str, axes: Axes | None = None) -> Axes:
    """Means and standard errors against `parameter`, with a curve for each value of the others.

    `measure` is one of those in `results`, a run or a table. It draws on `axes`, or on new ones,
    and returns those axes.
    """
    curves = list_curves(results, measure, parameter)
    return _draw_sweep(curves, _mean_label(results, measure), parameter, given_or_new(axes))


def _draw_sweep(curves: list[Curve], label: str, parameter: str, axes: Axes) -> Axes:
    _draw_curves(curves, axes)
    exact = [(d.point[parameter], d.exact_mean) for c in curves for d in c.distributions]
    if known := [pair for pair in exact if pair[1] is not None]:
        axes.plot(*zip(*known, strict=True), "x", color="#c1432e", label="exact", zorder=3)
    if curves[0].values.dtype.kind == "i":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=style.parameter_label(parameter), ylabel=label)
    _add_legend(axes, [found for curve in curves for found in curve.distributions])
    return axes


def profile(results: Results, measure: str | None = None, axes: Axes | None = None) -> Axes:
    """The means of a measure that gives an array, along its last axis, in bands of one error.

    There is a curve for each point of the run `results`, and for each index of the other axes.
    `measure` is needed only among several. It draws on `axes`, or on new ones, and returns those.

    >>> results = js.ensembles.run("uniform", "entropy-profile", qubits=3)
    >>> plot.profile(results).get_xlabel()
    'qubits in the region, $k$'
    """
    require_type(results, Results, "results")
    group = results._select(measure := name_measure(results, measure), {})
    if not all(found.shape for found in group):
        raise InputError(f"{measure!r} gives no array; use plot.sweep or plot.distribution")
    axes, is_profile = given_or_new(axes), group[0]._family == "entropy-profile"
    curves, exact, names = [], [], group[0]._entry_names
    for found in group:
        time, times = _find_times(results, found)
        shows_time = time != "index" and len(found.shape) == 1
        places = times if shows_time else np.arange(found.shape[-1])
        means, errors = found.mean, found.standard_error
        for index in np.ndindex(found.shape[:-1]):
            fixed = {name: found.point[name] for name in results._swept()}
            if index:
                fixed |= {time: int(times[index[0]])}
                fixed |= {"then": index[1:]} if index[1:] else {}
            curves.append(Curve(fixed, places, means[index], errors[index], []))
        exact += [] if found.exact_mean is None else [(places, found.exact_mean)]
    for curve, colour, label in _styled(curves):
        if names:
            # Named entries lie on no line.
            axes.errorbar(
                curve.values,
                curve.means,
                curve.errors,
                marker="o",
                linestyle="none",
                color=colour,
                markersize=4,
                capsize=2,
                label=label,
            )
            continue
        axes.plot(curve.values, curve.means, color=colour, linewidth=1.2, label=label)
        band = curve.means - curve.errors, curve.means + curve.errors
        axes.fill_between(curve.values, *band, color=colour, alpha=0.3, linewidth=0)
    if exact:
        axes.plot(*np.hstack(exact), "x", color="#c1432e", markersize=4, label="exact", zorder=3)
    along = "qubits in the region, $k$" if is_profile else time if shows_time else "index"
    axes.set(xlabel=along, ylabel=style.measure_label(measure, True))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if names:
        axes.set_xticks(range(len(names)), names, rotation=30, horizontalalignment="right")
        axes.set(xlabel="")
    _add_legend(axes, [entry for found in group for _, entry in found._each_entry()])
    return axes


def _find_times(results: Results, found: Distribution) -> tuple[str, NDArray[np.integer]]:
    """What the first axis of a measure counts, and its values.

    In a time series that is time, unless a user's function has made something else of it.
    """
    source, places = results.settings["source"].split()[0], np.arange(found.shape[0])
    every = found.point.get("every")
    if isinstance(every, int) and source == "monitored" and len(places) == count_times(found.point):
        return "depth", every * places
    if isinstance(every, int) and source == circuits.NAME and found._family:
        return "TICK", every * (places + 1)
    return "index", places


def crossings(
    results: Means, measure: str | None = None, parameter: str = "p", axes: Axes | None = None
) -> Axes:
    """A sweep, close up on where the curves of successive sizes cross, with the last marked.

    `results`, `measure` and `parameter` are as for `ensembles.crossings`. It draws on `axes`, or on
    new ones, and returns those axes.
    """
    curves = list_curves(results, measure, parameter)
    found = compare_sizes(curves, parameter).crossings
    axes = _draw_sweep(curves, _mean_label(results, measure), parameter, given_or_new(axes))
    if not found:
        axes.set_title("no clear crossing", fontsize="medium")
        return axes
    (small, large), value, error, _ = max(found, key=lambda crossing: crossing.qubits)
    axes.axvspan(value - error, value + error, color="0.85", zorder=0)
    axes.axvline(value, color="0.4", linewidth=0.8)
    estimate = _with_error(value, error)
    title = f"{small} and {large} qubits: {parameter} = {estimate}"
    axes.set_title(style.literal(title), fontsize="medium")

    values = np.unique(np.concatenate([curve.values for curve in curves]))
    after = int(np.searchsorted(values, value))
    near = values[max(0, after - 3) : after + 3]
    bars = [
        (c.means + side * c.errors)[np.isin(c.values, near)] for c in curves for side in (-1, 1)
    ]
    axes.set(xlim=_span(near), ylim=_span(np.concatenate(bars)))
    return axes


def collapse(
    results: Means,
    measure: str | None = None,
    parameter: str = "p",
    axes: Axes | None = None,
    exponent: float | str = 0,
) -> Axes:
    """The means over V^exponent against (p - p_c) V^(1/ν), from `ensembles.collapse`.

    The points that the fit leaves out are drawn too, where they are near. They lie on grey.

    `results`, `measure`, `parameter` and `exponent` are as for `ensembles.collapse`. It draws on
    `axes`, or on new ones, and returns those axes.
    """
    results = list(results) if isinstance(results, Iterator) else results
    fit = ensembles.collapse(results, measure, parameter, exponent)
    return _draw_collapse(results, measure, parameter, fit, given_or_new(axes))


def _draw_collapse(
    results: Means, measure: str | None, parameter: str, fit: Collapse, axes: Axes
) -> Axes:
    curves = [
        divided(curve, fit.exponent)._replace(
            values=fit.scaled(curve.values, curve.fixed["qubits"])
        )
        for curve in list_curves(results, measure, parameter)
    ]
    _draw_curves(curves, axes, joined=False)
    low, high = fit.window
    left, right = low - (margin := (high - low) / 5), high + margin
    for span in [(left, low - margin / 10), (high + margin / 10, right)]:
        axes.axvspan(*span, color="0.93", linewidth=0, zorder=0)
    shown = [c.means[(left < c.values) & (c.values < right)] for c in curves]
    axes.set(xlim=(left, right), ylim=_span(np.concatenate(shown)))
    p = style.parameter_symbol(parameter)
    label = _mean_label(results, measure)
    if fit.exponent_error:
        label += " / $V^x$"
    elif fit.exponent:
        label += f" / $V^{{{fit.exponent:.3g}}}$"
    axes.set(xlabel=rf"$({p} - {p}_c)\,V^{{1/\nu}}$", ylabel=label)
    critical, nu = _with_error(fit.critical, fit.critical_error), _with_error(fit.nu, fit.nu_error)
    axes.set_title(rf"${p}_c$ = {critical},  $\nu$ = {nu}", fontsize="medium")
    note = rf"$\chi^2$ / d.o.f. = {fit.chi_squared:.1f}"
    if fit.exponent_error:
        note = f"$x$ = {_with_error(fit.exponent, fit.exponent_error)}\n{note}"
    axes.legend(frameon=False, fontsize="small", title=note, title_fontsize="small")
    return axes


def overview(results: Results) -> Figure:
    """A panel for each measure, much as `jaxstab report --plot` draws. Save it with `savefig`.

    One point gives distributions, and a sweep gives means against its longest parameter. A measure
    that gives an array is drawn as by `profile`.

    `results` is a run, and the result is a Matplotlib figure.
    """
    require_type(results, Results, "results")
    return draw_overview(results, [])


def draw_overview(results: Results, fits: list[Fitted]) -> Figure:
    """With a panel for each collapse too."""
    swept, values = results._swept(), results.settings["sweep"]
    # Sizes make the curves, if anything else can be the axis.
    along = max(swept, key=lambda name: (name != "qubits", len(values[name])), default=None)
    panels: list[tuple[Any, ...]] = []
    for measure in results.settings["measures"]:
        if results._select(measure, {})[0].shape:
            panels.append((profile, results, measure))
            continue
        if along is None:
            panels.append((distribution, results.distribution(measure)))
            continue
        panels.append((sweep, results, measure, along))
        if transition(results, measure).crossings:
            panels.append((crossings, results, measure, "p"))
        panels += [(_draw_collapse, results, *found) for found in fits if found.measure == measure]

    columns = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(max(6, 4.4 * columns), 3.3 * rows + 0.4), layout="constrained")
    for place, (draw, *arguments) in enumerate(panels, 1):
        draw(*arguments, axes=figure.add_subplot(rows, columns, place))
    unfinished = any(found.samples < results.samples for found in results.distributions)
    figure.suptitle(style.literal(results._describe()) + ", unfinished" * unfinished)
    return figure


def _mean_label(results: Means, measure: str | None) -> str:
    if measure is None and not isinstance(results, Results):
        return "mean"
    return style.measure_label(name_measure(results, measure), True)


def _add_legend(axes: Axes, shown: list[Distribution]) -> None:
    if (note := _left_out(shown)) or axes.get_legend_handles_labels()[0]:
        axes.legend(*axes.get_legend_handles_labels(), frameon=False, title=note, fontsize="small")


def _styled(curves: list[Curve]) -> Iterator[tuple[Curve, Any, str | None]]:
    """Each with its colour, and with its label if the legend has room."""
    for k, (curve, colour) in enumerate(zip(curves, style.curve_colours(len(curves)), strict=True)):
        is_labelled = curve.fixed and k % math.ceil(len(curves) / _MAX_LEGEND) == 0
        yield curve, colour, style.literal(describe_point(curve.fixed)) if is_labelled else None


def _draw_curves(curves: list[Curve], axes: Axes, joined: bool = True) -> None:
    for k, (curve, colour, label) in enumerate(_styled(curves)):
        axes.errorbar(
            curve.values,
            curve.means,
            curve.errors,
            color=colour,
            marker=style.MARKERS[k % len(style.MARKERS)],
            markersize=4,
            linestyle="solid" if joined else "none",
            linewidth=1,
            capsize=2,
            label=label,
        )


def _with_error(value: float, error: float) -> str:
    decimals = max(0, 1 - math.floor(math.log10(error))) if error else 4
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _span(values: Any) -> tuple[float, float]:
    low, high = np.nanmin(values), np.nanmax(values)
    return low - (high - low) / 20, high + (high - low) / 20


def _left_out(group: list[Distribution]) -> str | None:
    zero, negative = sum(d.zero for d in group), sum(d.negative for d in group)
    return f"not shown: {zero} with Z = 0, {negative} with Z < 0" if zero or negative else None
