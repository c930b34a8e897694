"""What one graph adds to f = −m² ∂X/∂m², as a series in ε or at a fixed dimension.

X is B = ∂Γ₂/∂p² and T = ∂Γ₂/∂(−iW) for two legs, and else the vertex, all at zero momentum and
frequency. Logarithmic counterterms keep their mass as m changes, so that of the whole graph drops
out, and what is left is finite in the critical dimension (after Adzhemyan and Kompaniets). A term
of B has the factor R, the resistance between the legs, and one of T their distance. Each loop's
(4π)^{−d/2} is left to the coupling.

When all proper times grow by s, a plain graph goes as s^{W−1} e^{−s}, where W = 1 + ε × loops/2.
That integral is Γ(W). For other graphs, s is sampled.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from math import log, sqrt

import mpmath
import numpy as np

from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.skeleton import Skeleton
from feyn2stoch.integration.degrees import measured_degrees
from feyn2stoch.integration.integrand import magnitude
from feyn2stoch.integration.jets import Jet
from feyn2stoch.integration.tape import Program, Real, Tape
from feyn2stoch.models.continuum.integrands.zimmermann import Zimmermann, lost_in_rounding, resolved
from feyn2stoch.runtime.arrays import Reals

_STEP_SECONDS, _VARIABLE_SECONDS = 2.5e-10, 2.5e-8  # for one sample, as measured
_BELOW, _ABOVE = 1.2, 0.6  # how far log s spreads to each side, for W = 1
_FAR_OUT = 6  # e-folds from 1/m². Only there may a sample pass the range of floats, and be dropped.
_MASS_MARK = 0
_PROGRAMS = 2048  # that a process keeps. One takes as long to record as 30,000 samples do.


@dataclass(frozen=True)
class FlowIntegral(ABC):
    """An `Integrand` with rows for each of its `functions`, one for each power of ε.

    The dimension is the `critical` one less `epsilon`, and less ε too, up to its `top` power.
    """

    graph: Graph
    functions: str
    critical: Fraction
    epsilon: Fraction
    top: int
    _measured: dict[str, Reals | float] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )
    """Small, and slow to find, so it travels with the integral."""

    projective = True

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def variables(self) -> int: ...

    @property
    @abstractmethod
    def _skeleton(self) -> Skeleton: ...

    @property
    @abstractmethod
    def _samples_the_scale(self) -> bool: ...

    @abstractmethod
    def closed_form(self) -> Reals | None:
        """Its rows, if they need no samples."""

    @abstractmethod
    def recorded(self) -> Program: ...

    @abstractmethod
    def _rows_at(self, lengths: Reals, uniforms: Reals) -> Reals:
        """Without the factor e^{−Σ lengths}."""

    @property
    def rows(self) -> int:
        return len(self.functions) * (self.top + 1)

    @property
    def uniforms(self) -> int:
        return int(self._samples_the_scale)

    @property
    def margin(self) -> float:
        return self._least_degree / self.variables

    @property
    def _least_degree(self) -> float:
        return 1 / (self.critical / 2).denominator

    @property
    def _steps_of_a_sample(self) -> int:
        return len(_recorded(self).steps)

    @property
    def seconds(self) -> float:
        if "steps" not in self._measured:
            self._measured["steps"] = self._steps_of_a_sample
        return _STEP_SECONDS * float(self._measured["steps"]) + _VARIABLE_SECONDS * self.variables

    @property
    def rounding(self) -> float:
        return lost_in_rounding(self._skeleton)

    @property
    def _greatest_degrees(self) -> list[int]:
        """What each variable can add to a degree."""
        return [1] * self.variables

    def degrees(self) -> Reals:
        def log_size(logs: Reals) -> Reals:
            value, rows = self(np.vstack([logs, np.full((self.uniforms, logs.shape[1]), 0.5)]))
            return np.asarray(value + np.log(magnitude(rows[:: self.top + 1])))

        if "degrees" not in self._measured:
            found = measured_degrees(
                log_size, np.zeros(self.variables), self._least_degree, self._greatest_degrees
            )
            self._measured["degrees"] = found.astype(np.float16)
        return np.array(self._measured["degrees"], dtype=float)

    def regions(self, random: np.random.Generator) -> Reals:
        return np.zeros((1, self.variables))

    @property
    def _dimension(self) -> Jet:
        return float(self.critical - self.epsilon) - Jet.epsilon(self.top)

    @property
    def _scale_power(self) -> float:
        """W, at the fixed part of ε."""
        return float(1 + self.epsilon * self.graph.loops / 2)

    def _over_the_scale(self) -> Jet:
        """Γ(W)."""
        half = self.graph.loops / 2
        derivatives = list(mpmath.diffs(mpmath.gamma, self._scale_power, self.top))
        return (half * Jet.epsilon(self.top)).through(lambda n: float(derivatives[n]))

    def _series_of(self, formulas: Sequence[Zimmermann], tape: Tape) -> list[list[Real]]:
        """The rows of each function, summed over the formulas. Their first mark is the mass's."""
        mass2, totals = 1 - Jet.mark(_MASS_MARK), dict.fromkeys(self.functions, Jet.of(0.0))
        for formula in formulas:
            if self.functions == "V":
                totals["V"] += formula.at_rest(self._skeleton, mass2)
                continue
            for weight, resistance, distance in formula.between_two_ends(self._skeleton, mass2):
                for name in self.functions:
                    totals[name] += weight * (distance if name == "T" else resistance)
        scale = 1.0 if self._samples_the_scale else self._over_the_scale()
        coefficient, mark = formulas[0].coefficient, 1 << _MASS_MARK
        return [
            resolved(tape, [coefficient(total * scale, k, mark) for k in range(self.top + 1)])
            for total in totals.values()
        ]

    def _played(self, lengths: Reals) -> Reals:
        rows = _recorded(self).run(lengths)
        if len(lost := np.flatnonzero(~np.isfinite(rows.sum(axis=0)))):
            rows[:, lost[np.abs(np.log(lengths[:, lost])).max(axis=0) > _FAR_OUT]] = 0
        return rows

    def _log_scale(self, uniform: Reals) -> tuple[Reals, Reals]:
        """log s and its slope. It is drawn around log W, with the long tail below that s^W has."""
        below, above = _BELOW / self._scale_power, _ABOVE / sqrt(self._scale_power)
        log_scale = log(self._scale_power) + below * np.log(uniform) - above * np.log(1 - uniform)
        return log_scale, below / uniform + above / (1 - uniform)

    def __call__(self, logs: Reals, random: object = None) -> tuple[Reals, Reals]:
        count = self.variables
        top = logs[:count].max(axis=0)
        lengths = np.exp(logs[:count] - top)
        total = lengths.sum(axis=0)
        value, scale = -count * (top + np.log(total)), np.ones(1)
        if self._samples_the_scale:
            log_scale, slope = self._log_scale(logs[count])
            scale = np.exp(log_scale)
            value += count * log_scale - scale + np.log(slope)
        lengths *= scale / total
        return value, self._rows_at(lengths, logs[count + self._samples_the_scale :])


@lru_cache(maxsize=_PROGRAMS)
def _recorded(integral: FlowIntegral) -> Program:
    return integral.recorded()
