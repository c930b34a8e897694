"""Estimates of how many graphs a family has, made before it is listed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from random import Random

from feyn2stoch.diagrams.generator.assignment import Assignment
from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.fields import with_fields
from feyn2stoch.diagrams.generator.search import Search
from feyn2stoch.diagrams.graphs.content import relabelings, rotations
from feyn2stoch.diagrams.graphs.graph import Edge, Graph
from feyn2stoch.diagrams.maps.counting import count_pairings
from feyn2stoch.runtime.limits import as_size

_BEAM = 24  # branches followed at once, which gives the size to a factor of a few
_BEAM_ROWS = 40  # a longer search gets a narrower beam
_CHILDREN = 100  # of one branch are kept to choose from, and the square of that are counted
_COUNTED = 300  # a smaller family is counted, which is quicker than sampling it
_SHAPES, _MOST_ASSIGNED = 8, 20_000
_HOPELESS = 1e13  # months of work, so that the floor is estimate enough
# Of all the pairings, at least about one in so many has no vacuum part, and passes the filters.
_UNFILTERED, _FILTERED = 2, 100


def most_maps(family: Family) -> float:
    """A bound on the maps, and so on the graphs: it allows vacuum parts and knows no filter."""
    roots = 1 if family.legs else 2 * family.edges
    shapes = roots * count_pairings(2 * family.edges) // relabelings(family.content)
    return as_size(shapes * len(family.theory.lines) ** family.edges if family.theory else shapes)


@lru_cache(maxsize=64)
def estimate_graphs(family: Family) -> float:
    """With fields, a few shapes show how many graphs each has."""
    shapes = estimate_shapes(family)
    if family.theory is None or not shapes or shapes > _HOPELESS:
        return shapes
    whole = replace(family, unlabeled_legs=False)
    assignment, counts = Assignment(whole), []
    for edges in _sample_shapes(family, _SHAPES):
        assignment.start(edges, 0, family.leg_fields)
        counts.append(assignment.count(_MOST_ASSIGNED))
    if max(counts, default=0) == _MOST_ASSIGNED:  # each loop may take any field
        return shapes * max(_MOST_ASSIGNED, as_size(len(family.theory.lines) ** family.loops[-1]))
    return max(shapes * sum(counts) / max(len(counts), 1), 1)


@lru_cache(maxsize=64)
def estimate_shapes(family: Family) -> float:
    """Count a small family, and sample the search tree of a large one, to a factor of a few."""
    family = replace(family, theory=None, wanted=None)
    estimate = _estimate(family)
    if family.filters.shapes and estimate > _COUNTED:  # two rough numbers may be out of order
        unfiltered = Filters(connected=family.filters.connected, loops=family.filters.loops)
        return min(estimate, estimate_shapes(replace(family, filters=unfiltered)))
    if family.filters.connected and estimate > _COUNTED and not family.restricts_loops:
        return estimate_shapes(replace(family, filters=Filters()))
    return estimate


def _estimate(family: Family) -> float:
    # Σ 1/S is a rough floor, unless the loop number picks out a few of the graphs.
    floor = 0.0
    if not family.restricts_loops:
        alike = relabelings(family.content) * rotations(family.content) * family.leg_permutations
        floor = as_size(count_pairings(2 * family.edges) // alike)
        floor /= _FILTERED if family.filters.shapes else _UNFILTERED
    if floor > _HOPELESS:
        return floor
    if family.filters.conditions:  # few graphs may pass, and all have to be tried
        return estimate_shapes(replace(family, filters=replace(family.filters, conditions=())))
    if floor < _COUNTED and (counted := Search(family).advance(_COUNTED)) < _COUNTED:
        return counted
    return max(floor, _COUNTED, _sample_tree(family))


def _sample_tree(family: Family) -> float:
    """Follow a few random branches row by row, and multiply the mean numbers of their children."""
    random = Random(0)
    width = max(2, min(_BEAM, _BEAM * _BEAM_ROWS // family.rows))
    beam: list[tuple[tuple[int, int], ...]] = [()]
    size = 1.0
    for rows in range(1, family.rows + 1):
        children, total = [], 0
        for path in beam:
            search = Search(family)
            search.follow(path, stay_below=True)
            search.stop_at(rows)
            for _ in range(_CHILDREN):
                if not search.advance():
                    break
                children.append(search.path())
                total += 1
            total += search.advance(_CHILDREN**2)
        if not children:
            break
        size = min(size * total / len(beam), 1e200)
        beam = random.sample(children, min(width, len(children)))
    return size


def _sample_shapes(family: Family, count: int) -> Iterator[tuple[Edge, ...]]:
    search = Search(replace(family, filters=replace(family.filters, conditions=())))
    for step in range(count):
        if search.advance(1 + step**2) < 1 + step**2:
            return
        yield search.edges()


def sample_graphs(family: Family, count: int) -> list[Graph]:
    """A few graphs from along the start of the family, to judge the cost of one."""
    graphs, whole = [], replace(family, unlabeled_legs=False, wanted=None)
    for edges in _sample_shapes(family, count):
        found = with_fields(whole, edges, Assignment(whole)) if family.theory else iter(())
        graphs.append(next(found, (Graph(family.legs, family.order, edges, fields=()), 0))[0])
    return graphs
