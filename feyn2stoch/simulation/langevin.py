"""`feyn2stoch simulate`: a correlation from the Langevin equation itself, with honest errors.

The walkers are independent, so the spread of their own time averages is an error bar that holds
whatever the autocorrelation. Each walker has a twin that takes double steps with the same noise.
Their difference measures the step error, and the step shrinks until that is below the bar.
"""

from __future__ import annotations

from fractions import Fraction
from math import ceil

import numpy as np

from feyn2stoch.calculator.series import COUPLING, ROUTES_WANTED, solve
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.finite.model import Finite
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.options import SEED
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.point.times import Transient
from feyn2stoch.models.problem import Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given
from feyn2stoch.simulation.action import Action
from feyn2stoch.simulation.options import WALKERS
from feyn2stoch.simulation.results import Simulation
from feyn2stoch.simulation.walkers import Walkers

_RETRIES = 6
_DRIFT_ERRORS = 3.5  # two halves of a settled run differ by more once in 2,000 runs
_STEP_MARGIN, _MOST_REFINEMENT = 1.3, 4  # in shrinking the step

# By default a run takes a second or two.
_SITES_OF_ALL_WALKERS = 40_000
_FEWEST_WALKERS, _MOST_WALKERS = 128, 8000
_MORE_FROM_A_START = 8  # a walker then gives one value, and no average over time


def run_simulation(given: Given) -> Simulation:
    if COUPLING not in given:
        raise InputError("simulate needs a coupling, as in --coupling 0.1.")
    problem, coupling = read_problem(given), given[COUPLING]
    sites, at = _field(problem)
    action = Action(sites, problem.in_action(problem.couplings(coupling)))
    action.check_bounded()
    count = given.get(WALKERS) or _usual_walkers(problem, sites)
    limits.check_limit(WALKERS.flag, count, limits.WALKERS // sites.count)
    run = Walkers(problem, action, at, walkers=count, seed=given[SEED])
    run.check_duration()
    series = solve(problem, given.get(ROUTES_WANTED), coupling=coupling)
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
            run.substeps = ceil(
                run.substeps * min(_MOST_REFINEMENT, _STEP_MARGIN * (2 * step_error / error) ** 0.5)
            )
        elif abs(drift[0]) > _DRIFT_ERRORS * drift[1]:
            run.slow_down()
        else:
            return result
    raise InputError(
        "the walkers did not settle: they run away, or cross a barrier too rarely. Try a "
        "smaller coupling."
    )


def _usual_walkers(problem: Problem, sites: Sites) -> int:
    count = min(max(_SITES_OF_ALL_WALKERS // sites.count, _FEWEST_WALKERS), _MOST_WALKERS)
    return count if problem.start is None else count * _MORE_FROM_A_START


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
    if not isinstance(model, Point | Transient):
        raise InputError("simulate takes --model point, lattice, or a file.")
    if not isinstance(model.mass2, Fraction) or None in (problem.times or ()):
        raise InputError(
            "simulate needs numbers for --mass2 and --times. With --start, give --times too."
        )
    return Sites("point", 1, {(0, 0): model.mass2}), [0] * selection.legs


def _mean_and_error(values: Reals) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)
