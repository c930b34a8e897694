"""Plots of a series' partial sums, and of a simulation's way to equilibrium."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feyn2stoch.calculator.results import Series, Sums
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.simulation.results import Simulation

_BLUE, _RED = "#1f4e9c", "#c02a2a"


def _axes(series: Series, sums: Sums, across: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.add_subplot()
    at = ", ".join(
        f"g{d if len(sums.coupling) > 1 else ''} = {float(g):g}" for d, g in sums.coupling.items()
    )
    axes.set_title(f"{series.description}; {at}", fontsize=9, parse_math=False, wrap=True)
    axes.set_xlabel(across)
    axes.set_ylabel(series.quantity, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _limits(axes: Axes, sums: Sums) -> None:
    if sums.borel_pade is not None:
        axes.axhline(
            sums.borel_pade,
            color=_RED,
            linestyle=(0, (4, 4)),
            linewidth=1.5,
            zorder=3,
            label="Borel–Padé",
        )
    if sums.borel_pade is not None and sums.borel_pade_error:
        frame = axes.get_ylim()
        low, high = sums.borel_pade - sums.borel_pade_error, sums.borel_pade + sums.borel_pade_error
        axes.axhspan(low, high, color=_RED, alpha=0.12, linewidth=0)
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
    partial = np.array([float(max(min(total, 1e300), -1e300)) for total in sums.partial])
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
    figure, axes = _axes(simulation.series, sums, "Langevin time from Φ = 0")
    axes.fill_between(times, means - errors, means + errors, color=_BLUE, alpha=0.25, linewidth=0)
    axes.plot(times, means, color=_BLUE, linewidth=1, label="mean over the walkers")
    axes.set_xlim(0, times[-1] or 1)
    _limits(axes, sums)
    return figure
