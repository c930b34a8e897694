"""Graphs as other programs write them: read as meant, or refused by name."""

import json
import logging
import random
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

from feyn2stoch import InputError, decompose, enumerate_diagrams, read_graph, render, to_networkx
from feyn2stoch.diagrams.graphs.symmetry import canonical_key
from feyn2stoch.listings.listing import source_of
from feyn2stoch.notation.graphs.reading import read_sources

SUNSET, BUBBLE, FISH = "sunset", "bubble", "fish"
READ = {
    "digraph { ext [style=invis]; ext -> a; b -> ext; a -> b; a -> b; a -> b }": SUNSET,
    "digraph { node [style=invis] e; node [style=solid]; e -> {a b}; a -> b; b -> a }": BUBBLE,
    "e111-e- 1/6": SUNSET,
    "e111-e-": SUNSET,
    "ee11-ee- 3/2 S": FISH,
    "r1*r2 e112-22-e-": "primitive",
    "111--": "theta",
    "1 e111|e|": SUNSET,
    "1\te111|e|": SUNSET,
    "12. e111|e| -1/6": SUNSET,
    "e111 | e |": SUNSET,
    "(1/6)*e111|e|": SUNSET,
    '"e111|e|"': SUNSET,
    '["e11|e|", "e111|e|"]': "bubble sunset",
    "e11|e| e111|e|": "bubble sunset",
    "e11|e|:0_1_1|0|": BUBBLE,
    "e11|e|:('EMPTY',)_(2, (0, 1))_(7, (-1, 0))|('EMPTY',)|": BUBBLE,
    "[(-1,0),(0,1),(0,1),(0,1),(1,-1)]": SUNSET,
    "-1 0\n0 1\n0 1\n1 -1": BUBBLE,
    "{a -> b, a -> b, a -> b, a -> b}": "basketball",
    "a→b a→b a→b": "theta",
    "1<->2,1<->3,1<->4,2<->3,2<->4,3<->4": "tetrahedron",
    "[z1-z2^3, x1-z1, z2-x2]": SUNSET,
    "[[(0,1),(1,1),(1,2)],[(0,1),(1,2),(1,2),(1,2),(2,3)]]": "tadpole sunset",
    "{{0->1,1->1,1->2},\n {0->1,1->2,1->2,2->3}}": "tadpole bubble",
    "x1-z1 z1-z1 z1-x2;\nx1-z1 z1-z2^3 z2-x2;": "tadpole sunset",
    "[(0,1),(1,1),(1,2)],\n[(0,1),(1,2),(1,2),(2,3)],": "tadpole bubble",
    "x1-z1, z1-z2,\nz1-z2, z2-x2": BUBBLE,
    "(0,1)\n(1,1)\n(1,2)": "tadpole",
    "from,to\np,a\na,b\na,b\na,b\nb,q": SUNSET,
    'My graph\n,Source,Target,mass\n0,"p 1",a,1\n1,a,a,2\n2,a,q,1\n,,,': "tadpole",
    "from;to;count\np;a;1\na;b;3\nb;q;1": SUNSET,
    "left\tright\n0\t1\n1\t1\n1\t2": "tadpole",
    "[(0,1,0),(1,2,0),(1,2,1),(2,3,0)]": BUBBLE,
    "MultiEdgeDataView([(0, 1, {}), (1, 1, {'mass': 2.5}), (1, 2, {})])": "tadpole",
    "graph{u--v;u--v;u--a,b;v--c,d}": FISH,
    "graph{p--a;a--b;a--b;b--q;edge[style=invis];p--q}": BUBBLE,
    "strict digraph{a->u;u->v;v->u;v->b}": BUBBLE,
    "graph{a--u;u--v[key=0];u--v[key=0];u--v[key=1];v--b}": BUBBLE,
    "graph{subgraph s{a b} v--subgraph s{c d}}": "cross",
    "graph -1 {x′--v--v--y}": "tadpole",
    "strict /* c */ graph {a--b--b--c; b--a}": "tadpole",
    "0 1 {}\n1 2 {}\n1 2 {}\n2 3 {}": BUBBLE,
    "{{0,1},{1,2},{1,2},{1,2},{2,3}}": SUNSET,
    "Graph[{0 <-> 1, 1 <-> 1, 1 <-> 2}, VertexLabels -> Automatic]": "tadpole",
    "g = Graph[{0, 1, 2},\n {0 \\[UndirectedEdge] 1, 1 <-> 1, 1 <-> 2}];": "tadpole",
    "G := Graph(4, {{1,2},{1,3},{1,4}}):": "fork",
    "{UndirectedEdge[0, 1], UndirectedEdge[1, 1], DirectedEdge[1, 2]}": "tadpole",
    "{v[1] -> v[2], v[2] -> v[2], v[2] -> v[3]}": "tadpole",
    "{-1 -> 1, -2 -> 2, 1 -> 2, 1 -> 2, 1 -> 2}": SUNSET,
    "+G[[1,0],[1,0],[1,0],[2,0],[3,1]]/6": SUNSET,
    "sum :=\n+G[[0,0],[1,0],[2,0]]/2\n"
    "+ 1/2 * G[[1,0,f],[1,0,A],[2,0,f],[3,1,f]]\n;": "tadpole bubble",
    "node_(0,-Q1)*node_(1,-Q2)*node_(2,Q1,-p1,-p2)*node_(3,Q2,p1,p2)": BUBBLE,
    "Local F = topologies_(1);\n F =\n + node_(0,-Q1)*\n node_(1,Q1,p1,-p1)"
    " + 2*node_(0,p1,p2,p3)*node_(1,-p1,-p2,-p3);": "lollipop theta",
    "C~": "tetrahedron",
    ">>graph6<<C~\nCF": "tetrahedron fork",
    ":A_": "theta",
    "1\t[a-b:c b:c-b:c b:c-{d": "tadpole",
}
REFUSED = {
    "[[0,2,2],[2,0,2],[2,2,0]]": "--graph-format matrix",
    "0 2 2\n2 0 2\n2 2 0": "--graph-format matrix",
    "{{0,4},{4,0}}": "--graph-format matrix",
    "[(0,1,1),(1,2,3),(2,3,1)]": "--graph-format weighted",
    "0 1 {'weight': 1}\n1 2 {'weight': 3}\n2 3 {}": "--graph-format weighted",
    "x1-z1 z1-z2:3 z2-x2": "'z2:3'",
    "x1-z1 z1-z2(3) z2-x2": "'z2(3)'",
    "x1-z1 z1-z2/3 z2-x2": "'z2/3'",
    "[x1-z1 z1-z1": "'[x1'",
    "0:1 1:1": "'0:1'",
    "e111-e": "--graph-format nickel",
    "sunset kite": "no graph or file named",
    "Hexagon": "--graph-format graph6",
    "2 loops\ne111|e|": "heading",
    "0-1 1-1 1-2;\n0-1 1-2^3 2-3;": "--graph-format lines",
    "alpha,beta\np,a\na,a": "--graph-format csv",
    "[['m',[1,2]],['m',[2,1]]]": "pySecDec",
    "[((0,1),1),((1,2),1),((2,0),1)]": "feyntrop",
    "[(0,1),(1,2) oops]": "'oops'",
    "T[ G[[0,0],[1,0]], G[[0,0],[1,0]] ]": "tensor",
    "node_(0,-Q1)*node_(1,Q1,p1,p2)": "p1",
    '<?xml version="1.0"?><graphml><graph>': "GraphML",
}


