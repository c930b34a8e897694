"""`enumerate_diagrams`, `decompose`, `count` and `trees`."""

from collections.abc import Iterable, Mapping
from typing import Literal, Never

from feyn2stoch.library.keywords import (
    AmplitudeSpace,
    GraphFormat,
    Graphs,
    Kernel,
    Method,
    Normalization,
    read_keywords,
    with_help,
)
from feyn2stoch.listings.counts import Counts, count_diagrams
from feyn2stoch.listings.decomposition import Decomposition
from feyn2stoch.listings.diagram import Diagram
from feyn2stoch.listings.listing import Listing, list_decompositions, list_diagrams
from feyn2stoch.listings.options import EXPANSION, LISTING_OPTIONS, METHOD, SPLITTING_OPTIONS
from feyn2stoch.listings.trees import TREE_OPTIONS, Trees, list_trees
from feyn2stoch.notation.numbers import Number, Numbers, Range

ENUMERATE_KEYWORDS = (METHOD, *LISTING_OPTIONS)
DECOMPOSE_KEYWORDS = (*SPLITTING_OPTIONS, *ENUMERATE_KEYWORDS)
COUNT_KEYWORDS = (EXPANSION, *ENUMERATE_KEYWORDS)


@with_help(ENUMERATE_KEYWORDS)
def enumerate_diagrams(
    *,
    maps: bool = False,
    method: Method | None = None,
    theory: Numbers | None = None,
    legs: int | None = None,
    order: Range | None = None,
    loops: Range | None = None,
    content: str | Mapping[int, int] | None = None,
    graph: Graphs | None = None,
    graph_format: GraphFormat | None = None,
    connected: bool = False,
    one_pi: bool = False,
    no_self_loops: bool = False,
    no_tadpoles: bool = False,
    filter: str | Iterable[str] | None = None,
    unlabeled_legs: bool = False,
    genus: int | None = None,
    normalization: Normalization | None = None,
    space: AmplitudeSpace | None = None,
    kernel: Kernel | None = None,
    components: Number | None = None,
    dim: Number | None = None,
    renormalize: bool = False,
    limit: int | None = None,
    shard: str | tuple[int, int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **others: Never,
) -> Listing[Diagram]:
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
    maps: bool = False,
    method: Method | None = None,
    theory: Numbers | None = None,
    legs: int | None = None,
    order: Range | None = None,
    loops: Range | None = None,
    content: str | Mapping[int, int] | None = None,
    graph: Graphs | None = None,
    graph_format: GraphFormat | None = None,
    connected: bool = False,
    one_pi: bool = False,
    no_self_loops: bool = False,
    no_tadpoles: bool = False,
    filter: str | Iterable[str] | None = None,
    unlabeled_legs: bool = False,
    genus: int | None = None,
    normalization: Normalization | None = None,
    space: AmplitudeSpace | None = None,
    kernel: Kernel | None = None,
    components: Number | None = None,
    dim: Number | None = None,
    renormalize: bool = False,
    limit: int | None = None,
    shard: str | tuple[int, int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **others: Never,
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
    *,
    expansion: Literal["feynman", "stochastic"] | None = None,
    maps: bool = False,
    method: Method | None = None,
    theory: Numbers | None = None,
    legs: int | None = None,
    order: Range | None = None,
    loops: Range | None = None,
    content: str | Mapping[int, int] | None = None,
    graph: Graphs | None = None,
    graph_format: GraphFormat | None = None,
    connected: bool = False,
    one_pi: bool = False,
    no_self_loops: bool = False,
    no_tadpoles: bool = False,
    filter: str | Iterable[str] | None = None,
    unlabeled_legs: bool = False,
    genus: int | None = None,
    normalization: Normalization | None = None,
    space: AmplitudeSpace | None = None,
    kernel: Kernel | None = None,
    components: Number | None = None,
    dim: Number | None = None,
    renormalize: bool = False,
    limit: int | None = None,
    shard: str | tuple[int, int] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **others: Never,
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
    theory: Numbers | None = None,
    order: Range | None = None,
    normalization: Normalization | None = None,
    limit: int | None = None,
    force: bool = False,
    **others: Never,
) -> Trees:
    """List one kind of tree: Langevin trees by default, or rooted ones if an `ode` is given.

    >>> [tree.count for tree in trees(order=3)]
    [9, 3]
    >>> trees(ode="1 + phi^2", order=5).solution
    2*t**5/15 + t**3/3 + t
    """
    with read_keywords(locals(), TREE_OPTIONS) as given:
        return list_trees(given)
