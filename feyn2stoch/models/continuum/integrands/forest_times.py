"""The proper times of a forest, from the durations of its tree edges and the reach of its noise."""

from __future__ import annotations

from itertools import groupby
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
        own, between = self._times, None
        if own.orders:
            variables, between = self._in_order(variables, scale)
        duration: Reals | float = own.path @ variables if own.path else 0
        log_weight: Reals | float = 0
        if self._clock.kind == "response":  # the tree reaches the force exactly at its time
            gap = max(self._clock.times) - min(self._clock.times)
            growth = np.log(gap / duration) - scale
            log_weight, scale = len(logs) * growth - log(gap), scale + growth
        apart = self._spans @ variables
        if between is not None:
            apart += own.leans @ between
        if any(own.offsets):
            apart -= np.outer(own.offsets, np.exp(-scale))
        times = variables[: len(apart)] + np.abs(apart)
        log_times, log_duration = np.log(times), np.log(duration)
        if logs.min() < -_RANGE:
            on_the_path = np.logaddexp.reduce(logs[np.flatnonzero(own.path)], initial=-inf)
            log_duration = np.where(log_duration < -_RANGE, on_the_path, log_duration)
            self._mend_the_shortest(logs, log_times)
        if own.rooms:
            used = (times + own.depths @ variables) * np.exp(scale)
            fits = (used <= np.array(own.rooms)[:, None]).all(axis=0)
            log_weight = np.where(fits, log_weight, -inf)
        wait: Reals | float = own.waits @ variables if own.waits else 0
        lag: Reals | float = own.lags @ variables if own.lags else 0
        return Lengths(log_times, times, scale, log_weight, log_duration, wait, lag)

    def _in_order(self, variables: Reals, scale: Reals) -> tuple[Reals, Reals]:
        """Give the durations, and the time between the two vertices of each order."""
        durations, between = variables.copy(), []
        for e, run in groupby(self._times.orders, key=lambda order: order.variable):
            leads = [
                row @ durations + (offset and offset * np.exp(-scale)) for _, row, offset in run
            ]
            delay = np.maximum(np.max(leads, axis=0), 0)
            between += [variables[e] + (delay - lead) for lead in leads]
            durations[e] += delay
        return durations, np.array(between)

    def _mend_the_shortest(self, logs: Reals, log_times: Reals) -> None:
        """Take each edge in units of its own largest variable."""
        for e, span in enumerate(np.array(self._times.short_spans())):
            short = np.flatnonzero(log_times[e] < -_RANGE)
            used = logs[:, short][[e, *np.flatnonzero(span)]]
            own, *others = np.exp(used - used.max(axis=0))
            apart = np.abs(sum(map(np.multiply, span[span != 0], others)))
            log_times[e, short] = used.max(axis=0) + np.log(own + apart)
