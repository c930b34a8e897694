"""Beta with its zero, and each estimate against the number of loops."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feyn2stoch.calculator.critical.results import ESTIMATES, Estimate, Exponents, course_of

_LABELS = {
    "fixed_point": "$u^*$",
    "eta": r"$\eta$",
    "nu": r"$\nu$",
    "omega": r"$\omega$",
    "z": "$z$",
}
_COLOURS = ("#1f4e9c", "#c02a2a", "#2a8c4a", "#d98c00", "#7a3e9d", "#555555")
_MARKERS = "osD^v"
_FRAME = 3  # errors around the last estimates. The first bars are far longer, and leave the frame.
_APART = 0.3  # of a loop, over which the models' points are spread


def flow_plot(result: Exponents) -> Figure:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    first, *others = figure.subplots(2, 3).flat
    figure.suptitle(f"O(N) in d = {float(result.dim):g}, to {result.loops} loops", fontsize=10)
    first.axhline(0, color="black", linewidth=0.6)
    first.set(xlabel="$u$", ylabel=r"$\beta(u)$")
    for place, model in enumerate(result.models):
        colour, marker = _COLOURS[place % len(_COLOURS)], _MARKERS[place % len(_MARKERS)]
        by_loops, curve = course_of(model)
        u, beta, error = np.array(curve).T
        first.plot(u, beta, color=colour, linewidth=1, label=f"N = {model.components}")
        first.fill_between(u, beta - error, beta + error, color=colour, alpha=0.15, linewidth=0)
        if model.estimates:
            first.plot(model.estimates["fixed_point"].value, 0, marker, color=colour, markersize=4)
        offset = _APART * ((place + 0.5) / len(result.models) - 0.5)
        for axes, name in zip(others, ESTIMATES):
            found = {n + offset: at[name] for n, at in by_loops.items() if at}
            values, errors = [e.value for e in found.values()], [e.error for e in found.values()]
            axes.errorbar(
                list(found), values, errors, fmt=marker, color=colour, markersize=3, linewidth=1
            )
            axes.set(xlabel="loops", ylabel=_LABELS[name], xlim=(1.5, result.loops + 0.5))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes, name in zip(others, ESTIMATES):
        _frame_the_last(axes, [m.estimates[name] for m in result.models if m.estimates])
    first.legend(frameon=False, fontsize=8)
    for axes in (first, *others):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _frame_the_last(axes: Axes, last: list[Estimate]) -> None:
    if last:
        low, high = axes.get_ylim()
        low = max(low, min(e.value - _FRAME * e.error for e in last))
        axes.set_ylim(low, min(high, max(e.value + _FRAME * e.error for e in last)))
