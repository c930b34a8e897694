"""Each of QGRAF's filters against its definition, written with networkx."""

from itertools import combinations

import networkx as nx
import pytest

from feyn2stoch import count, enumerate_diagrams

FAMILIES = [
    {"theory": "3,4", "legs": 2, "order": "0-4"},
    {"theory": "3,4", "legs": 4, "order": "0-3"},
    {"theory": "3,4", "legs": 4, "order": 4, "unlabeled_legs": True, "connected": True},
    {"theory": "2,3,5", "legs": 1, "order": "1-3"},
    {"theory": "3,4", "legs": 0, "order": "1-5"},
    {"theory": 3, "legs": 3, "order": 7, "unlabeled_legs": True},
]


def network(graph, without=()):
    found = nx.MultiGraph(edge for e, edge in enumerate(graph.edges) if e not in without)
    found.add_nodes_from(range(graph.size))
    return found


def legs_in(graph, vertices):
    return sum(v < graph.legs for v in vertices)


def sides_of_bridges(graph):
    """The numbers of legs on the two sides of each internal bridge."""
    for e, ends in enumerate(graph.edges):
        sides = [nx.node_connected_component(network(graph, [e]), v) for v in ends]
        if min(ends) >= graph.legs and sides[0] != sides[1]:
            yield [legs_in(graph, side) for side in sides]


def two_edges_share_a_momentum(graph):
    """A part with no leg lies between them, or between any number of edges with no momentum."""
    everything = range(len(graph.edges))
    bridges = [e for e in everything if not nx.has_path(network(graph, [e]), *graph.edges[e])]
    idle = [e for e in bridges if not all(legs_on_the_sides(graph, e))]
    for part in nx.connected_components(network(graph, bridges)):
        outer = [e for e in bridges if part & set(graph.edges[e])]
        if len(outer) > 1 and set(outer) <= set(idle):
            return True
    for pair in combinations(set(everything) - set(idle), 2):
        if any(min(graph.edges[e]) >= graph.legs for e in pair):
            for part in nx.connected_components(network(graph, pair)):
                leaves = all(len(part & set(graph.edges[e])) == 1 for e in pair)
                is_loop = any(len(set(graph.edges[e])) == 1 for e in pair)
                if leaves and not is_loop and not legs_in(graph, part):
                    return True
    return False


def legs_on_the_sides(graph, e):
    rest = network(graph, [e])
    return [legs_in(graph, nx.node_connected_component(rest, v)) for v in graph.edges[e]]


def hangs_on_a_vertex(graph):
    """One part may hang on the vertex of a leg that is alone in its piece."""
    whole = network(graph)
    for v in graph.internal:
        piece = nx.node_connected_component(whole, v)
        parts = nx.connected_components(whole.subgraph(piece - {v}))
        hanging = sum(not legs_in(graph, part) for part in parts) + whole.number_of_edges(v, v)
        is_behind_a_lone_leg = legs_in(graph, piece) == 1 == legs_in(graph, whole[v])
        if hanging > (is_behind_a_lone_leg or not (graph.legs or whole.has_edge(v, v))):
            return True
    return False


def falls_apart_at_a_vertex(graph):
    inner = network(graph).subgraph(graph.internal)
    return not nx.is_connected(network(graph)) or bool(list(nx.articulation_points(inner)))


HAVING = {
    ("onepi", "onepr"): lambda g: not nx.is_connected(network(g)) or any(sides_of_bridges(g)),
    ("onshell", "offshell"): lambda g: any(1 in sides for sides in sides_of_bridges(g)),
    ("notadpole", "tadpole"): lambda g: any(0 in sides for sides in sides_of_bridges(g)),
    ("nosigma", "sigma"): two_edges_share_a_momentum,
    ("nosnail", "snail"): hangs_on_a_vertex,
    ("noselfloop", "selfloop"): lambda g: nx.number_of_selfloops(network(g)) > 0,
    ("simple", "notsimple"): lambda g: (
        sum(v != w for v, w in nx.Graph(network(g)).edges) < len(g.edges)
    ),
    ("bipart", "nonbipart"): lambda g: not nx.is_bipartite(network(g)),
    ("onevi", "onevr"): falls_apart_at_a_vertex,
}


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize(("without", "having"), HAVING)
@pytest.mark.sweep(3)
def test_a_filter_and_its_opposite(family, without, having):
    graphs = [diagram.graph for diagram in enumerate_diagrams(**family)]
    has = [bool(HAVING[without, having](graph)) for graph in graphs]
    for name, wanted in ((without, False), (having, True)):
        kept = [graph for graph, found in zip(graphs, has, strict=True) if found == wanted]
        assert [d.graph for d in enumerate_diagrams(filter=name, **family)] == kept
        assert sum(row.graphs for row in count(filter=name, **family)) == len(kept)


def test_the_on_shell_graphs_of_one_loop():
    """FORM's issue 713."""
    options = {"theory": "3,4", "legs": 4, "loops": 1, "connected": True}
    for names, known in (("nosnail", 55), ("nosnail,onshell", 39)):
        assert sum(row.graphs for row in count(filter=names, **options)) == known


@pytest.mark.parametrize(
    ("content", "legs", "name", "known"),
    [
        ("3:3", 1, "nosnail", 1),
        ("3:1,4:3", 1, "nosnail", 5),
        ("3:2,4:2", 4, "nosigma", 213),
        ("3:2,4:2", 2, "nosigma", 24),
    ],
)
def test_the_counts_of_forms_generator(content, legs, name, known):
    options = {"content": content, "legs": legs, "connected": True}
    assert [row.graphs for row in count(filter=name, **options)] == [known]
    if legs == 1:
        assert [row.graphs for row in count(no_tadpoles=True, **options)] == [0]


@pytest.mark.parametrize(
    ("name", "select"),
    [
        ("onepi", lambda selector: selector.select_opi_components(1)),
        ("noselfloop", lambda selector: selector.select_self_loops(0)),
        ("notadpole", lambda selector: selector.select_tadpoles(0)),
        ("onshell", lambda selector: selector.select_on_shell()),
    ],
)
@pytest.mark.parametrize(("legs", "loops"), [(2, 3), (4, 2)])
def test_against_feyngraph(name, select, legs, loops):
    topology = pytest.importorskip("feyngraph.topology")
    select(selector := topology.TopologySelector())
    generator = topology.TopologyGenerator(legs, loops, topology.TopologyModel([3, 4]), selector)
    rows = count(theory="3,4", legs=legs, loops=loops, connected=True, filter=name)
    assert sum(row.graphs for row in rows) == len(generator.generate())


def test_a_filter_is_not_a_flag(cli):
    assert "--filter notadpole" in cli.refusal("enumerate --notadpole")
    assert "--filter onshell" in cli.refusal("series --on-shell")
    assert "'onshell'" in cli.refusal("enumerate --filter onshel")
