"""Every way to give a graph."""

import io
import re
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import feyn2stoch
from feyn2stoch import (
    InputError,
    enumerate_diagrams,
    from_networkx,
    names,
    read_graph,
    render,
    to_networkx,
)
from feyn2stoch.diagrams.graphs.symmetry import canonical_key
from feyn2stoch.notation.graphs.building import named_graph
from feyn2stoch.notation.graphs.cycles import read_map, write_cycles
from feyn2stoch.notation.graphs.edge_lists import write_edges
from feyn2stoch.notation.graphs.nickel import write_nickel
from feyn2stoch.notation.graphs.reading import read_sources

GRAPHS = [
    d.graph for legs in range(4) for d in enumerate_diagrams(theory="2,3,4", legs=legs, order="0-3")
]
NAMES = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(" -^#|=\"'"),
    min_size=1,
    max_size=5,
)


def read_graphs(text, notation=None):
    """The line end keeps the text from passing for the name of a file."""
    return list(read_sources(text + "\n", notation))


@pytest.mark.parametrize(
    "text",
    [
        "Sunrise",
        "MELON",
        "x1-z1, z1-z2^3; z2-x2",
        "a--b b--c b--c b--c c--d",
        "a b\nb c\nb c\n\nb c  # again\nc d\n",
        "x1-z1\nz1-z2^3\nz2-x2",
        "x1–z1 z1–z2³ z2–x2",
        "[(0,1),(1,2),(1,2),(1,2),(2,3)]",
        "[('a', 'b'),\n ('b', 'c'), ('b', 'c'), ('b', 'c'),\n ('c', 'd')]",
        "e111|e|",
        "e111|e",
        '// saved\n{"edges": [["a","b"], ["b","c"], ["b","c"], ["b","c"], ["c","d"]]}',
        "sigma=(r)(s)(a b c d)(e f g h) alpha=(r a)(b e)(c f)(d g)(h s)",
        'digraph G { node [shape=point]; "x 1" -> v [label="a;b"]; v -> w; v -> w -> v; w -> out }',
        "/* a comment */ graph { a -- b; b -- c; b -- c; b -- c; c -- d }",
    ],
)
def test_ways_to_write_the_sunset(text):
    assert canonical_key(read_graph(text)) == canonical_key(read_graph("sunset"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_in_any_encoding(tmp_path, encoding):
    (tmp_path / "g.txt").write_bytes("# café\r\n\r\né-b b-b b-c\r\nsunset\r\n".encode(encoding))
    found = list(enumerate_diagrams(graph=tmp_path / "g.txt"))
    assert [(d.name, d.graph.names[0]) for d in found] == [("tadpole", "é"), ("sunset", "x1")]


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"tadpole\ne111|e|\n")))
    assert [g["name"] for g in cli.json("enumerate --graph -")["graphs"]] == ["tadpole", "sunset"]


def test_names_and_the_order_of_edges_are_kept(cli):
    [graph] = cli.json("enumerate --graph", "v-w^2 out-w in-v")["graphs"]
    assert graph["edges"] == [["v", "w"], ["v", "w"], ["out", "w"], ["in", "v"]]


def test_each_name_is_a_graph_of_its_own():
    assert [d.name for d in enumerate_diagrams(graph=[n.name for n in names()])] == [
        n.name for n in names()
    ]


@pytest.mark.parametrize("options", [{"order": "0-3"}, {"theory": 3, "legs": 1, "order": "1-3"}])
def test_the_graphs_that_the_paper_draws_have_names(options):
    assert all(diagram.name for diagram in enumerate_diagrams(**options))


@given(st.sampled_from(GRAPHS), st.randoms(use_true_random=False))
def test_a_nickel_index_is_canonical_and_reads_back(graph, random):
    index = write_nickel(graph)
    edges = [(f"v{v}", f"v{w}") for v, w in graph.edges]
    random.shuffle(edges)
    assert write_nickel(named_graph(edges)) == index
    assert canonical_key(read_graph(index), unlabeled_legs=True) == canonical_key(
        graph, unlabeled_legs=True
    )


def test_nickel_letters():
    ring = "e1B|" + "".join(f"{v}|" for v in "23456789AB") + "e|"
    assert read_graph(ring).order == 12


@given(st.sampled_from(GRAPHS), st.sampled_from(["edges", "json", "jsonl", "dot"]), st.data())
def test_what_we_write_reads_back_with_any_names(graph, format, data):
    given_names = data.draw(st.lists(NAMES, min_size=graph.size, max_size=graph.size, unique=True))
    named = named_graph([(given_names[v], given_names[w]) for v, w in graph.edges])
    assert read_graphs(render(named, format)) == [named]


@pytest.mark.parametrize("format", ["edges", "json", "jsonl", "dot"])
@pytest.mark.parametrize(
    "line",
    ["enumerate --legs 4 --order 0-2", "enumerate --legs 0 --order 1-3", "decompose --theory 3,4"],
)
def test_a_whole_listing_reads_back(cli, line, format):
    cli.out(f"{line} -o saved.{format}")
    assert cli.out(f"enumerate --format edges --graph saved.{format}") == cli.out(
        f"{line} --format edges"
    )


def test_maps_read_back():
    for diagram in enumerate_diagrams(theory="phi3+phi4", maps=True):
        embedding = diagram.map
        back = read_map(
            f"sigma={write_cycles(embedding.sigma)} alpha={write_cycles(embedding.alpha)}"
        )
        assert (back.sigma, back.graph.edges) == (embedding.sigma, embedding.graph.edges)


@given(st.sampled_from(GRAPHS))
def test_networkx_round_trip(graph):
    assert from_networkx(to_networkx(graph)) == graph


def test_a_foreign_networkx_graph():
    assert write_edges(from_networkx(nx.star_graph(3))) == "0-1 0-2 0-3"


PIECES = [
    *"-^|e01AZ(),;=[]{}\"'#\n :<>\\/³–",
    "x1",
    "z1",
    "graph",
    "--",
    "sigma=",
    "alpha=",
    '{"edges":',
    "9" * 30,
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=30))
def test_any_text_gives_graphs_or_our_error(text):
    try:
        assert read_graphs(text)
    except InputError as error:
        assert "\n" not in str(error)


@settings(max_examples=600)
@given(
    st.sampled_from(["edges", "json", "jsonl", "dot"]),
    st.floats(0, 1),
    st.integers(0, 9),
    st.sampled_from(PIECES),
)
def test_damaged_output_gives_graphs_or_our_error(format, where, length, piece):
    text = render(read_graph("tadpole"), format)
    at = int(where * len(text))
    try:
        assert read_graphs(text[:at] + piece + text[at + length :])
    except InputError as error:
        assert "\n" not in str(error)


def test_no_pattern_repeats_a_group_possessively():
    """Python 3.11.2 then keeps half of a failed repeat, and would take a broken graph."""
    with pytest.raises(InputError):
        read_graph("x1-z1:a z1-z1:a z1-x2:a x3-")
    for path in Path(feyn2stoch.__file__).parent.rglob("*.py"):
        assert not re.search(r"[^\\]\)[*+?]\+", path.read_text(encoding="utf-8")), path
