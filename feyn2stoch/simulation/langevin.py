"""`feyn2stoch simulate`: a correlation from the Langevin equation itself, with honest errors.

The walkers are independent, so the spread of their own time averages is an error bar that holds
whatever the autocorrelation. Each walker has a twin that takes double steps with the same noise.
Their difference measures the step error, and the step shrinks until that is below the bar.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import ceil

import numpy as np

from feyn2stoch.calculator.results import Series, Sums
from feyn2stoch.calculator.series import COUPLING, ROUTES_WANTED, solve
from feyn2stoch.choices.options import JOBS, SCHEDULER, UP_TO_ORDER
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.finite.lattice import Lattice
from feyn2stoch.models.finite.model import Finite
from feyn2stoch.models.finite.sites import Sites
from feyn2stoch.models.options import AT, SEED
from feyn2stoch.models.point.model import Point
from feyn2stoch.models.point.times import Transient
from feyn2stoch.models.problem import Couplings, Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.options import Given
from feyn2stoch.simulation.action import Action
from feyn2stoch.simulation.counterterms import bare_couplings
from feyn2stoch.simulation.curves import SeriesInTime
from feyn2stoch.simulation.fields import as_one_field, layout_of
from feyn2stoch.simulation.options import WALKERS
from feyn2stoch.simulation.results import Simulation
from feyn2stoch.simulation.walkers import Walkers

_NEEDS_NUMBERS = "simulate needs numbers for --mass2 and --times. With --start, give --times too."
_RETRIES = 8
_RESPONSE_RESOLUTION = 3e-4  # a nearly free response has no noise to hide the step error in
_SAME = 1e-6  # a smaller relative difference is rounding
_EARLY_ERRORS = 2.5  # one settled run in 80 is then lengthened for nothing
_DRIFT_ERRORS = 3.5  # two halves of a settled run differ by more once in 2,000 runs
_STEP_MARGIN, _MOST_REFINEMENT = 1.3, 4  # in shrinking the step

# By default a run takes a second or two.
_SITES_OF_ALL_WALKERS = 40_000
_FEWEST_WALKERS, _MOST_WALKERS = 128, 8000
_MORE_FROM_A_START = 8  # a walker then gives one value, and no average over time


def run_simulation(given: Given) -> Simulation:
    problem = read_problem(given)
    if COUPLING not in given and problem.coupling_names:
        raise InputError("simulate needs a coupling, as in --coupling 0.1.")
    couplings = problem.couplings(given[COUPLING]) if COUPLING in given else {}
    sites, at = _field(problem)
    no_series = problem.model.why_no_series()
    action, layout = _action(problem, couplings, sites), layout_of(problem, sites.count, at)
    sites = action.sites
    action.check_bounded()
    count = given.get(WALKERS) or _usual_walkers(problem, sites)
    limits.check_limit(WALKERS.flag, count, limits.WALKERS // (sites.count * action.components))
    run = Walkers(problem, action, layout, walkers=count, seed=given[SEED])
    run.check_duration()
    if no_series:
        given.pass_over("there is no series", UP_TO_ORDER, ROUTES_WANTED, JOBS, SCHEDULER)
        series = _without_terms(problem, couplings)
    else:
        given.pass_over("the walkers run on one core, and only the series on more", JOBS, SCHEDULER)
        series = solve(problem, given.get(ROUTES_WANTED), couplings=couplings)
    well = action.other_well() if problem.dynamics.start is None else None
    resolution = _RESPONSE_RESOLUTION if problem.dynamics.response else 0
    result = _until_settled(run, series, walkers=count, well=well, resolution=resolution)
    places = [",".join(place) for place in given.get(AT) or ()]
    return replace(result, _in_time=SeriesInTime(problem, couplings, places))


def _action(problem: Problem, couplings: Couplings, sites: Sites) -> Action:
    renormalize = problem.selection.rules.renormalize
    if problem.has_one_field:
        by_valence = problem.in_action(couplings)
        if isinstance(sites, Lattice) and renormalize:
            if problem.model.why_no_series() or sites.stiffness != 1:
                raise InputError(
                    "--renormalize takes its counterterms from a positive --mass2, "
                    "and the usual gradient."
                )
            by_valence = bare_couplings(sites, by_valence, problem.selection)
        return Action(sites, by_valence, _components(problem))
    if renormalize or problem.selection.rules.components is not None:
        raise InputError(
            "simulate has --renormalize and --components only for one field, expanded about 0."
        )
    if isinstance(sites, Lattice):
        laplacian = Lattice.periodic(sites.shape, Fraction(0)).matrix
    else:
        laplacian = (
            (sites.whole or sites).matrix
            if isinstance(problem.model.core, Finite)
            else np.zeros((1, 1))
        )
    whole = as_one_field(problem, couplings, laplacian)
    return Action(whole, dict.fromkeys(whole.kernels, Fraction(1)), components=1)


def _without_terms(problem: Problem, couplings: Couplings) -> Series:
    sums = Sums(couplings, partial=(), borel_pade=None)
    remark = "A is not positive, so there is no series beside the simulation."
    names, rules = problem.coupling_names, problem.selection.rules
    return Series(problem.quantity, problem.description, (), sums, (remark,), names, {}, rules)


def _components(problem: Problem) -> int:
    components = problem.selection.rules.components
    if components is None:
        return 1
    if not isinstance(components, int) or components < 1:
        raise InputError("simulate needs whole --components from 1. Use `series` for others.")
    return components


def _until_settled(
    run: Walkers, series: Series, *, walkers: int, well: Reals | None, resolution: float
) -> Simulation:
    """Shorten the steps and lengthen the run as long as either shows, and as time allows.

    The error is at least the relative `resolution`.
    """
    result, doubt = None, ""
    for _ in range(_RETRIES):
        fine, coarse, in_time = run.measure()
        if not (np.isfinite(fine).all() and np.isfinite(coarse).all()):
            run.substeps *= 2
            continue
        mean, error = _mean_and_error(run.averaged(fine))
        error = max(error, resolution * abs(mean))
        difference, spread = _mean_and_error(run.averaged(coarse - fine))
        step_error = (abs(difference) + spread) / 3  # the error of a second-order rule falls 4-fold
        way = tuple((float(run.interval * i), *_mean_and_error(row)) for i, row in enumerate(fine))
        curve = tuple((time, *_mean_and_error(values)) for time, values in in_time)
        result = Simulation(mean, error, run.step, step_error, walkers, series, way, curve=curve)
        if run.burn_in and (doubt := _why_unsettled(run, fine, well)):
            run.slow_down()
        elif step_error > error / 2:
            doubt = "the steps are still too long"
            run.substeps = ceil(
                run.substeps * min(_MOST_REFINEMENT, _STEP_MARGIN * (2 * step_error / error) ** 0.5)
            )
        else:
            return result
        if not run.is_affordable():
            break
    if result is None:
        raise InputError("the walkers run away, however short their steps. Try a smaller coupling.")
    warning = f"The run has not settled: {doubt}. The mean may be off by more than its error."
    return replace(result, series=replace(series, notes=(*series.notes, warning)), settled=False)


def _why_unsettled(run: Walkers, values: Reals, well: Reals | None) -> str:
    """What is left of the start falls off exponentially. If it is hidden in the noise halfway
    through the burn-in, then far less is left at its end.
    """
    means = values[run.burn_in :].mean(axis=0)
    early = values[run.burn_in // 2 : run.burn_in].mean(axis=0)
    first, second = (half.mean(axis=0) for half in np.array_split(values[run.burn_in :], 2))
    if _differ(early, means, _EARLY_ERRORS) or _differ(first, second, _DRIFT_ERRORS):
        return "the mean still drifts"
    if well is not None and _differ(
        run.measure(well)[0][run.burn_in :].mean(axis=0), means, _DRIFT_ERRORS
    ):
        return "walkers that start in another well of the action give another mean"
    return ""


def _differ(first: Reals, second: Reals, errors: float) -> bool:
    difference, error = _mean_and_error(first - second)
    return abs(difference) > errors * error + _SAME * float(np.abs(first).mean())


def _usual_walkers(problem: Problem, sites: Sites) -> int:
    count = min(max(_SITES_OF_ALL_WALKERS // sites.count, _FEWEST_WALKERS), _MOST_WALKERS)
    return count if problem.dynamics.start is None else count * _MORE_FROM_A_START


def _field(problem: Problem) -> tuple[Sites, list[int]]:
    model, selection, dynamics = problem.model.core, problem.selection, problem.dynamics
    if dynamics.frequency is not None:
        raise InputError("simulate measures in time. Give --times, or use `series`.")
    if None in dynamics.times:
        raise InputError(_NEEDS_NUMBERS)
    if dynamics.response and dynamics.numeric_times[0] <= dynamics.numeric_times[1]:
        raise InputError("a response follows its force. Give the first leg the later time.")
    is_chosen = selection.filtered or selection.given or selection.content is not None
    in_loops = selection.loops is not None and selection.expansion is not None
    if in_loops and selection.filters.connected and selection.legs > 3:
        raise InputError("simulate measures cumulants of up to three legs. Use --observable.")
    if selection.rules.action is not None and (symbols := selection.rules.action.parameters):
        raise InputError(f"simulate needs numbers. Give {symbols[0]} its value with --set.")
    if (
        problem.vacuum
        or is_chosen
        or (selection.filters.connected and not (dynamics.response or in_loops))
    ):
        raise InputError(
            "a simulation has no diagrams to choose among, and needs a leg. Use `series` for that."
        )
    if isinstance(model, Finite):
        return model.sites, model.at
    if not isinstance(model, Point | Transient):
        raise InputError("simulate takes --model point, lattice, or a file.")
    if getattr(model.mass2, "free_symbols", None):
        raise InputError(_NEEDS_NUMBERS)
    mass2 = model.mass2 if isinstance(model.mass2, Fraction) else Fraction(float(model.mass2))
    if problem.has_one_field and (action := selection.rules.action) is not None:
        mass2 = Fraction(float(action.mass.get((0, 0), 0)))
    return Sites("point", 1, {(0, 0): mass2}), [0] * selection.legs


def _mean_and_error(values: Reals) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / len(values) ** 0.5)
