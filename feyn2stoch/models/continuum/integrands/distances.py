"""Dynamics from a Feynman graph: read its proper times as lengths.

With D the distance between two legs, a correlation at the lag t has the factor θ(D − |t|), a
response δ(D − t), and a response at a frequency e^{iWD}. From Φ = 0 at the time s, give each vertex
the latest time t_v = max (t_leg − distance). Every edge then needs (t_v + t_w − u)/2 ≥ s.
"""

from __future__ import annotations

from functools import reduce
from math import inf, log

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.models.continuum.integrands.network import Network
from feyn2stoch.models.continuum.integrands.timing import Lengths
from feyn2stoch.models.continuum.space import Block
from feyn2stoch.runtime.arrays import Reals

_RANGE = 600  # e-folds, within which floats do
_SLACK = 1e-12  # of the times. A force that acts at the very start meets its bound exactly.


class Distances:
    """The steps of the electrical network find shortest paths too, with min and + for + and ×."""

    def __init__(self, block: Block) -> None:
        self._block, self._clock = block, block.clock
        self._network = Network(block.edges, fixed=block.ends, ends=0) if block.clock.kind else None

    def __call__(self, logs: Reals, variables: Reals, scale: Reals) -> Lengths:
        if self._network is None:
            return Lengths(logs, variables, scale)
        clock, count = self._clock, len(logs)
        if not clock.times:
            way = self._network.link[0, 1]
            if logs.min() > -_RANGE:
                log_duration = np.log(self._network.shortest(variables)[way])
            else:
                log_duration = self._network.shortest(logs, np.logaddexp)[way]
            return Lengths(logs, variables, scale, log_duration=log_duration)
        links = self._network.shortest(variables)
        least = np.full(len(scale), -inf)  # the scale at which every distance covers its lag
        for (v, w), link in self._network.link.items():
            if w < len(clock.times) and (lag := abs(clock.times[v] - clock.times[w])):
                np.maximum(least, np.log(lag / links[link]), out=least)
        log_weight: Reals | float = 0
        if clock.kind == "response":  # δ fixes the scale
            log_weight = count * (least - scale) - log(abs(clock.times[0] - clock.times[1]))
            scale = least
        else:  # push each sample outwards, past the volume that θ forbids
            scale = np.logaddexp(count * scale, count * least) / count
        if clock.start > -inf:
            fits = self._after_the_start(self._network, links, variables, np.exp(scale))
            log_weight = np.where(fits, log_weight, -inf)
        return Lengths(logs, variables, scale, log_weight)

    def _after_the_start(
        self, network: Network, links: dict[int, Reals], lengths: Reals, unit: Reals
    ) -> NDArray[np.bool_]:
        clock = self._clock
        times = {end: time / unit for end, time in enumerate(clock.times)}
        for step in reversed(network.steps):
            reached = (times[w] - links[link] for w, link in step.star.items())
            times[step.vertex] = reduce(np.maximum, reached)
        middles = (times[v] + times[w] - u for (v, w), u in zip(self._block.edges, lengths))
        return np.asarray(reduce(np.minimum, middles) * unit >= 2 * clock.start * (1 + _SLACK))
