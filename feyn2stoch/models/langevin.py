"""`feyn2stoch simulate`: a correlation from the Langevin equation itself, with honest errors.

The walkers are independent, so the spread of their own time averages is an error bar that holds
whatever the autocorrelation. Each walker has a twin that takes double steps with the same noise.
Their difference measures the step error, and the step shrinks until that is below the bar.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import ceil
from typing import Unpack

import numpy as np

from feyn2stoch.models.action import Action
from feyn2stoch.models.finite import Finite
from feyn2stoch.models.options import SeriesOptions, read_problem
from feyn2stoch.models.point import Point
from feyn2stoch.models.problem import Coupling, Problem
from feyn2stoch.models.results import Simulation
from feyn2stoch.models.series import solve
from feyn2stoch.models.sites import Reals, Sites
from feyn2stoch.models.walkers import Walkers
from feyn2stoch.notation.numbers import read_whole
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError

_RETRIES = 6


def simulate(
    *,
    coupling: Coupling,
    walkers: int | None = None,
    expansion: str | Iterable[str] | None = None,
    **options: Unpack[SeriesOptions],
) -> Simulation:
    """Estimate a correlation from the Langevin equation itself, and give its series beside it."""
    problem = read_problem(options)
    sites, at = _field(problem)
    action = Action(sites, problem.in_action(problem.couplings(coupling)))
    action.check_bounded()
    if walkers is None:
        walkers = min(max(40_000 // sites.count, 128), 8000) * (
            8 if problem.start is not None else 1
        )
    count = read_whole(walkers, "--walkers", limits.WALKERS // sites.count, least=16)
    run = Walkers(problem, action, at, count)
    run.check_duration()
    series = solve(problem, expansion, coupling=coupling)
    for _ in range(_RETRIES):
        fine, coarse = run.measure()
        if not (np.isfinite(fine).all() and np.isfinite(coarse).all()):
            run.substeps *= 2
            continue
        kept = slice(run.burn_in, None) if problem.start is None else slice(-1, None)
        mean, error = _mean_and_error(fine[kept].mean(axis=0))
        difference, spread = _mean_and_error((coarse - fine)[kept].mean(axis=0))
        step_error = (abs(difference) + spread) / 3  # the error of a second-order rule falls 4-fold
        halves = np.array_split(fine[kept], 2)
        drift = (
            _mean_and_error(halves[1].mean(axis=0) - halves[0].mean(axis=0))
            if len(halves[1])
            else (0, 0)
        )
        curve = [(float(run.interval * i), *_mean_and_error(row)) for i, row in enumerate(fine)]
        result = Simulation(mean, error, run.step, step_error, count, series, tuple(curve))
        if step_error > error / 2:
            run.substeps = ceil(run.substeps * min(4, 1.3 * (2 * step_error / error) ** 0.5))
        elif abs(drift[0]) > 3.5 * drift[1]:
            run.slow_down()
        else:
            return result
    raise InputError(
        "the walkers did not settle: they run away, or cross a barrier too rarely. Try a "
        "smaller coupling."
    )


def _field(problem: Problem) -> tuple[Sites, list[int]]:
    model, selection = problem.model, problem.selection
    if (
        problem.vacuum
        or selection.filtered
        or selection.filters.connected
        or selection.given
        or selection.content is not None
    ):
        raise InputError(
            "a simulation has no diagrams to choose among, and needs a leg. Use `series` for that."
        )
    if isinstance(model, Finite):
        return model.sites, model.at
    if not isinstance(model, Point):
        raise InputError("simulate takes --model point, lattice, or a file.")
    if not isinstance(model.mass2, Fraction) or None in (problem.times or ()):
        raise InputError(
            "simulate needs numbers for --mass2 and --times. With --start, give --times too."
        )
    return Sites("point", 1, {(0, 0): model.mass2}), [0] * selection.legs


def _mean_and_error(values: Reals) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)
