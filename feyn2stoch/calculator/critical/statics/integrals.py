"""The integral of one graph of an action, over a proper time for each line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import factorial, prod

import numpy as np

from feyn2stoch.calculator.critical.integrals import FlowIntegral
from feyn2stoch.diagrams.graphs.skeleton import Chain, Skeleton, skeleton_of
from feyn2stoch.integration.tape import Program, Real, Tape
from feyn2stoch.models.continuum.integrands.zimmermann import Zimmermann
from feyn2stoch.runtime.arrays import Reals

_PLACES = 3
"""Of a leg, in one sample. More gain less than they cost. With an even number, the uniform 1/2 at
which the degrees are measured would put a leg on a vertex."""


def one_loop_mean(function: str, edges: int) -> Fraction:
    """One loop has U = Σu. With two edges, R and D have the means 1/6 and 1/4 of that."""
    return Fraction(1, {"B": 6, "T": 4, "V": factorial(edges - 1)}[function])


@dataclass(frozen=True)
class StaticIntegral(FlowIntegral):
    """`by_line`, each function comes once for the mass of each line."""

    by_line: bool = False

    @property
    def edges_of_rows(self) -> list[tuple[int, ...]]:
        """The edges whose mass each row of a function is about. They have equal shares in it."""
        lines = [line.edges for line in self._skeleton.all_lines()]
        return lines if self.by_line else [sum(lines, ())]

    @property
    def rows(self) -> int:
        return len(self.functions) * len(self.edges_of_rows) * (self.top + 1)

    @cached_property
    def _skeleton(self) -> Skeleton:
        graph = self.graph
        inner = [e for e, edge in enumerate(graph.edges) if min(edge) >= graph.legs]
        ends = [min(graph.bundles[leg]) for leg in range(graph.legs)]
        # At zero momentum, only the sum of the two proper times beside such a vertex counts.
        has_two = [v for v in set(ends) if graph.valence(v) - ends.count(v) == 2]
        passed = has_two if graph.legs > 2 and graph.loops > 1 else ()
        return skeleton_of(graph, inner, ends, self.critical, passed)

    @property
    def name(self) -> str:
        return f"{self.graph.edges} {self.epsilon}"

    @cached_property
    def _lines(self) -> list[Chain]:
        return sorted(self._skeleton.all_lines(), key=lambda line: line.number)

    @cached_property
    def _groups(self) -> list[list[int]]:
        """The lines of each variable. Where a leg meets two lines, that is their whole length.

        Only R and D depend on where the leg stands along it. Each sample takes the mean over a few
        evenly spaced places, which are shifted together at random. A line with a self-energy keeps
        its own variable: the integrand has a peak where it is short, which even places would miss.
        """
        pairs: list[list[int]] = []
        is_a_self_energy = self.graph.legs == 2 and self.graph.loops > 1
        for end in self._skeleton.ends if is_a_self_energy else ():
            met = [line for line in self._skeleton.lines if end in line.ends]
            pair = [line.number for line in met]
            is_free = not any(set(pair) & set(other) for other in pairs)
            if len(pair) == 2 and is_free and not any(line.self_energies for line in met):
                pairs.append(pair)
        alone = [line.number for line in self._lines if all(line.number not in p for p in pairs)]
        return [*pairs, *([number] for number in alone)]

    @property
    def _pairs(self) -> int:
        return len(self._lines) - self.variables

    @cached_property
    def variables(self) -> int:
        return len(self._groups)

    @cached_property
    def _samples_the_scale(self) -> bool:
        return any(line.self_energies for line in self._skeleton.lines)

    @cached_property
    def uniforms(self) -> int:
        return self._samples_the_scale + self._pairs

    @property
    def _greatest_degrees(self) -> list[int]:
        stretches = [len(line.edges) - len(line.self_energies) for line in self._lines]
        return [sum(stretches[number] for number in group) for group in self._groups]

    def closed_form(self) -> Reals | None:
        if self.graph.loops > 1:
            return None
        count = len(self.edges_of_rows)
        means = [one_loop_mean(name, self.variables) / count for name in self.functions]
        totals = [self._over_the_scale() * float(mean) for mean in means for _ in range(count)]
        return np.array([total.coefficient(k) for total in totals for k in range(self.top + 1)])

    def recorded(self) -> Program:
        """Its inputs are the variables, and then the places of each leg that has some."""
        count = _PLACES if self._pairs else 1
        tape = Tape(self.variables + self._pairs * count)
        wholes, places = tape.inputs[: self.variables], tape.inputs[self.variables :]
        placings = [self._parted(wholes, places[k::count]) for k in range(count)]
        weight = prod(wholes[: self._pairs], start=1 / count)
        lines = [line.number for line in self._skeleton.all_lines()] if self.by_line else [None]
        by_line = [
            self._series_of([self._formula(lengths, varied) for lengths in placings], tape)
            for varied in lines
        ]
        by_function = zip(*by_line)
        return tape.program([weight * row for each in by_function for rows in each for row in rows])

    def _formula(self, lengths: Sequence[Real], varied: int | None) -> Zimmermann:
        """B shares the formula of T, so that their errors cancel in z."""
        in_time = "T" in self.functions
        return Zimmermann(
            lengths, self._dimension, with_distances=in_time, first_mark=1, varied=varied
        )

    def _parted(self, wholes: Sequence[Real], places: Sequence[Real]) -> list[Real]:
        """The lengths of the lines, from the variables."""
        lengths = {group[0]: whole for group, whole in zip(self._groups, wholes)}
        for (first, second), whole, place in zip(self._groups, wholes, places):
            lengths[first], lengths[second] = whole * place, whole * (1 - place)
        return [lengths[line.number] for line in self._lines]

    def _rows_at(self, lengths: Reals, uniforms: Reals) -> Reals:
        places = uniforms[:, None] + np.arange(_PLACES)[:, None] / _PLACES
        places -= places > 1
        return self._played(np.vstack([lengths, *places]))
