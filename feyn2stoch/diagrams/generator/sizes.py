"""Estimates of how many graphs a family has, made before it is listed."""

from dataclasses import replace
from functools import lru_cache
from random import Random

from feyn2stoch.diagrams.generator.family import Family, Filters
from feyn2stoch.diagrams.generator.search import Search
from feyn2stoch.diagrams.graphs.content import relabelings, rotations
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.counting import count_pairings
from feyn2stoch.runtime.limits import as_size

_BEAM = 24  # branches followed at once, which gives the size to a factor of a few
_BEAM_ROWS = 40  # a longer search gets a narrower beam
_CHILDREN = 100  # of one branch are kept to choose from, and the square of that are counted
_COUNTED = 300  # a smaller family is counted, which is quicker than sampling it
_HOPELESS = 1e13  # months of work, so that the floor is estimate enough
# Of all the pairings, at least about one in so many has no vacuum part, and passes the filters.
_UNFILTERED, _FILTERED = 2, 100


def most_maps(family: Family) -> float:
    """A bound on the maps, and so on the graphs: it allows vacuum parts and knows no filter."""
    roots = 1 if family.legs else 2 * family.edges
    return as_size(roots * count_pairings(2 * family.edges) // relabelings(family.content))


@lru_cache(maxsize=64)
def estimate_graphs(family: Family) -> float:
    """Count a small family, and sample the search tree of a large one, to a factor of a few."""
    estimate = _estimate(family)
    if family.filters.shapes and estimate > _COUNTED:  # two rough numbers may be out of order
        unfiltered = Filters(connected=family.filters.connected, loops=family.filters.loops)
        return min(estimate, estimate_graphs(replace(family, filters=unfiltered)))
    if family.filters.connected and estimate > _COUNTED and not family.restricts_loops:
        return estimate_graphs(replace(family, filters=Filters()))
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
        return estimate_graphs(replace(family, filters=replace(family.filters, conditions=())))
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


def sample_graphs(family: Family, count: int) -> list[Graph]:
    """A few graphs from along the start of the family, to judge the cost of one."""
    search, graphs = Search(replace(family, filters=replace(family.filters, conditions=()))), []
    for step in range(count):
        if search.advance(1 + step**2) < 1 + step**2:
            break
        graphs.append(Graph(family.legs, family.order, search.edges(), fields=()))
    return graphs
