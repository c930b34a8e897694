"""Plots of a series' partial sums, and of a simulation's way to equilibrium."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MaxNLocator

from feyn2stoch.calculator.results import Series, Sums, coupling_names
from feyn2stoch.runtime.errors import InputError, plural
from feyn2stoch.simulation.results import Simulation, curve_of

_BLUE, _RED = "#1f4e9c", "#c02a2a"
_COLOURS = ("#888888", "#d98c00", "#2a8c4a", _BLUE, _RED)
_DASHES = (":", "-.", "--", "-", "-")
_TITLE_WIDTH = 80
_MOST_CURVES = len(_COLOURS)


def _axes(series: Series, sums: Sums, across: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.add_subplot()
    at = ", ".join(
        f"{coupling_names(series)[key]} = {float(g):g}" for key, g in sums.coupling.items()
    )
    title = fill(
        f"{series.description}; {at}".rstrip("; "), _TITLE_WIDTH
    )  # matplotlib's own wrap reads $
    axes.set_title(_in_the_font(title), fontsize=9, parse_math=False)
    axes.set_xlabel(across)
    axes.set_ylabel(_in_the_font(series.quantity), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _in_the_font(text: str) -> str:
    """A character that it lacks, as a file's name may have, shows its code."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return "".join(c if ord(c) in known or c == "\n" else f"U+{ord(c):04X}" for c in text)


def _limits(axes: Axes, sums: Sums) -> None:
    if sums.borel_pade is not None:
        resummed, error = sums.borel_pade.real, sums.borel_pade_error or 0
        dashes = (0, (4, 4))
        axes.axhline(resummed, color=_RED, linestyle=dashes, zorder=3, label="Borel–Padé")
        frame = axes.get_ylim()
        axes.axhspan(resummed - error, resummed + error, color=_RED, alpha=0.12, linewidth=0)
        axes.set_ylim(frame)
    if sums.exact is not None:
        axes.axhline(sums.exact, color="black", linewidth=0.8, label="exact")
    axes.legend(frameon=False)


def sums_plot(series: Series) -> Figure:
    """The frame holds the sums until they run away, and the later ones leave it."""
    sums = series.sums
    if sums is None or sums.borel_pade is None:
        raise InputError(
            "the plot shows the partial sums as numbers. Give --coupling, and no symbol."
        )
    if isinstance(sums.borel_pade, complex):
        raise InputError("the plot shows real sums, and these are complex. Choose a text format.")
    partial = np.array([float(max(min(total.real, 1e300), -1e300)) for total in sums.partial])
    distances = np.abs(partial - sums.borel_pade)
    near = distances <= 2.5 * (distances[:3].max() or 1)
    shown = min(len(partial), int(np.nonzero(near)[0].max()) + 4)
    figure, axes = _axes(series, sums, sums.by)
    if sums.partial_error:
        axes.errorbar(
            range(shown), partial[:shown], sums.partial_error[:shown], fmt="none", color=_BLUE
        )
    axes.plot(partial[:shown], "o-", color=_BLUE, markersize=4, linewidth=1, label="partial sums")
    values = [*partial[near], sums.borel_pade, *([] if sums.exact is None else [sums.exact])]
    margin = 0.15 * (max(values) - min(values)) or 1
    axes.set_ylim(min(values) - margin, max(values) + margin)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _limits(axes, sums)
    return figure


def relaxation_plot(simulation: Simulation) -> Figure:
    sums = simulation.series.sums
    assert sums is not None
    times, means, errors = np.array(simulation.relaxation).T
    figure, axes = _axes(simulation.series, sums, "Langevin time from the start")
    axes.fill_between(times, means - errors, means + errors, color=_BLUE, alpha=0.25, linewidth=0)
    axes.plot(times, means, color=_BLUE, linewidth=1, label="mean over the walkers")
    axes.set_xlim(0, times[-1] or 1)
    _limits(axes, sums)
    return figure


def curve_plot(simulation: Simulation) -> Figure:
    """The measured correlation, response or spectrum, under the series' partial sums."""
    sums = simulation.series.sums
    assert sums is not None
    times, means, errors = np.array(simulation.curve).T
    figure, axes = _axes(
        simulation.series, sums, "W" if curve_of(simulation).is_a_spectrum else "t"
    )
    axes.set_ylabel(curve_of(simulation).quantity, parse_math=False)
    axes.errorbar(times, means, errors, fmt="o", color="black", markersize=3, label="simulation")
    margin = 0.15 * np.ptp([*means + errors, *means - errors])
    axes.set_ylim((means - errors).min() - margin, (means + errors).max() + margin)
    if not simulation.series.terms:
        return figure
    grid, partial = curve_of(simulation).partial_sums(times[-1])
    orders = range(len(partial[0]))[-_MOST_CURVES:]
    for order, colour, dashes in zip(orders, _COLOURS, _DASHES):
        axes.plot(
            grid,
            [row[order] for row in partial],
            color=colour,
            linestyle=dashes,
            linewidth=1.2,
            label=f"to order {order}" if sums.by == "order" else f"to {plural(order, 'loop')}",
        )
    axes.legend(frameon=False)
    return figure
