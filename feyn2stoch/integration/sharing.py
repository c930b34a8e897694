"""Share samples out among many integrals, until the results that depend on them are precise.

Each round asks what every integral adds to the variance of each goal. It doubles the samples of the
one where that gains most for its cost, again and again, until the goal should be met. Costs are
nominal and never measured, so the same seed gives the same bytes on any number of cores.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from heapq import heapify, heappop, heappush

from feyn2stoch.integration.bell import Bell
from feyn2stoch.integration.estimates import ErrorSource, Goal
from feyn2stoch.integration.integrand import CubeMean, Integrand
from feyn2stoch.integration.runs import Run, Tally, sampled, started
from feyn2stoch.integration.sobol import MOST_POINTS
from feyn2stoch.integration.tuning import Effort
from feyn2stoch.runtime.progress import progress
from feyn2stoch.runtime.workers import Workers

_FALL = 1.3  # the variance falls as this power of the samples. Random points would give 1.
_MOST_GROWTH = 8  # of one integral in one round, since its error is itself an estimate
_SAFETY = 0.9  # of the wanted variance, so that a round seldom falls just short
_PATIENCE = 5  # seconds for a goal that is out of reach, or for an integral in doubt
_STEPS_OF_THE_BAR = 1000

_TUNINGS = (
    (0, Effort(samples=2048, rounds=1)),
    (2**13, Effort(samples=8192, rounds=2)),
    (2**18, Effort(samples=32768, rounds=3)),
)
"""A run that is to reach so many points starts anew, with a density that is fitted so well."""
_BELL_LASTS = 2**16  # points. Until then, a better fit gains less than a new start loses.


def integrate(
    integrands: Mapping[int, Integrand | CubeMean],
    goals_of: Callable[[Mapping[int, Run]], list[Goal]],
    *,
    seed: int,
    workers: Workers,
    most_seconds: float,
) -> dict[int, Run]:
    """The keys number the integrals, as the goals' sources do."""
    with workers.started() as pool:
        runs = _started(pool, integrands, dict.fromkeys(integrands, 0), seed)
        with progress("Towards --precision", _STEPS_OF_THE_BAR) as advance:
            shown = 0.0
            while True:
                goals = goals_of(runs)
                if not (points := _next_points(runs, goals, most_seconds)):
                    return runs
                due = {n: _level(runs[n], points[n]) for n in points}
                levels = {n: level for n, level in due.items() if level > runs[n].level}
                runs |= _started(pool, integrands, levels, seed)
                nearness = min(_nearness(goal) for goal in goals)
                tasks = [(n, *task) for n in points for task in runs[n].tasks(points[n])]
                step = max(0, nearness * _STEPS_OF_THE_BAR - shown) / len(tasks)
                work = ((runs[n], start, stop) for n, start, stop in tasks)
                for (n, _, stop), tally in zip(tasks, pool.map(_sample, work)):
                    runs[n] = runs[n].with_tally(tally, stop)
                    advance(step)
                    shown += step


def _level(run: Run, points: int) -> int:
    if run.mixture is None or (isinstance(run.mixture.parts[0], Bell) and points < _BELL_LASTS):
        return run.level
    return max(level for level, (least, _) in enumerate(_TUNINGS) if points >= least)


def _nearness(goal: Goal) -> float:
    """The wanted error as a part of the present one."""
    return min(1, goal.wanted_error / goal.estimate.error) if goal.estimate.error else 1


def _started(
    pool: Workers,
    integrands: Mapping[int, Integrand | CubeMean],
    levels: Mapping[int, int],
    seed: int,
) -> dict[int, Run]:
    work = [(integrands[n], seed, level) for n, level in levels.items()]
    with progress("Integrals", len(work)) as advance:
        runs = {}
        for n, run in zip(levels, pool.map(_start, work)):
            runs[n] = run
            advance(1)
    return runs


def _start(task: tuple[Integrand | CubeMean, int, int]) -> Run:
    integrand, seed, level = task
    return started(integrand, seed, level, _TUNINGS[level][1])


def _sample(task: tuple[Run, int, int]) -> Tally:
    return sampled(*task)


def _next_points(runs: Mapping[int, Run], goals: list[Goal], most_seconds: float) -> dict[int, int]:
    """The integrals that need more points, and how many each is to have."""
    growth = {n: 2 for n, run in runs.items() if run.is_doubtful and run.seconds < _PATIENCE}
    for goal in goals:
        if _nearness(goal) < 1:
            _plan(goal, runs, growth, most_seconds)
    return {n: runs[n].points * growth[n] for n in sorted(growth)}


def _plan(goal: Goal, runs: Mapping[int, Run], growth: dict[int, int], most_seconds: float) -> None:
    """Raise the `growth` of the integrals until the goal should be met."""
    variances: dict[int, float] = defaultdict(float)  # as parts of the present one
    error = goal.estimate.error
    for source, shift in goal.estimate.shifts.items():
        if isinstance(source, ErrorSource) and source.sampled and shift:
            variances[source.number] += abs(shift / error) ** 2
    lasting = max(0, 1 - sum(variances.values()))
    wanted = max(_nearness(goal) ** 2 - lasting, lasting / 10, 1e-100)
    if sum(variances.values()) <= wanted:
        return
    spent = sum(runs[n].seconds for n in variances)
    if spent > _PATIENCE and _seconds_to_reach(wanted, variances, runs) > most_seconds:
        return

    def variance(n: int) -> float:
        return float(variances[n] / growth.get(n, 1) ** _FALL)

    def rank(n: int) -> tuple[float, int]:
        return -variance(n) / (runs[n].seconds * growth.get(n, 1)), n

    expected = sum(map(variance, variances))
    queue = [rank(n) for n in variances]
    heapify(queue)
    while queue and expected > _SAFETY * wanted:
        _, n = heappop(queue)
        if growth.get(n, 1) >= _MOST_GROWTH:
            return  # the others would gain less than this one will in the next round
        if 2 * growth.get(n, 1) * runs[n].points <= MOST_POINTS:
            expected -= variance(n)
            growth[n] = 2 * growth.get(n, 1)
            expected += variance(n)
            heappush(queue, rank(n))


def _seconds_to_reach(wanted: float, variances: dict[int, float], runs: Mapping[int, Run]) -> float:
    """With the best sharing, each integral's variance is in proportion to its cost."""
    parts = ((v * runs[n].seconds ** _FALL) ** (1 / (1 + _FALL)) for n, v in variances.items())
    return float((sum(parts) ** (1 + _FALL) / wanted) ** (1 / _FALL))
