"""The flow of one or two couplings at one loop, with its real fixed points.

Each coupling is in units of ε to its loop weight. That flow is the same for all small ε.
"""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from feyn2stoch.calculator.critical.results import BetaTerm, Exponents, FlowData, flow_data_of
from feyn2stoch.notation.printing import as_latex
from feyn2stoch.notation.typesetting import field_latex
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError

_MARGIN = 0.3  # around the fixed points, as a part of their extent
_LINES, _STABLE = "#1f4e9c", "#c02a2a"
_GRID = 120


def flow_lines(result: Exponents) -> Figure:
    data = flow_data_of(result)
    if data is None:
        raise InputError("this equation has only its power counting, and no flow to draw.")
    names = list(data.beta)
    if len(names) > 2:
        raise InputError(f"a picture shows the flow of one or two couplings, not of {len(names)}.")
    betas = [_at_one_loop(terms, names) for terms in data.beta.values()]
    weights = list(data.loop_weights.values())
    points = [([0.0] * len(names), False)]
    points += [
        (
            [np.real(r[int(n)]) for r, n in zip(model.couplings.values(), weights)],
            bool(model.stable),
        )
        for model in result.models
        if model.real and model.couplings
    ]
    grids = _grids(np.array([place for place, _ in points]), betas)
    for number in (n for n, weight in enumerate(weights) if not weight):  # beta has poles below 0
        if all(place[number] >= 0 for place, _ in points):
            grids[number] = np.linspace(grids[number][-1] / 1000, grids[number][-1], _GRID)
    labels = [_over(_meaning(name, data), weight) for name, weight in zip(names, weights)]

    figure = Figure(figsize=(3.4, 3.2 if names[1:] else 2.4), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    if names[1:]:
        x, y = np.meshgrid(*grids)
        across, up = (-beta([x, y]) for beta in betas)
        axes.streamplot(x, y, across, up, color=_LINES, linewidth=0.5, arrowsize=0.7, density=0.9)
        axes.set(xlabel=labels[0], ylabel=labels[1], xlim=grids[0][[0, -1]], ylim=grids[1][[0, -1]])
    else:
        _one_coupling(axes, grids[0], betas[0](grids))
        axes.set(xlabel=labels[0], ylabel=_over(r"\beta", weights[0] + 1))
    for place, is_stable in points:
        inside = _STABLE if is_stable else "white"
        axes.plot(
            *[*place, 0][:2], "o", color="black", markerfacecolor=inside, markersize=5, zorder=5
        )
    axes.set_title("Flow to long distances, at one loop", fontsize=10)
    return figure


def _meaning(name: str, data: FlowData) -> str:
    meaning = data.meanings.get(name)
    if meaning is None or meaning.is_Symbol:
        return field_latex(name)
    latex = as_latex(meaning)
    return rf"\left({latex}\right)" if "frac" in latex else latex


def _over(latex: str, power: sympy.Rational) -> str:
    """A label, over this power of ε."""
    units = {0: "", 1: r"/\sqrt{\varepsilon}", 2: r"/\varepsilon"}
    unit = units.get(2 * power, rf"/\varepsilon^{{{power}}}")
    return f"${latex}{unit}$"


def _at_one_loop(
    terms: Sequence[BetaTerm], names: Sequence[str]
) -> Callable[[Sequence[Reals]], Reals]:
    """At ε = 1. It is a ratio of polynomials."""
    formula = sympy.Add(*(term.coefficient * term.monomial for term in terms if term.loops <= 1))
    parts = sympy.fraction(sympy.together(formula.subs(sympy.Symbol("epsilon"), 1)))
    top, bottom = (sympy.Poly(part, *map(sympy.Symbol, names)).terms() for part in parts)
    if not all(c.is_real for _, c in (*top, *bottom)):
        raise InputError("a picture of the flow needs real numbers for all but the couplings.")

    def beta(couplings: Sequence[Reals]) -> Reals:
        above, below = (
            sum(float(c) * prod(g**n for g, n in zip(couplings, ns)) for ns, c in part)
            for part in (top, bottom)
        )
        return np.asarray(above / below)

    return beta


def _grids(points: Reals, betas: Sequence[Callable[[Sequence[Reals]], Reals]]) -> list[Reals]:
    """If only the free point is real, they reach to where the loop is as large as ε."""
    extents = np.ptp(points, axis=0)
    if not extents.any():
        sizes = np.geomspace(1e-6, 1e9, 200)
        loops = sum(np.abs(beta([sizes] * len(betas))) for beta in betas) / sizes
        extents += 3 * sizes[np.argmax(loops > 2 * loops[0])]
    extents[extents == 0] = extents.max()
    lows, highs = points.min(axis=0) - _MARGIN * extents, points.max(axis=0) + _MARGIN * extents
    return [np.linspace(low, high, _GRID) for low, high in zip(lows, highs)]


def _one_coupling(axes: Axes, couplings: Reals, beta: Reals) -> None:
    axes.axhline(0, color="black", linewidth=0.6)
    axes.plot(couplings, beta, color=_LINES, linewidth=1)
    for place in range(_GRID // 16, _GRID, _GRID // 8):
        axes.plot(couplings[place], 0, "<" if beta[place] > 0 else ">", color="black", markersize=3)
