"""A block less its counterterms, sample by sample: for forests, on a torus and in a trap.

There a self-energy is no function of its line's momentum alone, so `on_lines.py` does not apply.
As a divergent subgraph shrinks, the terms agree to more and more digits, until floats show no
difference. Near the critical dimension much lies beyond that. There the difference goes as the
subgraph's scale, so a lone subgraph is enlarged until it shows, and the result is scaled back.
With several subgraphs, what lies beyond is left out, and counted in the error.
"""

from __future__ import annotations

from functools import cached_property, reduce
from math import hypot, inf, log

import numpy as np

from feyn2stoch.models.continuum.integrands.proper_times import ProperTimes
from feyn2stoch.models.continuum.power_counting import least_degree, overall_degree
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals, Signed
from feyn2stoch.runtime.errors import InputError

_CANCELLED = 1e-12  # a difference below this part of the terms is rounding
_FAINT = 1e-9  # a smaller difference has few digits
_ENLARGEMENT, _STILL_SMALL = 6.0, 14.0  # e-folds: of one step, and below the other scales
_SLOW_FALL = 0.5  # a power of the scale, below which the part beyond floats matters
_LINEAR_ERROR = 2e-6
_SMALL_RESISTANCE = 50  # a momentum shows only as Rp², so this much more is lost, as measured
_MOST_CUT_OFF = 2e-3
_PROBES = 64


class Subtracted(ProperTimes):
    def __init__(self, block: Block, space: Space) -> None:
        super().__init__(block, space)
        # Each term of a block that diverges as a whole has no integral over the scale.
        sample_scale = overall_degree(block, space.dimension) <= 0
        terms = [(1.0, block._replace(counterterms=())), *block.counterterms]
        self._terms = [
            (weight, ProperTimes(term, space, sample_scale=sample_scale)) for weight, term in terms
        ]
        self.projective = self._terms[0][1].projective

    @property
    def seconds(self) -> float:
        return sum(term.seconds for _, term in self._terms)

    @cached_property
    def _through(self) -> float:
        """What passes through the block and tells it from its counterterm, in units of m²."""
        block = self.block
        if block.points or block.clock.times or block.times.waits or block.slope:
            return 1
        if self.space.flat_counterterms:  # the windings do
            return 1
        momenta = max((hypot(*inflow) for inflow in block.inflows), default=0)
        return min(1, (momenta**2 + abs(block.clock.frequency)) / self.space.lowest_rate)

    @cached_property
    def _fall(self) -> float:
        """After subtraction, the steepest subgraph falls as its scale to this power."""
        return float(1 + min(0, least_degree(self.block, self.space)))

    @cached_property
    def _enlarges(self) -> bool:
        return (
            bool(self.block.lone_subgraph)
            and self._fall < _SLOW_FALL
            and self._cut_off < _FAINT * 1e-2
        )

    @property
    def _cut_off(self) -> float:
        """The scale of a subgraph at which its difference is lost."""
        is_limit = 0 < self.block.clock.frequency < _CANCELLED**2  # only Im R / W is wanted
        if overall_degree(self.block, self.space.dimension) > 0 or is_limit:
            return _CANCELLED
        return _CANCELLED / max(self._through, _CANCELLED)

    @cached_property
    def rounding(self) -> float:
        cut_off = self._cut_off * (_SMALL_RESISTANCE if self._cut_off > _CANCELLED else 1)
        lost = _LINEAR_ERROR if self._enlarges else len(self._terms) * cut_off**self._fall
        return float(lost) + self._terms[0][1].rounding

    @np.errstate(all="ignore")
    def vanishes(self) -> bool:
        """Whether nothing flows through it, and its terms are equal wherever they are tried."""
        if self._through and self._cut_off > _MOST_CUT_OFF:
            raise InputError(
                "so small a momentum or frequency is lost in the subtraction, for forests and on a "
                "torus. Use --derivative at 0, or a larger one."
            )
        if self._through:
            return False
        random = np.random.default_rng(0)
        logs = random.normal(-log(self.space.lowest_rate), size=(self.variables, _PROBES))
        return not self(logs, random)[1].any()

    def __call__(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed]:
        value, factor = self._difference(logs, random)
        if not self._enlarges:
            return value, factor
        inner, logs = self.block.lone_subgraph, logs.copy()
        largest = logs[inner:].max(axis=0, initial=-inf)
        if inner == len(logs):
            largest[:] = -log(self.space.lowest_rate)
        room = largest - _STILL_SMALL - logs[:inner].max(axis=0)
        faint, growth = np.arange(len(value)), np.zeros(len(value))
        while len(faint := faint[(np.abs(factor[faint]) < _FAINT) & (growth[faint] < room[faint])]):
            step = np.minimum(_ENLARGEMENT, room[faint] - growth[faint] + 1)
            growth[faint] += step
            logs[:inner, faint] += step
            value[faint], factor[faint] = self._difference(logs.take(faint, axis=1), random)
        return value - (self._fall - inner) * growth, factor

    def _difference(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed]:
        state, values, factors = random.bit_generator.state, [], []
        for weight, term in self._terms:
            random.bit_generator.state = state
            value, factor = term(logs, random)
            values.append(value)
            factors.append(weight if factor is None else weight * factor)
        top = reduce(np.maximum, values)
        terms = np.array([np.exp(value - top) * factor for value, factor in zip(values, factors)])
        size = np.abs(terms).max(axis=0)
        terms /= np.where(size > 0, size, 1)
        top = np.where(size > 0, top + np.log(size), -inf)
        if np.iscomplexobj(terms):
            return top, _summed(terms.real) + 1j * _summed(terms.imag)
        return top, _summed(terms)


def _summed(terms: Reals) -> Reals:
    total = terms.sum(axis=0)
    return np.where(np.abs(total) > _CANCELLED * np.abs(terms).max(axis=0), total, 0)
