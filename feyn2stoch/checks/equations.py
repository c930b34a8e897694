"""The check of an equation: its diagrams against mated trees."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import factorial, prod
from typing import Any

from feyn2stoch.checks.comparisons import Verdict
from feyn2stoch.choices.job import Job
from feyn2stoch.diagrams.forests.growing import grown_and_mated
from feyn2stoch.diagrams.graphs.content import order_of, rotations
from feyn2stoch.diagrams.graphs.symmetry import canonical_form, canonical_key
from feyn2stoch.listings.diagram import chosen_graphs
from feyn2stoch.notation.graphs.edge_lists import write_edges


def mating(selection: Job, seed: int) -> Iterator[Verdict]:
    """Trees whose leaves are mated in every way give each diagram, with its weight."""
    selection, theory = replace(selection, unlabeled_legs=False), selection.theory
    listed = {canonical_key(diagram.graph): diagram for diagram in chosen_graphs(selection)}
    contents = set(selection.contents())
    found, examples = Counter[Any](), {}
    for graph in grown_and_mated(
        theory, selection.leg_fields, max(map(order_of, contents), default=0)
    ):
        if graph.kinds in contents and selection.filters.keep(graph):
            found[key := canonical_key(graph)] += 1
            examples[key] = graph
    for key in listed.keys() | (found.keys() if selection.given is None else set()):
        graph = listed[key].graph if key in listed else canonical_form(examples[key])
        ways = prod(
            factorial(n) ** count for kind, count in graph.kinds for n in Counter(kind).values()
        )
        two_alike = prod(2**count for kind, count in graph.kinds if kind[-2:].count(kind[-1]) > 1)
        mated = Fraction(found[key] * rotations(graph.kinds) * two_alike, ways)
        weight = listed[key].weight if key in listed else 0
        problem = f"{write_edges(graph)}: its weight is {weight}, and mated trees give {mated}"
        yield None if weight == mated else problem
