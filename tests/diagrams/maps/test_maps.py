from collections import Counter
from math import factorial

import pytest

from feyn2stoch import enumerate_diagrams


def shape(found):
    """Number a JSON map's half-edges as σ and α reach them from the roots."""
    sigma = {cycle[i - 1]: h for cycle in found["sigma"] for i, h in enumerate(cycle)}
    alpha = {a: b for pair in found["alpha"] for a, b in (pair, pair[::-1])}
    met = list(found["roots"])
    for h in met:
        met += [other for other in dict.fromkeys((alpha[h], sigma[h])) if other not in met]
    assert len(met) == len(sigma) == len(alpha)
    return tuple((met.index(sigma[h]), met.index(alpha[h])) for h in met)


@pytest.mark.parametrize(
    ("line", "maps"),
    [
        ("--order 3", 297),
        ("--theory phi3 --legs 1 --order 5", 60),
        ("--content 3:2,4:1", 125),
        ("--legs 4 --order 2", 297),
        ("--graph sunset", 6),
    ],
)
def test_each_map_comes_once(cli, line, maps):
    found = cli.json(f"enumerate --maps {line}")["maps"]
    assert len({shape(one) for one in found}) == len(found) == maps


def test_genera():
    genera = Counter(d.map.genus for d in enumerate_diagrams(order=3, maps=True))
    assert genera == {0: 135, 1: 162}


def test_the_tree_of_the_papers_first_figure(cli):
    written = "sigma=(r)(v1 v2 v3 v4)(w1 w2 w3)(u1 u2) alpha=(r v1)(v2 w1)(v3 u1)(v4 w3)(u2 w2)"
    found = cli.json("enumerate --maps --graph", written)["maps"][0]
    names = [name for edge in found["edges"] for name in edge]
    assert [(names[a], names[b]) for a, b in found["tree"]] == [("r", "v"), ("v", "w"), ("w", "u")]


def test_each_tree_spans_its_component(cli):
    for found in cli.json("enumerate --maps --theory phi3 --legs 3 --order 3")["maps"]:
        vertex = {h: v for v, cycle in enumerate(found["sigma"]) for h in cycle}
        components = found["loops"] - len(found["edges"]) + len(found["sigma"])
        assert len({vertex[to] for _, to in found["tree"]}) == len(found["sigma"]) - components
        assert found["tree"][0][0] == found["roots"][0]


@pytest.mark.parametrize("maps", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"order": "0-2"},
        {"theory": "phi3", "legs": 1, "order": 3},
        {"theory": "phi2+phi3", "legs": 2, "order": "0-3", "connected": True},
        {"legs": 4, "order": "0-2", "unlabeled_legs": True},
        {"graph": "sunset", "genus": 1},
    ],
)
def test_wick_pairings_give_the_same_listing(options, maps):
    direct = list(enumerate_diagrams(maps=maps, **options))
    paired = list(enumerate_diagrams(maps=maps, method="wick", **options))
    assert [(d.graph, d.map, d.multiplicity) for d in paired] == [
        (d.graph, d.map, d.multiplicity) for d in direct
    ]
    for diagram in paired:
        each = 1
        for valence, order in diagram.graph.content:
            each *= factorial(order) * valence**order
        assert diagram.pairings == each * diagram.multiplicity


def test_wick_pairings_give_the_vacuum_graphs():
    direct, paired = (enumerate_diagrams(legs=0, order="1-3", method=m) for m in ("direct", "wick"))
    assert [(d.graph, d.multiplicity) for d in direct] == [
        (d.graph, d.multiplicity) for d in paired
    ]
