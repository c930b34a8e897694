"""The search, against networkx and against the plain definitions of the filters."""

from collections import defaultdict
from itertools import combinations

import networkx as nx
import pytest

from feyn2stoch import enumerate_diagrams, render, to_networkx
from feyn2stoch.diagrams.graphs.symmetry import canonical_key, symmetry_factor

CHOICES = [
    {"order": "0-4"},
    {"theory": "phi3", "order": "0-6", "legs": 1},
    {"theory": "phi3+phi4", "order": "0-3", "legs": 3},
    {"theory": "phi2+phi5", "order": "0-3", "legs": 2},
    {"theory": "phi6", "order": "0-2", "legs": 4},
    {"theory": "phi3+phi4", "order": "1-4", "legs": 0},
]


def isomorphic(first, second, legs_count):
    def mark(node):
        return node["leg"] if legs_count else bool(node["leg"])

    return nx.is_isomorphic(first, second, node_match=lambda a, b: mark(a) == mark(b))


@pytest.mark.parametrize("unlabeled", [False, True])
@pytest.mark.parametrize("options", CHOICES)
def test_no_graph_comes_twice(options, unlabeled):
    alike = defaultdict(list)
    for diagram in enumerate_diagrams(unlabeled_legs=unlabeled, **options):
        network = to_networkx(diagram.graph)
        alike[diagram.graph.content, str(sorted(map(len, network.adj.values())))].append(network)
    assert alike
    for networks in alike.values():
        assert not any(isomorphic(a, b, not unlabeled) for a, b in combinations(networks, 2))


@pytest.mark.parametrize("options", CHOICES)
def test_the_search_and_the_labelling_find_the_same_symmetries(options):
    for diagram in enumerate_diagrams(**options):
        assert diagram.symmetry_factor == symmetry_factor(diagram.graph)


def one_pi(network):
    inside = network.subgraph(v for v, leg in network.nodes(data="leg") if not leg)
    return nx.is_connected(network) and not (len(inside) and nx.has_bridges(inside))


def no_tadpoles(network):
    legs = {v for v, leg in network.nodes(data="leg") if leg}
    for v in set(network) - legs:
        parts = list(nx.connected_components(network.subgraph(set(network) - {v})))
        if any(not part & legs for part in parts) if legs else len(parts) > 1:
            return False
    return not nx.number_of_selfloops(network)


DEFINITIONS = {
    "connected": nx.is_connected,
    "one_pi": one_pi,
    "no_self_loops": lambda network: not nx.number_of_selfloops(network),
    "no_tadpoles": no_tadpoles,
}


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("options", CHOICES)
def test_filters_keep_what_their_definitions_keep(options, name):
    everything = [d.graph for d in enumerate_diagrams(**options)]
    wanted = [graph for graph in everything if DEFINITIONS[name](to_networkx(graph))]
    assert [d.graph for d in enumerate_diagrams(**options, **{name: True})] == wanted
    assert [d.graph for d in enumerate_diagrams(graph=everything, **{name: True})] == wanted


@pytest.mark.parametrize("loops", range(3))
def test_loops_count_cycles_in_disconnected_graphs_too(loops):
    options = {"theory": "phi3+phi4", "legs": 3}
    listed = [d.graph for d in enumerate_diagrams(loops=loops, **options)]
    everything = enumerate_diagrams(order=f"0-{2 * loops + 1}", **options)
    assert listed == [d.graph for d in everything if d.graph.loops == loops] != []


@pytest.mark.parametrize("options", CHOICES)
def test_unlabeled_legs_add_up_the_labelled_graphs(options):
    sums = defaultdict(int)
    for diagram in enumerate_diagrams(**options):
        sums[canonical_key(diagram.graph, unlabeled_legs=True)] += diagram.multiplicity
    merged = enumerate_diagrams(unlabeled_legs=True, **options)
    assert {canonical_key(d.graph, unlabeled_legs=True): d.multiplicity for d in merged} == sums


@pytest.mark.parametrize("unlabeled", [False, True])
@pytest.mark.parametrize("options", CHOICES)
def test_the_core_writes_the_lines_that_the_objects_give(options, unlabeled):
    listing = enumerate_diagrams(unlabeled_legs=unlabeled, **options)
    assert render(listing, "edges") == "".join(
        f"{d.multiplicity}\t{d.edge_list}\n" for d in listing
    )


@pytest.mark.parametrize("total", [2, 3, 7])
def test_shards_are_disjoint_and_even(total):
    whole = render(enumerate_diagrams(order=6), "edges").splitlines()
    shards = (enumerate_diagrams(order=6, shard=(i + 1, total)) for i in range(total))
    parts = [render(shard, "edges").splitlines() for shard in shards]
    assert sorted(line for part in parts for line in part) == sorted(whole)
    assert max(map(len, parts)) < 1.3 * min(map(len, parts))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"one_pi": True, "no_tadpoles": True},
        {"legs": 6, "connected": True},
        {"legs": 4, "no_tadpoles": True},
    ],
)
def test_a_listing_is_lazy_and_skips_dead_ends(options):
    assert [d.graph.order for d in enumerate_diagrams(order=30, limit=3, **options)] == [30] * 3


@pytest.mark.parametrize(
    "options", [{"order": 49, "connected": True}, {"order": 51, "one_pi": True}]
)
def test_many_legs_meet_no_dead_end(options):
    [diagram] = enumerate_diagrams(legs=100, limit=1, **options)
    assert diagram.graph.connected and diagram.graph.order == options["order"]
