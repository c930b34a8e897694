"""Add the integrals up to the functions f, and carry their errors to the exponents' series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import sqrt
from typing import NamedTuple

import numpy as np

from feyn2stoch.calculator.critical.flow import FUNCTIONS, flow_series
from feyn2stoch.calculator.critical.graphs import weighted_graphs
from feyn2stoch.calculator.critical.integrals import FlowIntegral
from feyn2stoch.calculator.critical.options import ExponentsRequest
from feyn2stoch.integration.estimates import ErrorSource, Sampled
from feyn2stoch.integration.runs import COPIES, Run
from feyn2stoch.runtime.arrays import Reals

_STEP = 1e-20  # imaginary, so that it gives a derivative with no subtraction


class Coefficients(NamedTuple):
    """All the series of one model, end to end. `names` has the series and the power of each.

    `shifts` says how each moves with one standard error of each copy of each sampled integral.
    `sizes` says how large each would be if the graphs did not cancel each other.
    """

    names: list[tuple[str, int]]
    means: Reals
    shifts: Reals
    rounding: Reals
    sizes: Reals

    def by_integral(self, numbers: Sequence[int]) -> list[Sampled]:
        """The errors that each integral adds, which is what the sampler asks."""
        errors = np.linalg.norm(self.shifts, axis=2).T.tolist()
        sources = [ErrorSource(number, 0) for number in numbers]
        lasting = ErrorSource(-1, 0, sampled=False)
        return [
            Sampled(mean, dict(zip(sources, row)) | {lasting: rounding})
            for mean, row, rounding in zip(self.means.tolist(), errors, self.rounding.tolist())
        ]

    def by_name(self) -> dict[str, list[Sampled]]:
        """With as few sources of error as keep the correlations between the coefficients."""
        shifts = np.concatenate([*self.shifts, np.diag(self.rounding)], axis=1)
        fewer = np.asarray(np.linalg.qr(shifts.T, mode="r")).T
        found: dict[str, list[Sampled]] = {}
        for (name, _), mean, row in zip(self.names, self.means.tolist(), fewer.tolist()):
            found.setdefault(name, []).append(Sampled(mean, dict(enumerate(row))))
        return found


class FlowFunctions:
    """The integrals that a request needs. All its models share them."""

    def __init__(self, request: ExponentsRequest) -> None:
        self._request = request
        self.integrals: list[FlowIntegral] = []
        self._weights: list[dict[str, list[float]]] = []
        for legs, functions, most in self._needs():
            for loops in range(1, most + 1):
                top = 0 if request.epsilon else most - loops
                for graph, weights in weighted_graphs(request.theory, legs, loops, request.counts):
                    if any(map(any, weights.values())):
                        integral = FlowIntegral(
                            graph, request.theory, functions, request.epsilon, top
                        )
                        self.integrals.append(integral)
                        self._weights.append(weights)
        self._closed_forms = [integral.closed_form() for integral in self.integrals]
        self.sampled = [n for n, value in enumerate(self._closed_forms) if value is None]

    def _needs(self) -> list[tuple[int, str, int]]:
        """The legs, the functions and the most loops. In ε, η and z need less of the vertex."""
        request = self._request
        vertex_loops = request.loops
        if not request.epsilon and set(request.series) <= {"eta", "z"}:
            vertex_loops -= request.theory.first_loop_of_eta - 1
        two_legs = "BT" if "z" in request.series else "B"
        return [(2, two_legs, request.loops), (request.theory.valence, "V", vertex_loops)]

    def _spreading(self, number: int, model: int) -> Reals:
        """The matrix that takes the rows of an integral to their places in f, flattened."""
        integral, size = self.integrals[number], self._request.loops + 1
        powers = np.arange(integral.top + 1)
        matrix = np.zeros((len(FUNCTIONS), size, size, len(integral.functions), len(powers)))
        for name, weights in self._weights[number].items():
            if (source := integral.functions.find("V" if name == "Q" else name)) >= 0:
                place = FUNCTIONS.index(name), integral.graph.loops, powers, source, powers
                matrix[place] = weights[model]
        return matrix.reshape(len(FUNCTIONS) * size * size, -1)

    def coefficients(self, model: int, runs: Mapping[int, Run]) -> Coefficients:
        copies = [
            runs[number].copies if value is None else np.tile(value[:, None], COPIES)
            for number, value in enumerate(self._closed_forms)
        ]
        spreadings = [self._spreading(number, model) for number in range(len(copies))]
        parts = np.array([matrix @ c.mean(axis=1) for matrix, c in zip(spreadings, copies)])
        f = parts.sum(axis=0)
        names, means = self._series(f)
        slopes = np.zeros((len(means), len(f)))
        for entry in np.flatnonzero(parts.any(axis=0)):
            moved = f + 1j * _STEP * (np.arange(len(f)) == entry)
            slopes[:, entry] = self._series(moved)[1].imag / _STEP
        shifts = np.zeros((len(self.sampled), len(means), COPIES))
        for row, n in zip(shifts, self.sampled):
            deviations = copies[n] - copies[n].mean(axis=1, keepdims=True)
            row[:] = slopes @ spreadings[n] @ deviations / sqrt(COPIES * (COPIES - 1))
        effects = np.abs(parts[self.sampled] @ slopes.T)
        rounding = np.array([runs[n].rounding for n in self.sampled]) @ effects
        return Coefficients(names, means, shifts, rounding, np.linalg.norm(effects, axis=0))

    def _series(self, f: Reals) -> tuple[list[tuple[str, int]], Reals]:
        request, size = self._request, self._request.loops + 1
        found = flow_series(f.reshape(-1, size, size), request.theory, Fraction(request.epsilon))
        names = [(name, k) for name in request.series for k in range(len(found[name]))]
        return names, np.concatenate([found[name] for name in request.series])