def read_graphs(text, notation=None):
    """The line end keeps the text from passing for the name of a file."""
    return list(read_sources(text + "\n", notation))


def shape(graph):
    return canonical_key(graph, unlabeled_legs=True)


@pytest.mark.parametrize("text", READ)
def test_it_is_read_as_meant(text):
    assert list(map(shape, read_graphs(text))) == [shape(read_graph(n)) for n in READ[text].split()]


@pytest.mark.parametrize("text", REFUSED)
def test_it_is_refused_with_its_cause(cli, text):
    assert REFUSED[text] in cli.refusal("enumerate --graph", text)


@pytest.mark.parametrize(
    ("text", "notation", "wanted"),
    [
        ("[[0,2,2],[2,0,2],[2,2,0]]", "matrix", "1122|22||"),
        ("[(0,1,1),(1,2,3),(2,3,1)]", "weighted", "e111|e|"),
        ("[(0,1,1),(1,2,3),(2,3,1)]", "lists", "e1|e|"),
        ("0 1 1\n1 2 3\n2 3 1", "weighted", "e111|e|"),
        ("e111-e", "nickel", "e111|e|"),
        ("e111-e", "edges", "e=e|"),
        ("alpha,beta\np,a\na,a", "csv", "e0|"),
    ],
)
def test_naming_the_notation(cli, text, notation, wanted):
    [graph] = cli.json(f"enumerate --graph-format {notation} --graph", text)["graphs"]
    assert graph["nickel"] == wanted


