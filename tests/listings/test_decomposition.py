from fractions import Fraction
from math import factorial

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feyn2stoch import decompose, enumerate_diagrams, to_networkx

GRAPHS = [
    d.graph
    for legs in (1, 2, 3)
    for d in enumerate_diagrams(theory="2,3,5", legs=legs, order="0-3")
]


def test_the_sunset():
    [sunset] = decompose(graph="sunset")
    assert (sunset.forest_count, sunset.total_share) == (7, 1)
    assert [(f.count, f.weight, str(f.share)) for f in sunset.forests] == [
        (3, 18, "1/8"),
        (3, 18, "1/8"),
        (1, 6, "1/4"),
    ]


def test_the_sunset_by_time_order():
    [sunset] = decompose(graph="sunset", ordered=True)
    assert [f.count for f in sunset.forests] == [3, 1, 3, 1]
    assert [f.time_order for f in sunset.forests] == [("z1", "z2")] * 2 + [("z2", "z1")] * 2


def test_the_sunset_at_rates():
    [sunset] = decompose(graph="x1-z1 z1-z2^3 z2-x2", rates="1,2,3,4,5")
    inverse = {(0, 1): 42, (0, 2): 28, (0, 3): 21, (0, 4): 7, (1, 4): 6, (2, 4): 4, (3, 4): 3}
    assert {f.tree: 1 / f.share for f in sunset.forests} == inverse


@pytest.mark.parametrize("q", [2, 3, 5])
def test_one_vertex(q):
    [star] = decompose(theory=q + 1, legs=q + 1, order=1, connected=True)
    assert [f.weight for f in star.forests] == [factorial(q)] * (q + 1)


@given(st.sampled_from(GRAPHS), st.booleans(), st.data())
def test_the_theorem_at_random_rates(graph, ordered, data):
    rate = st.fractions(Fraction(1, 50), 50, max_denominator=50)
    rates = [data.draw(rate) for _ in graph.edges]
    [found] = decompose(graph=graph, rates=rates, ordered=ordered)
    assert found.total_share == 1


@given(st.sampled_from(GRAPHS), st.booleans())
def test_classes_gather_all_the_forests(graph, ordered):
    [classes], [each] = (decompose(graph=graph, all=a, ordered=ordered) for a in (False, True))
    spread = [f.share for f in classes.forests for _ in range(f.count)]
    assert sorted(spread) == sorted(f.share for f in each.forests)


def test_a_share_is_the_chance_of_being_the_shortest_path_forest():
    rates = [1, 2, 3, 1, 2, 5, 4]
    [found] = decompose(graph="primitive", rates=rates)
    graph, trials = found.diagram.graph, 4000
    network, wins = to_networkx(graph), dict.fromkeys((f.tree for f in found.forests), 0)
    for lengths in np.random.default_rng(0).exponential(1 / np.array(rates), (trials, 7)):
        nx.set_edge_attributes(network, {e: lengths[e[2]] for e in network.edges}, "weight")
        far = nx.multi_source_dijkstra_path_length(network, {"x1", "x2"})
        tight = (
            e for v, w, e in network.edges if np.isclose(abs(far[v] - far[w]), lengths[e], 1e-9, 0)
        )
        wins[tuple(sorted(tight))] += 1
    for forest in found.forests:
        expected = trials * float(forest.share)
        assert abs(wins[forest.tree] - expected) < 4 * expected**0.5


@pytest.mark.parametrize("maps", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"order": "0-2"},
        {"theory": "phi3", "legs": 3, "order": "1-3"},
        {"theory": "phi2+phi3", "legs": 1, "order": "1-3"},
        {"legs": 4, "order": 1, "unlabeled_legs": True},
        {"order": 2, "genus": 0},
    ],
)
def test_mated_trees_are_the_forests(options, maps):
    def listed(method):
        return [
            (d.diagram.graph, d.diagram.map, [(f.tree, f.count, f.weight) for f in d.forests])
            for d in decompose(method=method, maps=maps, **options)
        ]

    assert listed("wick") == listed("direct") != []


def test_the_steps_of_the_sunset(cli):
    [sunset] = cli.json("decompose --graph sunset --steps")["graphs"]
    start, *steps = sunset["steps"]
    assert start["candidates"] == [0, 4]
    last = [(step["count"], step["share"]) for step in steps if not step["candidates"]]
    assert sorted(last) == [("1", "1/8"), ("1", "1/8"), ("3", "1/8"), ("3", "1/8")]


@pytest.mark.parametrize("flags", ["", "--all", "--ordered", "--maps", "--all --ordered"])
def test_steps_are_told_for_any_graph(cli, flags):
    text = cli.out(f"decompose --steps --theory phi3+phi4 --order 0-2 {flags}")
    assert text.count("Taylor interpolation") == text.count("Shares:") > 5


def test_a_long_chain_needs_no_recursion():
    chain = "x1-" + "-".join(f"z{i}" for i in range(1, 1500)) + " z1499-z1499"
    [found] = decompose(graph=chain)
    assert (found.forest_count, found.total_share) == (1, 1)
    assert found.diagram.nickel.count("|") == 1499
