"""`enumerate_diagrams`, `decompose`, `count` and `trees`."""

from typing import Literal, Unpack

from feyn2stoch.choices.options import EXPANSION, LISTING_OPTIONS, METHOD, SPLITTING_OPTIONS
from feyn2stoch.library.keywords import Listed, OfTheTheory, read_keywords, with_help
from feyn2stoch.listings.counts import Counts, count_diagrams
from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.diagram import Diagram
from feyn2stoch.listings.listing import Listing, list_decompositions, list_diagrams
from feyn2stoch.listings.trees import TREE_OPTIONS, Trees, list_trees
from feyn2stoch.notation.numbers import Numbers

ENUMERATE_KEYWORDS = (METHOD, *LISTING_OPTIONS)
DECOMPOSE_KEYWORDS = (*SPLITTING_OPTIONS, *ENUMERATE_KEYWORDS)
COUNT_KEYWORDS = (EXPANSION, *ENUMERATE_KEYWORDS)


@with_help(ENUMERATE_KEYWORDS)
def enumerate_diagrams(**others: Unpack[Listed]) -> Listing[Diagram]:
    """List Feynman graphs or maps, as `feyn2stoch enumerate` does.

    >>> [int(diagram.multiplicity) for diagram in enumerate_diagrams(order=2)]
    [9, 9, 6]
    """
    with read_keywords(locals(), ENUMERATE_KEYWORDS) as given:
        return list_diagrams(given)


@with_help(DECOMPOSE_KEYWORDS)
def decompose(
    *,
    all: bool = False,
    ordered: bool = False,
    rates: Numbers | None = None,
    steps: bool = False,
    **others: Unpack[Listed],
) -> Listing[Decomposition]:
    """Split each chosen graph into its forests. `method="wick"` mates trees instead.

    >>> [sunset] = decompose(graph="sunset")
    >>> [(forest.count, str(forest.share)) for forest in sunset.forests]
    [(3, '1/8'), (3, '1/8'), (1, '1/4')]
    """
    with read_keywords(locals(), DECOMPOSE_KEYWORDS) as given:
        return list_decompositions(given)


@with_help(COUNT_KEYWORDS)
def count(
    *, expansion: Literal["feynman", "stochastic"] | None = None, **others: Unpack[Listed]
) -> Counts:
    """Count by order. With `maps` the graphs are left out, and need not be generated.

    >>> [(row.graphs, int(row.maps)) for row in count(order="0-3")]
    [(1, 1), (1, 3), (3, 24), (10, 297)]
    """
    with read_keywords(locals(), COUNT_KEYWORDS) as given:
        return count_diagrams(given)


@with_help(TREE_OPTIONS)
def trees(
    *,
    kind: Literal["langevin", "free", "recursive", "rooted", "plane", "interpolation"]
    | None = None,
    ode: str | None = None,
    limit: int | None = None,
    **others: Unpack[OfTheTheory],
) -> Trees:
    """List one kind of tree: Langevin trees by default, or rooted ones if an `ode` is given.

    >>> [tree.count for tree in trees(order=3)]
    [9, 3]
    >>> trees(ode="1 + phi^2", order=5).solution
    2*t**5/15 + t**3/3 + t
    """
    with read_keywords(locals(), TREE_OPTIONS) as given:
        return list_trees(given)
