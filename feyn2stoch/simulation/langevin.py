"""`feyn2stoch simulate`: a correlation from the Langevin equation itself, with honest errors.

The walkers are independent, so the spread of their own time averages is an error bar that holds
whatever the autocorrelation. Each walker has a twin that takes double steps with the same noise.
Their difference measures the step error, and the step shrinks until that is below the bar.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from feyn2stoch.calculator.reach import OutOfReach
from feyn2stoch.calculator.results import Series, Sums
from feyn2stoch.calculator.scans import (
    COUPLING,
    OF_THE_QUESTION,
    SCAN,
    Scan,
    ScanRange,
    at_one_value,
    blamed_on_the_value,
    scanned_couplings,
    sharing_work,
)
from feyn2stoch.calculator.series import ROUTES_WANTED, solve
from feyn2stoch.choices.options import JOBS, SCHEDULER, UP_TO_ORDER
from feyn2stoch.models.catalog import read_problem
from feyn2stoch.models.dynamics import FREQUENCY, TIMES
from feyn2stoch.models.options import SEED
from feyn2stoch.models.problem import Couplings, Problem
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.notes import notes_so_far, without_notes
from feyn2stoch.runtime.options import Given
from feyn2stoch.runtime.progress import tracked
from feyn2stoch.simulation.curves import SeriesInTime
from feyn2stoch.simulation.equations import FEWEST_ON_LATTICES, NEEDS_NUMBERS, motion_of
from feyn2stoch.simulation.fields import RealFields
from feyn2stoch.simulation.options import WALKERS
from feyn2stoch.simulation.results import Simulation
from feyn2stoch.simulation.scales import Scales
from feyn2stoch.simulation.walkers import Escape, Measurement, Walkers

_RETRIES, _ESCAPES = 9, 6
_RESPONSE_RESOLUTION = 3e-4  # a nearly free response has no noise to hide the step error in
_SAME = 1e-6  # a smaller relative difference is rounding
_EARLY_ERRORS = 2.5  # one settled run in 80 is then lengthened for nothing
_DRIFT_ERRORS = 3.5  # two halves of a settled run differ by more once in 2,000 runs
_IMAGINARY_ERRORS = 4.5
_RUNAWAY = 1000  # the growth of a typical walker from one half of the run to the other
_STEP_MARGIN, _MOST_REFINEMENT = 1.3, 4  # in shrinking the step

# By default a run takes a second or two.
_SITES_OF_ALL_WALKERS = 40_000
_FEWEST_WALKERS, _MOST_WALKERS = 128, 8000
_MORE_FROM_A_START = 8  # a walker then gives one value, and no average over time


def _read(given: Given) -> Problem:
    return read_problem(given, needs_a_series=False)


def run_simulation(given: Given) -> Simulation | Scan[Simulation]:
    if (scan := given.get(SCAN)) is None:
        return _at_one_coupling(given, [_read(given)])[0]
    with sharing_work(scan):
        return Scan(scan.name, scan.values, tuple(_scanned(given, scan)))


def _scanned(given: Given, scan: ScanRange) -> list[Simulation]:
    """All the times or frequencies come from one run. Any other value needs a run of its own."""
    if scan.name == "momentum":
        raise InputError("simulate measures at sites. For a scan over the momentum, use `series`.")
    if over_a_coupling := scanned_couplings(given, scan, _read):
        problem, couplings = over_a_coupling
        return [_simulated(given, [problem], each)[0] for each in tracked("The scan", couplings)]
    results, problems = [], []
    for value in tracked("The scan", scan.values):
        with blamed_on_the_value(scan, value):
            problems.append(_read(at_one_value(given, scan.name, value)))
            _check_question(problems[-1])
            if scan.name not in OF_THE_QUESTION:
                results += _at_one_coupling(given, problems[-1:])
    return results or _at_one_coupling(given, problems)


def _at_one_coupling(given: Given, problems: Sequence[Problem]) -> list[Simulation]:
    if COUPLING not in given and (names := problems[0].coupling_names):
        raise InputError(
            f"simulate needs a value for {', '.join(names.values())}, as in --coupling 0.1."
        )
    couplings = problems[0].couplings(given[COUPLING]) if COUPLING in given else {}
    return _simulated(given, problems, couplings)


def _simulated(given: Given, problems: Sequence[Problem], couplings: Couplings) -> list[Simulation]:
    """One run for problems that differ only in their times or their frequency."""
    problem = problems[0]
    _check_question(problem)
    no_series = _why_no_series(problem)
    motion = motion_of(problem, couplings)
    scales = Scales(motion, since=float(problem.dynamics.start or 0))
    count = given.get(WALKERS) or _usual_walkers(problem, motion.layout)
    limits.check_limit(WALKERS.flag, count, limits.WALKERS // (motion.rows * motion.components))
    run = Walkers(problems, motion, scales, walkers=count, seed=given[SEED])
    run.check_duration()
    if no_series:
        given.pass_over("there is no series", UP_TO_ORDER, ROUTES_WANTED, JOBS, SCHEDULER)
        series = [_without_terms(each, couplings, no_series) for each in problems]
    else:
        given.pass_over("the walkers run on one core, and only the series on more", JOBS, SCHEDULER)
        series = [_series_beside(given, each, couplings) for each in tracked("Series", problems)]
    may_be_in_any_well = problem.dynamics.start is None and not run.is_in_a_well
    well = scales.other_well() if may_be_in_any_well else None
    resolution = _RESPONSE_RESOLUTION if problem.dynamics.response else 0
    results = _until_settled(run, series, walkers=count, well=well, resolution=resolution)
    in_time = SeriesInTime(problem.dynamics, partial(_series_along, given, couplings))
    return [replace(result, _in_time=in_time) for result in results]


def _series_beside(given: Given, problem: Problem, couplings: Couplings) -> Series:
    """One that is out of reach does not stop the measurement, unless its route was asked for."""
    try:
        return solve(problem, given.get(ROUTES_WANTED), couplings=couplings)
    except InputError as refusal:
        if ROUTES_WANTED in given or not (problem.has_a_path or isinstance(refusal, OutOfReach)):
            raise
        return _without_terms(problem, couplings, str(refusal))


def _series_along(given: Given, couplings: Couplings, questions: list[Any]) -> list[Series]:
    """For a plot, at each of some frequencies or lists of times."""
    name, option = ("time", TIMES) if isinstance(questions[0], list) else ("frequency", FREQUENCY)
    with sharing_work(ScanRange(name, tuple(questions))), without_notes():
        problems = (
            _read(given.with_value(option, question)) for question in tracked("Series", questions)
        )
        return [
            solve(problem, None if problem.has_a_path else ["stochastic"], couplings=couplings)
            for problem in problems
        ]


def _why_no_series(problem: Problem) -> str | None:
    theory, observable = problem.job.rules.action, problem.job.observable
    if theory is not None and theory.why_no_series:
        return theory.why_no_series
    if observable is not None and not observable.has_a_series:
        return "the observable is no polynomial. It has a series in --loops."
    reason = problem.model.why_no_series()
    if reason and problem.model.core.is_marginal() and not problem.job.theory.kinds:
        raise InputError(f"{reason}.")  # with no nonlinear term, nothing holds the fields
    return reason and f"{reason}."


def _without_terms(problem: Problem, couplings: Couplings, reason: str) -> Series:
    sums = Sums(couplings, partial=(), borel_pade=None)
    notes = (*notes_so_far(), f"There is no series beside the simulation: {reason}")
    names, rules = problem.coupling_names, problem.job.as_typed().rules
    return Series(problem.quantity, problem.description, (), sums, notes, names, {}, rules)


def _until_settled(
    run: Walkers, series: Sequence[Series], *, walkers: int, well: Reals | None, resolution: float
) -> list[Simulation]:
    """Shorten the steps and lengthen the run as long as either shows, and as time allows.

    The error is at least the relative `resolution`.
    """
    results, doubt, escapes = list[Simulation](), "", 0
    for _ in range(_RETRIES):
        try:
            measured = run.measure()
            doubt = _why_unsettled(run, measured.rows, well) if run.burn_in else ""
        except Escape as escape:  # it may be the fault of a long step
            run.substeps, escapes = 2 * run.substeps, escapes + 1
            if escapes < _ESCAPES and run.is_affordable():
                continue
            raise InputError(
                f"walkers escape to infinity by the time {escape.args[0]:.3g}, also with shorter "
                "steps. So the equation has no mean there. Try a smaller coupling, or less noise."
            ) from None
        results = _results(run, measured, series, walkers, resolution)
        worst = max(result.step_error / result.error for result in results)
        if measured.has_heavy_tails:
            doubt = "rare walkers reach huge values, as under a power law"
            break
        if doubt:
            run.slow_down()
        elif worst > 1 / 2:
            doubt = "the steps are still too long"
            needed = _STEP_MARGIN * (2 * worst) ** (1 / run.error_order)
            run.substeps = ceil(run.substeps * min(_MOST_REFINEMENT, needed))
        else:
            break
        if not run.is_affordable():
            break
    notes = list(_on_leaving(run, measured)) if series[0].terms else []
    if doubt:
        notes.append(
            f"The run has not settled: {doubt}. The mean may be off by more than its error."
        )
    return [
        replace(
            one, series=replace(one.series, notes=(*one.series.notes, *notes)), settled=not doubt
        )
        for one in results
    ]


def _results(
    run: Walkers, measured: Measurement, series: Sequence[Series], walkers: int, resolution: float
) -> list[Simulation]:
    """A mean counts as real unless its series, or its own imaginary part, says otherwise."""
    is_complex = any(_is_complex(one, fine) for one, (fine, _) in zip(series, measured.means))
    part: Callable[[Signed], Signed] = np.asarray if is_complex else np.real
    rows = enumerate(measured.rows)
    way = tuple((float(run.interval * i), *_mean_and_error(row.real)) for i, row in rows)
    curve = tuple((time, *_mean_and_error(part(values))) for time, values in measured.curve)
    results = []
    for one, (fine, coarse) in zip(series, measured.means):
        mean, error = _mean_and_error(part(fine))
        error = max(error, resolution * abs(mean), _SAME * abs(mean), np.finfo(float).tiny)
        difference, spread = _mean_and_error(part(coarse - fine))
        step_error = (abs(difference) + spread) / (2**run.error_order - 1)
        results.append(
            Simulation(mean, error, run.step, step_error, walkers, one, way, curve=curve)
        )
    return results


def _is_complex(series: Series, means: Signed) -> bool:
    if np.isrealobj(means):
        return False
    if any(complex(term.value).imag for term in series.terms):
        return True
    imaginary, error = _mean_and_error(means.imag)
    return bool(abs(imaginary) > _IMAGINARY_ERRORS * error + _SAME * np.abs(means).mean())


def _on_leaving(run: Walkers, measured: Measurement) -> Iterator[str]:
    if run.is_in_a_well and (share := run.share_that_left(measured.last_state)):
        yield (
            f"About {max(share, 0.01):.0%} of the walkers have left the well that --loops expands "
            "about. The series knows only that well, so it need not agree with their mean."
        )


def _why_unsettled(run: Walkers, values: Signed, well: Reals | None) -> str:
    """What is left of the start falls off exponentially. If it is hidden in the noise halfway
    through the burn-in, then far less is left at its end.
    """
    means = values[run.burn_in :].mean(axis=0)
    early = values[run.burn_in // 2 : run.burn_in].mean(axis=0)
    first, second = (half.mean(axis=0) for half in np.array_split(values[run.burn_in :], 2))
    if np.median(np.abs(second)) > _RUNAWAY * np.median(np.abs(first)) > 0:
        raise InputError(
            "the fields grow without bound, so they have no stationary state. Follow them for a "
            "while, as with --start 0 and --times."
        )
    if _differ(early, means, _EARLY_ERRORS) or _differ(first, second, _DRIFT_ERRORS):
        return "the mean still drifts"
    if well is not None and _differ(
        run.measure(well).rows[run.burn_in :].mean(axis=0), means, _DRIFT_ERRORS
    ):
        return "walkers that start in another well of the action give another mean"
    return ""


def _differ(first: Signed, second: Signed, errors: float) -> bool:
    difference, error = _mean_and_error(first - second)
    return bool(abs(difference) > errors * error + _SAME * np.abs(first).mean())


def _usual_walkers(problem: Problem, layout: RealFields) -> int:
    fewest = FEWEST_ON_LATTICES if layout.shape else _FEWEST_WALKERS
    count = min(
        max(_SITES_OF_ALL_WALKERS // (layout.sites * len(layout.mixing)), fewest), _MOST_WALKERS
    )
    most = limits.WALKERS // (layout.sites * len(layout.mixing))
    return (
        count
        if problem.dynamics.start is None
        else min(count * _MORE_FROM_A_START, max(most, count))
    )


def _check_question(problem: Problem) -> None:
    job, dynamics = problem.job, problem.dynamics
    if dynamics.frequency is not None:
        if dynamics.response:
            raise InputError(
                "simulate measures a response in time. Give --times 1,0 in place of --frequency, "
                "or use `series`."
            )
        if not isinstance(dynamics.frequency, Fraction):
            raise InputError("simulate needs a number for --frequency.")
    if None in dynamics.times:
        raise InputError(NEEDS_NUMBERS)
    if dynamics.response and dynamics.numeric_times[0] <= dynamics.numeric_times[1]:
        raise InputError("a response follows its force. Give the first leg the later time.")
    is_chosen = job.filters.shapes or job.filters.loops is not None
    is_chosen |= bool(job.given) or job.content is not None or job.genus is not None
    if job.filters.connected and job.legs > 3:
        raise InputError("simulate measures cumulants of up to three legs. Use --observable.")
    if job.rules.action is not None and (symbols := job.rules.action.parameters):
        values = ",".join(f"{symbol}=1" for symbol in symbols)
        raise InputError(f"simulate needs a number for each symbol, as in --set {values}.")
    if problem.vacuum or is_chosen:
        raise InputError(
            "a simulation has no diagrams to choose among, and needs a leg. Use `series` for that."
        )


def _mean_and_error(values: Signed) -> tuple[Any, float]:
    return values.mean().item(), float(values.std(ddof=1) / len(values) ** 0.5)
