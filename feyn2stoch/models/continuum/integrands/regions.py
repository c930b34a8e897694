"""Guesses at the proper times that make up an integral, from which the sampler starts.

With one scale, every edge has u near 1/m². With a large momentum, or a short distance, some way
between the ends is *hard* and has short times, and any loop may lie anywhere in between. Across a
long distance r, the edges of some way share the long time r/2m. Each guess takes a random way.
"""

from __future__ import annotations

from itertools import combinations
from math import hypot, inf, log, sqrt

import numpy as np

from feyn2stoch.models.continuum.integrands.network import spanning_ways
from feyn2stoch.models.continuum.space import Block, Coordinates, Space
from feyn2stoch.runtime.arrays import Reals

_ONE_SCALE = 3  # e-folds, which one channel covers
_GUESSES_PER_E_FOLD, _MOST_GUESSES = 0.5, 60  # for each variable, and in all


def guess_regions(block: Block, space: Space, random: np.random.Generator) -> Reals:
    """The log of each variable, in a row for each guess."""
    soft = min(-log(space.lowest_rate), _log_room(block))
    first = _along_a_way(block, space, random)
    hardest = min(soft, first.min(), -log(max(block.times.waits, default=0) or space.lowest_rate))
    spread = max(soft, first.max()) - hardest
    if spread < _ONE_SCALE:
        return _in_forest(block, np.full(len(block.edges), soft))[None]
    guesses = [_in_forest(block, np.full(len(block.edges), soft))]
    count = min(4 + int(_GUESSES_PER_E_FOLD * spread * block.variables), _MOST_GUESSES)
    for i in range(count):
        times = _along_a_way(block, space, random)
        if i % 2 and (block.points or block.clock.kind):  # a short gap allows every longer time
            times = np.maximum(times, hardest + (soft - hardest) * i / count)
        for _ in range(i % 3):  # make some more edges hard, or halfway so
            level = hardest if random.random() < 0.5 else random.uniform(hardest, soft)
            chosen = (random.random(len(times)) < random.random() ** 0.5) & (times <= soft)
            times[chosen] = np.minimum(times[chosen], level)
        guesses.append(_in_forest(block, times))
    return np.array(guesses)


def _log_room(block: Block) -> float:
    """After a finite start, the edges on a way share the time that has passed."""
    if block.clock.start == -inf:
        return inf
    return log((max(block.clock.times) - block.clock.start) / len(block.edges) ** 0.5)


def _along_a_way(block: Block, space: Space, random: np.random.Generator) -> Reals:
    rate, clock = space.lowest_rate, block.clock
    ways, _ = spanning_ways(block.edges, random.permutation(len(block.edges)))
    if space.omega and block.points:  # far up the wall of a trap, the potential is a large mass
        height = float(space.omega) ** 2 * max(hypot(*point) for point in block.points) ** 2
        rate += height * random.integers(2)
    rates = np.full(len(block.edges), rate)
    if block.inflows:
        rates += np.square(np.array(block.inflows).T @ ways[: block.ends]).sum(axis=0)
    if clock.frequency:
        rates += abs(clock.frequency) * np.abs(ways[1])
    times = np.full(len(block.edges), inf)
    for v, w in combinations(range(block.ends), 2):
        way = ways[v] != ways[w]
        time = abs(clock.times[v] - clock.times[w]) if clock.times else 0
        if block.points and clock.kind != "response":
            time = max(time, _time_to_cross(block.points[v], block.points[w], space))
        elif clock.kind != "response":
            time = max(time, (1 / rates[way]).sum())
        if time and (block.points or clock.times):
            times[way] = np.minimum(times[way], time / way.sum())
    return np.minimum(np.log(np.where(times < inf, times, 1 / rates)), _log_room(block))


def _time_to_cross(first: Coordinates, second: Coordinates, space: Space) -> float:
    gaps = (abs(x - y) for x, y in zip(first, second))
    distance = hypot(*(min(gap, float(period) - gap) for gap, period in zip(gaps, space.periods)))
    return distance**2 / (2 + 2 * distance * sqrt(space.lowest_rate))


def _in_forest(block: Block, log_times: Reals) -> Reals:
    """A variable is no longer than any noise edge that spans it, nor than the legs' wait."""
    if not block.times.spans:
        return log_times
    rates = np.exp(-log_times)
    own = np.append(rates, np.zeros(block.variables - len(rates)))
    own += rates @ np.abs(block.times.short_spans()) / 2 + (block.times.waits or 0)
    return np.asarray(-np.log(np.where(own > 0, own, rates.min())))
