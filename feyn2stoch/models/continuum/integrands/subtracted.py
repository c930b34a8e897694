"""A block with its counterterms, subtracted sample by sample.

As a divergent subgraph shrinks, the terms agree to more and more digits, until floats show no
difference. What lies beyond is left out, and counted in the error.
"""

from __future__ import annotations

from functools import cached_property, reduce
from math import hypot, log

import numpy as np

from feyn2stoch.models.continuum.integrands.proper_times import ProperTimes
from feyn2stoch.models.continuum.power_counting import least_degree, overall_degree
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals, Signed

_CANCELLED = 1e-12  # a difference below this part of the terms is rounding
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
        momenta = max((hypot(*inflow) for inflow in block.inflows), default=0)
        return min(1, (momenta**2 + abs(block.clock.frequency)) / self.space.lowest_rate)

    @property
    def rounding(self) -> float:
        """After subtraction the steepest subgraph falls as its scale to the power 1 − degree/2."""
        cut_off = _CANCELLED
        if overall_degree(self.block, self.space.dimension) <= 0:
            is_limit = 0 < self.block.clock.frequency < _CANCELLED**2  # only Im R / W is wanted
            cut_off /= 1 if is_limit else max(self._through, _CANCELLED)
        power = 1 + min(0, least_degree(self.block, self.space.dimension))
        return float(len(self._terms) * cut_off ** float(power))

    @np.errstate(all="ignore")
    def vanishes(self) -> bool:
        """Whether nothing flows through it, and its terms are equal wherever they are tried."""
        if self._through:
            return False
        random = np.random.default_rng(0)
        logs = random.normal(-log(self.space.lowest_rate), size=(self.variables, _PROBES))
        return not self(logs, random)[1].any()

    def __call__(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed]:
        state, values, factors = random.bit_generator.state, [], []
        for weight, term in self._terms:
            random.bit_generator.state = state
            value, factor = term(logs, random)
            values.append(value)
            factors.append(weight if factor is None else weight * factor)
        top = reduce(np.maximum, values)
        terms = np.array([np.exp(value - top) * factor for value, factor in zip(values, factors)])
        if np.iscomplexobj(terms):
            return top, _difference(terms.real) + 1j * _difference(terms.imag)
        return top, _difference(terms)


def _difference(terms: Reals) -> Reals:
    total = terms.sum(axis=0)
    return np.where(np.abs(total) > _CANCELLED * np.abs(terms).max(axis=0), total, 0)
