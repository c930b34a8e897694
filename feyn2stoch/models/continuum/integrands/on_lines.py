"""A subtracted block of a Feynman graph in flat space, as a function of its lines' lengths.

`zimmermann.py` gives the terms. Here each gets the factor that its ends ask for:

    momenta and a frequency      e^z, with z = −F/U + iWD
    points                       exp(−Σ c x²/4), over the conductances between them
    times                        θ(D − |t|) for each pair of ends, or δ(D − t) for a response

A block that diverges as a whole has e^z − 1 in place of e^z, and e^z − 1 − z if it diverges
quadratically. All is in units of the mass.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from math import dist, hypot, log, pi, sqrt

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.diagrams.graphs.skeleton import Skeleton, skeleton_of
from feyn2stoch.integration.degrees import measured_degrees
from feyn2stoch.integration.jets import Jet, JetOrReal, exp
from feyn2stoch.integration.tape import Program, Real, Tape, apply
from feyn2stoch.integration.wide import run_wide
from feyn2stoch.models.continuum.integrands.regions import guess_regions
from feyn2stoch.models.continuum.integrands.remainders import remainder
from feyn2stoch.models.continuum.integrands.zimmermann import (
    ForestTerm,
    Shrunk,
    Zimmermann,
    lost_in_rounding,
    resolved,
)
from feyn2stoch.models.continuum.power_counting import distance_from_the_edge, margin_of
from feyn2stoch.models.continuum.space import Block, Space
from feyn2stoch.runtime.arrays import Reals, Signed

_RANGE = 500  # e-folds, within which floats do
_STEP_SECONDS, _VARIABLE_SECONDS = 5e-10, 5e-8  # for one sample, as measured
_EPSILON = 1e-15


@dataclass(frozen=True)
class OnLines:
    """An `Integrand`."""

    block: Block
    space: Space

    projective = False
    uniforms = 0

    def __getstate__(self) -> dict[str, object]:
        return {"block": self.block, "space": self.space}

    @property
    def name(self) -> str:
        return repr(self.block)

    @cached_property
    def skeleton(self) -> Skeleton:
        graph, inner, ends = self.block.as_graph()
        return skeleton_of(graph, inner, ends, self.space.dimension)

    @cached_property
    def variables(self) -> int:
        return len(list(self.skeleton.all_lines()))

    @property
    def margin(self) -> float:
        return margin_of(self.block, self.space, projective=False)

    @property
    def seconds(self) -> float:
        return _STEP_SECONDS * len(_recorded(self).steps) + _VARIABLE_SECONDS * self.variables

    @property
    def rounding(self) -> float:
        spread = _EPSILON * self.variables / distance_from_the_edge(self.block, self.space)
        return lost_in_rounding(self.skeleton) + spread

    def vanishes(self) -> bool:
        """As it does if it diverges as a whole, and nothing passes through it."""
        return not len(_recorded(self).steps)

    def degrees(self) -> Reals:
        return _degrees(self).copy()

    def regions(self, random: np.random.Generator) -> Reals:
        lines = sorted(self.skeleton.all_lines())
        guesses = guess_regions(self.block, self.space, random)[
            :, [line.edges[0] for line in lines]
        ]
        guesses += log(self.space.mass2)
        if self.block.clock.kind == "response":
            guesses[:, _last_leg(self.skeleton)] = 0
        return np.asarray(guesses)

    @cached_property
    def _log_unit(self) -> float:
        block, half = self.block, float(self.space.dimension) / 2
        gaussians = block.loops + max(len(block.points) - 1, 0)
        times = len(block.edges) + bool(block.slope) - half * gaussians
        times += (block.clock.kind == "spectrum") - (block.clock.kind == "response")
        return -half * gaussians * log(4 * pi) - times * log(self.space.mass2)

    @cached_property
    def _e_folds(self) -> float:
        """How far from 1 the ends may take a value."""
        block, mass2 = self.block, float(self.space.mass2)
        sizes = [mass2 * abs(time) for time in block.clock.times]
        sizes += [mass2 * hypot(*point) ** 2 for point in block.points]
        sizes += [4 * abs(log(hypot(*p) ** 2 / mass2)) for p in block.inflows if any(p)]
        return max(sizes, default=0)

    def __call__(self, logs: Reals, random: object = None) -> tuple[Reals, Signed]:
        lengths = np.exp(logs)
        value = self._log_unit - lengths.sum(axis=0)
        program = _recorded(self)
        rows = program.run(lengths)
        power = self.block.loops * float(self.space.dimension) / 2 + 2 * self.variables
        is_far = power * np.abs(logs).max(axis=0) + self._e_folds > _RANGE
        is_far |= ~np.isfinite(rows.sum(axis=0))
        if len(wide := np.flatnonzero(is_far & (value > -1e100))):
            unit, rows[:, wide] = run_wide(program, logs[:, wide])
            value[wide] += unit
        size = np.abs(rows).sum(axis=0)
        size[value <= -1e100] = 0
        rows = np.where(size != 0, rows / size, 0)
        return value + np.log(size), rows[0] if len(rows) == 1 else rows[0] + 1j * rows[1]


@lru_cache(maxsize=256)
def _degrees(integrand: OnLines) -> Reals:
    centre = np.full(integrand.variables, integrand.regions(np.random.default_rng(0)).min())
    least = distance_from_the_edge(integrand.block, integrand.space)
    return measured_degrees(lambda logs: integrand(logs)[0], centre, least)


@lru_cache(maxsize=1024)
def _recorded(integrand: OnLines) -> Program:
    block, space, skeleton = integrand.block, integrand.space, integrand.skeleton
    tape = Tape(integrand.variables)
    formula = Zimmermann(tape.inputs, float(space.dimension), with_distances=bool(block.clock.kind))
    ends = _LegEnds(block, float(space.mass2), skeleton)
    real, imaginary = Jet.of(0.0), Jet.of(0.0)
    for shrunk in formula.shrinkings(skeleton):
        lengths, in_time = ends.at_their_times(shrunk, list(tape.inputs))
        for term in formula.terms(shrunk, lengths=lengths):
            determinant, (first, second) = ends.factor(shrunk, term, lengths)
            weight = formula.to_the_dimension(determinant) * term.weight * in_time
            real, imaginary = real + weight * first, imaginary + weight * second
    parts = (
        [real, imaginary] if block.clock.kind == "frequency" and block.clock.frequency else [real]
    )
    return tape.program([resolved(tape, [formula.coefficient(part)])[0] for part in parts])


def _last_leg(skeleton: Skeleton) -> list[int]:
    """The lines at the second end."""
    return [line.number for line in skeleton.lines if skeleton.ends[1] in line.ends]


class _LegEnds:
    def __init__(self, block: Block, mass2: float, skeleton: Skeleton) -> None:
        self._block, self._skeleton = block, skeleton
        self._times = [time * mass2 for time in block.clock.times]
        self._frequency = block.clock.frequency / mass2
        self._points = [[x * sqrt(mass2) for x in point] for point in block.points]
        self._inflows = [[p / sqrt(mass2) for p in inflow] for inflow in block.inflows]
        self._dropped = 0 if skeleton.degree is None else 1 + int(skeleton.degree // 2)

    def at_their_times(self, shrunk: Shrunk, lengths: list[Real]) -> tuple[list[Real], Real]:
        """With two ends, the last leg makes up what the distance lacks. Give a factor too.

        In a response its own variable is then idle, and e^{−ℓ} integrates to 1.
        """
        if not self._times:
            return lengths, 1.0
        if len(self._times) > 2 or len(_last_leg(self._skeleton)) > 1:
            covered: Real = 1.0
            for (v, w), distance in shrunk.distances(lengths).items():
                covered *= apply(np.less, abs(self._times[v] - self._times[w]), distance)
            return lengths, covered
        [leg] = _last_leg(self._skeleton)
        own, lengths[leg] = lengths[leg], 0.0
        lack = abs(self._times[0] - self._times[1]) - shrunk.distances(lengths)[0, 1]
        made_up = apply(np.maximum, lack, 0.0)
        if self._block.clock.kind != "response":
            lengths[leg] = own + made_up
            return lengths, apply(np.exp, -made_up)
        fits = apply(np.less, 0.0, lack)
        lengths[leg] = made_up + (1.0 - fits) * own
        return lengths, fits * apply(np.exp, -made_up)

    def factor(
        self, shrunk: Shrunk, term: ForestTerm, lengths: list[Real]
    ) -> tuple[Jet, tuple[Jet, Jet]]:
        """The whole determinant, and both parts of the factor."""
        block, determinant, exponent = self._block, term.determinant, Jet.of(0.0)
        if block.points:
            for (v, w), conductance in term.conductances.items():
                exponent -= conductance * (dist(self._points[v], self._points[w]) ** 2 / 4)
        else:
            pivots, flow = self._flow(shrunk, term.conductances)
            determinant, exponent = determinant * pivots, -flow
        are_two = len(set(shrunk.ends)) == 2
        distance = shrunk.distances(lengths)[0, 1] if are_two and block.clock.kind else 0.0
        phase = self._frequency * distance
        if block.clock.kind == "spectrum":
            _, sine = remainder(Jet.of(0.0), phase, dropped=0)
            return determinant, (exp(exponent) * sine * (2 / self._frequency), Jet.of(0.0))
        if not block.slope:
            return determinant, remainder(exponent, phase, self._dropped)
        slope: JetOrReal = distance
        if block.slope == "p2":
            slope = -1 / term.conductances[0, 1] if are_two else 0.0
        real, imaginary = remainder(exponent, phase, max(self._dropped - 1, 0))
        return determinant, (real * slope, imaginary * slope)

    def _flow(self, shrunk: Shrunk, conductances: dict[Edge, Jet]) -> tuple[Jet, Jet]:
        """Integrate over all ends but one. Each gives J²/S, and hands its momentum J on."""
        zero, links = Jet.of(0.0), dict(conductances)
        currents = [[zero] * len(self._inflows[0]) for _ in set(shrunk.ends)]
        for end, inflow in zip(shrunk.ends, self._inflows):
            currents[end] = [current + p for current, p in zip(currents[end], inflow)]
        pivots, flow = Jet.of(1.0), zero
        for v in range(len(currents) - 1, 0, -1):
            star = {w: links[w, v] for w in range(v) if (w, v) in links}
            pivot = sum(star.values(), zero)
            pivots, flow = pivots * pivot, flow + sum((j * j for j in currents[v]), zero) / pivot
            for w, link in star.items():
                currents[w] = [i + j * link / pivot for i, j in zip(currents[w], currents[v])]
            for w, other in combinations(star, 2):
                links[w, other] = links.get((w, other), zero) + star[w] * star[other] / pivot
        return pivots, flow
