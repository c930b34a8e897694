"""Guesses at the proper times that make up an integral, from which the sampler starts.

With one scale, every edge has u near 1/m². With a large momentum, or a short distance, some way
between the ends is *hard* and has short times, and any loop may lie anywhere in between. Across a
long distance r, the edges of some way share the long time r/2m. Each guess takes a random way.
"""

from __future__ import annotations

from itertools import combinations
from math import hypot, inf, log

import numpy as np

from feyn2stoch.models.continuum.network import spanning_ways
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals

_ONE_SCALE = 3  # e-folds, which one channel covers
_GUESSES_PER_E_FOLD, _MOST_GUESSES = 0.5, 60  # for each variable, and in all


def guess_regions(block: Block, space: Space, random: np.random.Generator) -> Reals:
    """The log of each variable, in a row for each guess."""
    soft = -log(space.lowest_rate)
    first = _along_a_way(block, space, random)
    hardest = min(soft, first.min(), -log(max(block.times.waits, default=0) or space.lowest_rate))
    spread = max(soft, first.max()) - hardest
    if spread < _ONE_SCALE:
        return _in_forest(block, np.full(len(block.edges), soft))[None]
    guesses = []
    for i in range(min(4 + int(_GUESSES_PER_E_FOLD * spread * block.variables), _MOST_GUESSES)):
        times = _along_a_way(block, space, random)
        for _ in range(i % 3):  # make some more edges hard, or halfway so
            level = hardest if random.random() < 0.5 else random.uniform(hardest, soft)
            chosen = (random.random(len(times)) < random.random() ** 0.5) & (times <= soft)
            times[chosen] = np.minimum(times[chosen], level)
        guesses.append(_in_forest(block, times))
    return np.array(guesses)


def _along_a_way(block: Block, space: Space, random: np.random.Generator) -> Reals:
    rate = space.lowest_rate
    ways, _ = spanning_ways(block.edges, random.permutation(len(block.edges)))
    if block.inflows:
        flows = np.array(block.inflows).T @ ways[: block.ends]
        return np.asarray(-np.log(rate + np.square(flows).sum(axis=0)))
    times = np.full(len(block.edges), inf)
    for v, w in combinations(range(block.ends), 2):
        gaps = (abs(x - y) for x, y in zip(block.points[v], block.points[w]))
        distance = hypot(*(min(gap, period - gap) for gap, period in zip(gaps, space.periods)))
        way = ways[v] != ways[w]
        time = distance**2 / (2 + 2 * distance * rate**0.5)
        times[way] = np.minimum(times[way], time / way.sum())
    if space.omega and block.points:  # far up the wall of a trap, the potential is a large mass
        height = float(space.omega) ** 2 * max(hypot(*point) for point in block.points) ** 2
        rate += height * random.integers(2)
    return np.log(np.where(times < inf, times, 1 / rate))


def _in_forest(block: Block, log_times: Reals) -> Reals:
    """A variable is no longer than any noise edge that spans it, nor than the legs' wait."""
    if not block.times.spans:
        return log_times
    rates = np.exp(-log_times)
    own = np.append(rates, np.zeros(block.variables - len(rates)))
    return np.asarray(
        -np.log(own + rates @ np.abs(block.times.spans) / 2 + (block.times.waits or 0))
    )
