"""Zimmermann's formula over proper times in flat space, up to the critical dimension.

A subgraph's counterterm shrinks it to a point, so that each term is ± Π U^{−d/2}, with one U for
each subgraph and one for what is left. The sum over all terms is a recursion over the outermost.

A self-energy acts on its line through its resistance R and its length D, the distance of its ends.
The variable of a line with k self-energies is its whole length ℓ. With u = ℓ − Σ a_i D_i it has

    the weight θ(u) u^k/k! e^{−m²u}      and the resistance u + Σ a_i R_i.

The subtraction in each a_i is the value at 1, less the value and the slope at 0. No distance
outside then changes from term to term, so only smooth factors are expanded. Where none is wanted, D
may be anything, and D = R leaves the resistance alone.

Below the critical dimension the slope stays. There a self-energy that is tiny beside its line is
all slope, which is computed as such, and never as a difference.

Each self-energy has a mark t (see `jets.py`). Its slope is the term in t at a = t, and its other
terms are multiplied by t, so the result is the coefficient of all the marks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import factorial, log, prod
from typing import NamedTuple

import numpy as np

from feyn2stoch.diagrams.graphs.graph import Edge
from feyn2stoch.diagrams.graphs.skeleton import Chain, Skeleton, Subgraph, sets_apart
from feyn2stoch.integration.jets import Jet, JetOrReal, exp
from feyn2stoch.integration.tape import Real, Tape, apply
from feyn2stoch.models.continuum.integrands.network import Network

_TINY = 1e-5  # of its line. Such a self-energy is its slope to five digits, and a difference to 11.
_NO_DIGITS = 4e-15  # of the sizes of the terms
_ONE = Jet.of(1.0)


class Shrunk(NamedTuple):
    """A graph with some subgraphs shrunk to points, and the product of their counterterms.

    `ends` says which of the network's first vertices each end has become.
    """

    counterterms: Jet
    lines: list[Chain]
    network: Network
    ends: list[int]
    subgraphs: tuple[Subgraph, ...]

    def distances(self, lengths: Sequence[Real]) -> dict[Edge, Real]:
        """Between ends, on ways that pass no other end."""
        links = self.network.shortest([lengths[line.number] for line in self.lines])
        return self.network.between_ends(links)


class ForestTerm(NamedTuple):
    """`weight` × `determinant`^{−d/2}, with `conductances` left between the ends."""

    weight: Jet
    determinant: Jet
    conductances: dict[Edge, Jet]


class _Insertion(NamedTuple):
    weight: Jet
    resistance: JetOrReal
    length: JetOrReal


_AT_REST = _Insertion(_ONE, 0.0, 0.0)
"""A vertex on a line, whose legs bring no momentum."""


class Zimmermann:
    """`lengths` has each line's variable, in units of 1/m². Their e^{−Σℓ} is left to the caller.

    Lines within a logarithmic counterterm bear the mass 1. The others bear `mass2`, which may
    differ from 1 by a mark, or only the `varied` one does. Marks from `first_mark` on go to the
    self-energies.
    """

    def __init__(
        self,
        lengths: Sequence[Real],
        dimension: JetOrReal,
        *,
        with_distances: bool,
        first_mark: int = 0,
        varied: int | None = None,
    ) -> None:
        self._varied = varied
        self._lengths, self._power = lengths, Jet.of(dimension) * -0.5
        self._with_distances, self._first_mark = with_distances, first_mark
        self._marks: dict[Skeleton, int] = {}
        self._counterterms: dict[Subgraph, Jet] = {}
        self._lines: dict[tuple[int, Real, Jet], dict[Jet, Jet]] = {}

    def coefficient(self, total: Jet, power: int = 0, marks: int = 0) -> Real:
        return total.coefficient(power, marks + sum(1 << mark for mark in self._marks.values()))

    def to_the_dimension(self, determinant: Jet) -> Jet:
        return determinant**self._power

    def shrinkings(self, skeleton: Skeleton, within: Subgraph | None = None) -> Iterator[Shrunk]:
        """One for each set of subgraphs that have no vertex in common."""
        lines = [line for line in skeleton.lines if not within or line.number in within.lines]
        inside = [s for s in skeleton.subgraphs if not within or s.lines < within.lines]
        for chosen in sets_apart(inside):
            point = {v: min(subgraph.vertices) for subgraph in chosen for v in subgraph.vertices}
            left = [line for line in lines if not any(line.number in s.lines for s in chosen)]
            ends = [point.get(v, v) for v in (() if within else skeleton.ends)]
            vertices = sorted({point.get(v, v) for line in left for v in line.ends})
            number = {v: i for i, v in enumerate(dict.fromkeys([*ends, *vertices]))}
            edges = [(number[point.get(v, v)], number[point.get(w, w)]) for _, (v, w), *_ in left]
            counterterms = prod((self._counterterm(skeleton, s) for s in chosen), start=_ONE)
            network = Network(edges, fixed=len(set(ends)) or 1, ends=0)
            yield Shrunk(counterterms, left, network, [number[v] for v in ends], chosen)

    def lengths_in(self, shrunk: Shrunk) -> Sequence[Real]:
        """Those of the lines in one term."""
        return self._lengths

    def terms(
        self, shrunk: Shrunk, mass2: Jet = _ONE, lengths: Sequence[Real] = ()
    ) -> Iterator[ForestTerm]:
        """One for each choice of the resistances. The lines may get other `lengths`."""
        lengths = lengths or self.lengths_in(shrunk)
        each = [self._line(line, lengths[line.number], mass2).items() for line in shrunk.lines]
        for choice in product(*each):
            resistances, weights = zip(*choice)
            pivots, links = shrunk.network.star_mesh([1 / r for r in resistances])
            yield ForestTerm(
                shrunk.counterterms * prod(weights, start=_ONE),
                prod(resistances, start=_ONE) * prod(pivots, start=_ONE),
                shrunk.network.between_ends(links),
            )

    def at_rest(self, skeleton: Skeleton, mass2: Jet, within: Subgraph | None = None) -> Jet:
        """The sum of the terms at zero momentum, with nothing subtracted of the whole."""
        total = Jet.of(0.0)
        for shrunk in self.shrinkings(skeleton._replace(ends=()), within):
            for term in self.terms(shrunk, mass2):
                total += self.to_the_dimension(term.determinant) * term.weight
        return total

    def between_two_ends(self, skeleton: Skeleton, mass2: Jet) -> Iterator[tuple[Jet, Jet, Real]]:
        """Each term at zero momentum, with the resistance and the distance between the ends."""
        for shrunk in self.shrinkings(skeleton):
            if shrunk.ends == [0, 1]:
                distance = shrunk.distances(self.lengths_in(shrunk))[0, 1]
                for weight, determinant, conductances in self.terms(shrunk, mass2):
                    across = conductances[0, 1]
                    yield self.to_the_dimension(determinant * across) * weight, 1 / across, distance

    def _counterterm(self, skeleton: Skeleton, subgraph: Subgraph) -> Jet:
        if subgraph not in self._counterterms:
            self._counterterms[subgraph] = -self.at_rest(skeleton, _ONE, subgraph)
        return self._counterterms[subgraph]

    def _line(self, line: Chain, length: Real, mass2: Jet) -> Mapping[Jet, Jet]:
        """The weight that goes with each resistance."""
        if (line.number, length, mass2) not in self._lines:
            weights: dict[Jet, Jet] = defaultdict(lambda: Jet.of(0.0))
            each = [self._insertions(inner, length, mass2) for inner in line.self_energies]
            each += [[_AT_REST]] * (len(line.edges) - 1 - len(line.self_energies))
            own_mass2 = mass2 if self._varied in (None, line.number) else _ONE
            for chosen in product(*each):
                resistance, weight = _with_insertions(length, chosen, own_mass2)
                weights[resistance] += weight
            self._lines[line.number, length, mass2] = weights
        return self._lines[line.number, length, mass2]

    def _insertions(self, self_energy: Skeleton, length: Real, mass2: Jet) -> list[_Insertion]:
        t = Jet.mark(self._marks.setdefault(self_energy, self._first_mark + len(self._marks)))
        is_critical = self_energy.degree == 2
        found, value, in_time, in_space = [], Jet.of(0.0), Jet.of(0.0), Jet.of(0.0)
        is_tiny: Real = 0.0
        is_large: Real = 1.0  # as 1 − is_tiny, `resolved` would take it for a cancellation
        if not is_critical:
            size = sum(self._lengths[line.number] for line in self_energy.lines)
            is_tiny = apply(np.less, size, _TINY * length)
            is_large = apply(np.less, is_tiny, 0.5)
        for weight, resistance, distance in self.between_two_ends(self_energy, mass2):
            weight *= is_large
            value += weight
            if self._with_distances:
                found.append(_Insertion(t * weight, resistance, distance))
            else:
                found.append(_Insertion(t * weight, resistance, resistance))
        for weight, resistance, distance in self.between_two_ends(self_energy, _ONE):
            weight *= -1.0 if is_critical else is_tiny
            in_space += weight * resistance
            in_time += weight * (distance if self._with_distances else resistance)
        found += [_Insertion(-t * value, 0.0, 0.0), _Insertion(in_time, t, t)]
        if self._with_distances:
            found.append(_Insertion(in_space - in_time, t, 0.0))
        return found


def _with_insertions(length: Real, chosen: Sequence[_Insertion], mass2: Jet) -> tuple[Jet, Jet]:
    """The line's resistance, and its weight over e^{−ℓ}."""
    taken = sum((Jet.of(insertion.length) for insertion in chosen), Jet.of(0.0))
    gained = sum((Jet.of(i.resistance) - i.length for i in chosen), Jet.of(0.0))
    fits = 1.0 if taken.coefficient() == 0 else apply(np.less, taken.coefficient(), length)
    rest = length - taken * fits
    weight = exp(taken * fits + (1 - mass2) * rest) * (fits * (1 / factorial(len(chosen))))
    return length + gained * fits, prod((rest * i.weight for i in chosen), start=weight)


def resolved(tape: Tape, results: list[Real]) -> list[Real]:
    """Make the results 0 at a sample where the terms of the first cancel to no digits.

    Such a sample is so far out in a corner that it is worth nothing, but its rounding is not small.
    """
    size, rest = tape.size_of(results[0]), apply(np.absolute, results[0])
    has_digits = apply(np.less, _NO_DIGITS * size, rest)
    return [has_digits * result for result in results]


def lost_in_rounding(skeleton: Skeleton) -> float:
    """A bound on the part of an integral that `resolved` and `_TINY` leave out.

    With k self-energies of the sizes x_i, it is the volume in which Π x_i² has no digits. Another
    subgraph of the size x has x to a power that falls with its degree.
    """
    inner = [found for line in skeleton.all_lines() for found in line.self_energies]
    steepest = max((s.degree for part in (skeleton, *inner) for s in part.subgraphs), default=0)
    limit = _NO_DIGITS ** min(0.5 if inner else 0.75, 1 - float(steepest) / 2)
    logs = sum((-log(limit)) ** k / factorial(k) for k in range(max(len(inner), 1)))
    return float(limit * logs + _TINY * sum(found.degree != 2 for found in inner))
