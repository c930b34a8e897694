"""The proper times of a forest, from the durations of its tree edges and the reach of its noise."""

from __future__ import annotations

from math import inf, log

import numpy as np

from feyn2stoch.models.continuum.integrands.timing import Lengths
from feyn2stoch.models.continuum.space import Block
from feyn2stoch.runtime.arrays import Reals

_RANGE = 600  # e-folds, within which floats do


class ForestTimes:
    """See `Times` for the formulas."""

    def __init__(self, block: Block) -> None:
        self._times, self._clock = block.times, block.clock
        self._spans = np.array(block.times.spans, dtype=float)

    def __call__(self, logs: Reals, variables: Reals, scale: Reals) -> Lengths:
        own = self._times
        duration: Reals | float = own.path @ variables if own.path else 0
        log_weight: Reals | float = 0
        if self._clock.kind == "response":  # the tree reaches the force exactly at its time
            lag = max(self._clock.times) - min(self._clock.times)
            growth = np.log(lag / duration) - scale
            log_weight, scale = len(logs) * growth - log(lag), scale + growth
        apart = self._spans @ variables
        if any(own.offsets):
            apart -= np.outer(own.offsets, np.exp(-scale))
        times = variables[: len(apart)] + np.abs(apart)
        log_times = np.log(times)
        if logs.min() < -_RANGE:
            self._mend_the_shortest(logs, log_times)
        if own.rooms:
            used = (times + own.depths @ variables) * np.exp(scale)
            fits = (used <= np.array(own.rooms)[:, None]).all(axis=0)
            log_weight = np.where(fits, log_weight, -inf)
        return Lengths(log_times, times, scale, log_weight, duration)

    def _mend_the_shortest(self, logs: Reals, log_times: Reals) -> None:
        """Take each edge in units of its own largest variable."""
        for e, span in enumerate(self._spans):
            short = np.flatnonzero(log_times[e] < -_RANGE)
            used = logs[:, short][[e, *np.flatnonzero(span)]]
            own, *others = np.exp(used - used.max(axis=0))
            apart = np.abs(sum(map(np.multiply, span[span != 0], others)))
            log_times[e, short] = used.max(axis=0) + np.log(own + apart)
