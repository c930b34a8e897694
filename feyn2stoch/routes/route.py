"""What every route has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from feyn2stoch.choices.selection import Selection
from feyn2stoch.diagrams.graphs.content import Content
from feyn2stoch.diagrams.trees.tree import Tree
from feyn2stoch.models.problem import Problem, TermKey
from feyn2stoch.models.values import Exact


class Cost(NamedTuple):
    """Of one order, roughly. The seconds are infinite if memory would run out."""

    seconds: float
    diagrams: float = 0


class Route(ABC):
    name: str

    @abstractmethod
    def obstacle(self, problem: Problem) -> str | None:
        """Why it cannot give this series, if it cannot. The words follow "The … route"."""

    @abstractmethod
    def cost(self, problem: Problem, order: int) -> Cost: ...


class Share(NamedTuple):
    """A part of one term: a value of the model, times a sum of formulas. A `tree` may give it."""

    key: TermKey
    value: Any
    factors: Mapping[Exact, Fraction]
    tree: Tree | None = None


class Answer(NamedTuple):
    """A whole term, which needs no more from the model."""

    key: TermKey
    value: Exact


class RouteWithoutDiagrams(Route):
    @abstractmethod
    def terms(self, problem: Problem, orders: range, *, in_parts: bool) -> Iterator[Share | Answer]:
        """`in_parts` asks for each piece that --by-diagram can show."""


def shares_by_content(
    problem: Problem, sums: Callable[[Selection], dict[Content, Any]], tree: Tree | None = None
) -> Iterator[Share]:
    """For a route that gives the sum over each content of vertices."""
    for coefficient, job in problem.jobs():
        for content, value in sums(job).items():
            value *= job.rules.coefficient(content)
            for order in job.orders_of(content):
                for key, factors in problem.shares(coefficient, content, order).items():
                    yield Share(key, value, factors, tree)


def unmet_filter(problem: Problem, *, has_cumulants: bool) -> str | None:
    """The obstacle of a route without diagrams, where an option chooses among them."""
    job, filters = problem.job, problem.job.filters
    is_asked = {
        "--graph": job.given is not None,
        "--content": job.content is not None and bool(job.theory.names),
        "--1pi": filters.one_pi,
        "--connected": filters.connected and not has_cumulants,
        "--wick-ordered": filters.no_self_loops,
        "--no-tadpoles": filters.no_tadpoles,
        "--filter": bool(filters.conditions),
        "--loops": filters.loops is not None,
        "--genus": job.genus is not None,
        "--renormalize": job.rules.renormalize,
    }
    for flag in filter(is_asked.get, is_asked):
        return f"has no diagrams to filter, so it cannot honour {flag}"
    return None