WRITERS = {
    "a.graphml": nx.write_graphml,
    "a.gml": nx.write_gml,
    "a.edgelist": nx.write_edgelist,
    "a.json": lambda network, path: path.write_text(json.dumps(nx.node_link_data(network))),
    "a.s6": lambda network, path: nx.write_sparse6(
        nx.convert_node_labels_to_integers(network), path
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_networkx_writes(tmp_path, name):
    for diagram in enumerate_diagrams(theory="3,4", order=2):
        WRITERS[name](to_networkx(diagram.graph), tmp_path / name)
        assert shape(read_graph(tmp_path / name)) == shape(diagram.graph)


def test_networkx_reads_our_dot(tmp_path):
    (tmp_path / "a.dot").write_text(render(read_graph("sunset"), "dot"))
    assert shape(read_graph(nx.nx_pydot.read_dot(tmp_path / "a.dot"))) == shape(
        read_graph("sunset")
    )


def test_an_internal_vertex_is_no_leg():
    assert to_networkx(read_graph("tadpole")).nodes["z1"]["leg"] is None


def test_one_note_says_what_is_dropped(cli):
    status, _, err = cli("enumerate --graph", "1 e11|e|:0_1_1|0|\n2 e111|e|:0_1_1_1|0|")
    assert (status, err.count("\n")) == (0, 1) and "masses" in err


def test_a_disconnected_graph_gets_a_note(cli, caplog):
    assert "disconnected" in cli("enumerate --graph", "x1-z1 z1-z1 zl-x2").err
    assert cli("enumerate --graph sunset").err == ""
    with caplog.at_level(logging.WARNING):
        read_graph("a-b c-d")
    assert "disconnected" in caplog.text


def test_a_long_file_is_not_held(cli):
    cli.out("enumerate --order 7 -o all.edges")
    listing = decompose(graph="all.edges")
    assert len(source_of(listing)._request.selection.given._held) < 2000
    assert render(listing, "edges") == Path("all.edges").read_text()


GVPR = r"""
BEG_G { setDflt($G, "N", "mark", ""); printf("G\n"); }
N { printf("N %s %s\n", $.name, isAttr($G, "N", "style") ? aget($, "style") : ""); }
E { printf("E %s %s %s\n", $.tail.name, $.head.name,
    isAttr($G, "E", "style") ? aget($, "style") : ""); }
"""


def random_dot(rng):
    directed, strict = rng.random() < 0.5, rng.random() < 0.3
    names = ["a", "B", '"a"', "x′", "-1", "2.5", '"c"+"d"', "cd", "<e>", "a:n", "f", "g"]

    def attributes(keyed=False):
        chosen = ["style=invis", "style=solid", 'label="a;--}"', "color=red"]
        chosen += ["key=0", "key=1"] if keyed and not strict else []
        return f"[{rng.choice(chosen)}]" if rng.random() < 0.3 else ""

    def end(depth):
        if depth < 2 and rng.random() < 0.25:
            return rng.choice(["", "subgraph ", "subgraph s ", "SubGraph t "]) + body(depth + 1)
        return ",".join(rng.sample(names, rng.choice([1, 1, 1, 2])))

    def statement(depth):
        kind = rng.random()
        if kind < 0.12:
            return f"{rng.choice(['node', 'edge'])} [style={rng.choice(['invis', 'solid'])}]"
        if kind < 0.2:
            return rng.choice(["rankdir=LR", "/* a -- b */ k=v // }\n", "graph [x=y]"])
        ends = [end(depth) for _ in range(rng.choice([1, 2, 2, 3]))]
        return (" -> " if directed else " -- ").join(ends) + attributes(len(ends) > 1)

    def body(depth):
        return (
            "{"
            + "".join(statement(depth) + rng.choice("; \n") for _ in range(rng.randint(1, 3)))
            + "}"
        )

    # In a strict graph, Graphviz lets a subgraph repeat an edge that has a key. We do not.
    return f"{'strict ' * strict}{'di' * directed}graph {body(0)}\n"


@pytest.mark.skipif(not shutil.which("gvpr"), reason="Graphviz is not installed")
def test_dot_means_what_it_means_to_graphviz():
    rng = random.Random(0)
    texts = [random_dot(rng) for _ in range(400)]
    compared = 0
    for text in texts:
        printed = subprocess.run(["gvpr", GVPR], input=text, text=True, capture_output=True).stdout
        rows = [line.split(" ") for line in printed.splitlines()]
        hidden = {row[1] for row in rows if row[0] == "N" and row[2] == "invis"}
        wanted = Counter(
            tuple(sorted("?" if name in hidden else name for name in row[1:3]))
            for row in rows
            if row[0] == "E" and row[3] != "invis"
        )
        try:
            [graph] = read_graphs(text)
        except InputError as error:
            assert re.search(
                "has no leg|valence|number of legs" if wanted else "no edge", str(error)
            ), text
            continue
        names = ["?" if re.sub("_[0-9]+$", "", name) in hidden else name for name in graph.names]
        assert Counter(tuple(sorted((names[v], names[w]))) for v, w in graph.edges) == wanted, text
        assert all(name != "?" for name in names[graph.legs :])
        compared += 1
    assert compared > 200


@pytest.mark.parametrize("mark", ",;\t")
@pytest.mark.parametrize("remark", ["top; heavy", "top, heavy", "top\theavy", "top heavy"])
def test_one_separator_holds_for_the_whole_file(mark, remark):
    rows = [("from", "to", "note"), ("x", "a", "in"), ("a", "b", remark), ("a", "b", "low")]
    text = "\n".join(map(mark.join, [*rows, ("b", "y", "out")]))
    if mark in remark:
        with pytest.raises(InputError, match="does not fit the header"):
            read_graph(text)
    else:
        assert [diagram.name for diagram in enumerate_diagrams(graph=text)] == ["bubble"]
