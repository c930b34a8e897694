"""The route over the recursive trees of the paper's section 6."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import factorial

from feyn2stoch.diagrams.trees.tree import recursive_trees
from feyn2stoch.models.problem import Problem
from feyn2stoch.routes.route import (
    Cost,
    RouteWithoutDiagrams,
    Share,
    shares_by_content,
    unmet_filter,
)
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError

_MOST_LISTED = 8  # vertices. With more, there are more trees than the limit on rows.


class Interpolation(RouteWithoutDiagrams):
    name = "interpolation"

    def obstacle(self, problem: Problem) -> str | None:
        if problem.job.theory.responses:
            return "expands e^(−S), and this equation has no action S"
        if problem.job.rules.has_indices:
            return "is written for one field, or for O(N)"
        if reason := problem.model.obstacle(self.name):
            return reason
        if problem.vacuum:
            return "starts from the legs, and log Z has none"
        return unmet_filter(problem, has_cumulants=False)

    def cost(self, problem: Problem, order: int) -> Cost:
        """The model itself refuses what would take too long."""
        return Cost(0)

    def terms(self, problem: Problem, orders: range, *, in_parts: bool) -> Iterator[Share]:
        if not in_parts:
            yield from shares_by_content(problem, problem.model.interpolation)
            return
        most = max(job.most_vertices for _, job in problem.jobs()) if problem.jobs() else 0
        if most > _MOST_LISTED and not problem.job.force:
            raise InputError(
                f"--by-diagram would print {limits.about(factorial(most))} recursive trees. "
                f"Use --order {_MOST_LISTED} or less, or --force."
            )
        for vertices in range(most + 1):
            for tree in recursive_trees(vertices, free_root=True):
                sums = partial(problem.model.interpolation, tree=tree)
                yield from shares_by_content(problem, sums, tree)
