"""The integral of some time orders of one graph, over the gaps between neighbours in time.

A line's proper time is the sum of the gaps that it spans. A subgraph is subtracted in the orders in
which its vertices follow each other, and there the lines outside it leave out its gaps. In other
orders it cannot shrink alone. A variable is a gap times the number of lines that span it, so the
variables add up to what the proper times do.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import factorial, sqrt

import numpy as np
from numpy.typing import NDArray

from feyn2stoch.calculator.critical.integrals import FlowIntegral
from feyn2stoch.diagrams.graphs.skeleton import Skeleton, Subgraph, sets_apart
from feyn2stoch.integration.jets import Jet, JetOrReal, exp
from feyn2stoch.integration.tape import Program, Real, Tape
from feyn2stoch.models.continuum.integrands.zimmermann import Shrunk, Zimmermann
from feyn2stoch.runtime.arrays import Reals

_LONGEST = 400  # times 1/m². Longer graphs are worth nothing, and their terms pass the floats.

_LineSpan = tuple[int, tuple[Subgraph, ...]]
"""A line, and the subgraphs that are shrunk beside it."""


def with_subgraphs_in_a_row(skeleton: Skeleton, places: Sequence[int]) -> Skeleton:
    """It keeps those whose vertices follow each other."""
    lines = tuple(
        line._replace(
            self_energies=tuple(with_subgraphs_in_a_row(s, places) for s in line.self_energies)
        )
        if line.self_energies
        else line
        for line in skeleton.lines
    )
    kept = []
    for subgraph in skeleton.subgraphs:
        own = [places[v] for v in subgraph.vertices]
        if max(own) - min(own) < len(own):
            kept.append(subgraph)
    return skeleton._replace(lines=lines, subgraphs=tuple(kept))


def _levels(skeleton: Skeleton) -> list[Skeleton]:
    """It and its self-energies. Each has gaps of its own."""
    return [skeleton, *(inner for line in skeleton.all_lines() for inner in line.self_energies)]


@dataclass(frozen=True)
class TimeOrderIntegral(FlowIntegral):
    """`places` has a row for each order, and each has one of the `factors`.

    The orders subtract the same subgraphs, which are those of the `skeleton`.
    """

    number: int
    skeleton: Skeleton
    places: NDArray[np.int8] = field(compare=False)
    factors: Reals = field(compare=False)

    @property
    def name(self) -> str:
        return f"{self.graph.edges} {self.number}"

    @property
    def _skeleton(self) -> Skeleton:
        return self.skeleton

    @cached_property
    def variables(self) -> int:
        levels = _levels(self.skeleton)
        return sum(len({v for line in level.lines for v in line.ends}) - 1 for level in levels)

    @cached_property
    def _samples_the_scale(self) -> bool:
        return len(_levels(self.skeleton)) > 1 or bool(self.skeleton.subgraphs)

    @property
    def _steps_of_a_sample(self) -> int:
        return super()._steps_of_a_sample * len(self.places)

    @property
    def _spans(self) -> list[_LineSpan]:
        """The inputs of the formula. The first are the lines as they are."""
        spans = [
            (line.number, shrunk)
            for level in _levels(self.skeleton)
            for shrunk in sets_apart(level.subgraphs)
            for line in level.lines
            if not any(line.number in subgraph.lines for subgraph in shrunk)
        ]
        return sorted(spans, key=lambda span: (bool(span[1]), span[0]))

    @cached_property
    def _tables(self) -> tuple[Reals, Reals]:
        """For each order, the matrix from the variables to the spans, and its factor."""
        spans, blocks, counts = self._spans, [], []
        for level in _levels(self.skeleton):
            gaps = np.arange(len({v for line in level.lines for v in line.ends}) - 1)

            def covered(
                vertices: Sequence[int], gaps: NDArray[np.int_] = gaps
            ) -> NDArray[np.bool_]:
                own = self.places[:, list(vertices), None]
                return np.asarray((own.min(axis=1) <= gaps) & (gaps < own.max(axis=1)))

            lines = {line.number: covered(line.ends) for line in level.lines}
            inside = {subgraph: covered(list(subgraph.vertices)) for subgraph in level.subgraphs}
            count = np.sum(list(lines.values()), axis=0)
            block = np.zeros((len(self.places), len(spans), len(gaps)))
            for row, (line, shrunk) in enumerate(spans):
                if line in lines:
                    left_out = np.any([inside[subgraph] for subgraph in shrunk], axis=0)
                    block[:, row] = (lines[line] & ~left_out) / count
            # Gaps that play alike in different orders get the same variable.
            roles = count + sum(
                len(lines) * 2 ** (n + 1) * x for n, x in enumerate(inside.values())
            )
            blocks.append(np.take_along_axis(block, np.argsort(roles, kind="stable")[:, None], 2))
            counts.append(count.prod(axis=1))
        return np.concatenate(blocks, axis=2), self.factors / np.prod(counts, axis=0)

    def __getstate__(self) -> dict[str, object]:
        """A copy has no tables, which are large."""
        return {name: value for name, value in vars(self).items() if name != "_tables"}

    def closed_form(self) -> Reals | None:
        """One loop is at most quadratic in the variables, so a rule of degree 2 is exact."""
        if self.graph.loops > 1:
            return None
        count = self.variables
        far = (1 - 1 / sqrt(count + 1)) / count
        points = far + (1 - count * far) * np.eye(count)
        return np.asarray(self._rows_at(points, points[:0]).mean(axis=1) / factorial(count - 1))

    def recorded(self) -> Program:
        spans = self._spans
        tape = Tape(len(spans))
        formula = _InTimeOrder(dict(zip(spans, tape.inputs)), self._dimension)
        return tape.program([row for rows in self._series_of([formula], tape) for row in rows])

    def _rows_at(self, lengths: Reals, uniforms: Reals) -> Reals:
        rows = np.zeros((self.rows, lengths.shape[1]))
        for matrix, factor in zip(*self._tables):
            rows += factor * self._played(matrix @ lengths)
        rows[:, lengths.sum(axis=0) > _LONGEST] = 0
        return rows


class _InTimeOrder(Zimmermann):
    def __init__(self, spans: dict[_LineSpan, Real], dimension: JetOrReal) -> None:
        whole = [length for (_, shrunk), length in spans.items() if not shrunk]
        super().__init__(whole, dimension, with_distances=True, first_mark=1)
        self._spans = spans

    def lengths_in(self, shrunk: Shrunk) -> Sequence[Real]:
        lengths = list(self._lengths)
        for line in shrunk.lines:
            lengths[line.number] = self._spans[line.number, shrunk.subgraphs]
        return lengths

    def shrinkings(self, skeleton: Skeleton, within: Subgraph | None = None) -> Iterator[Shrunk]:
        """The caller's e^{−Σℓ} has the whole lines, so what they leave out is given back."""
        for shrunk in super().shrinkings(skeleton, within):
            pairs = zip(self._lengths, self.lengths_in(shrunk))
            left_out = sum((Jet.of(whole - rest) for whole, rest in pairs), Jet.of(0.0))
            yield shrunk._replace(counterterms=shrunk.counterterms * exp(left_out))
