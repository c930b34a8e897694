"""Listings with several fields and with sources."""

import json
from collections import Counter
from itertools import combinations_with_replacement
from pathlib import Path
from random import Random

import pytest
import sympy

from feyn2stoch import (
    count,
    decompose,
    enumerate_diagrams,
    from_networkx,
    read_graph,
    render,
    to_networkx,
    trees,
    verify,
)

QED = Path(__file__).parents[2] / "examples" / "qed.qgraf"
TWO = {"fields": "phi,chi", "action": "phi^2/2 + 2*chi^2 + g*phi^2*chi"}
COMPLEX = {"fields": "psi", "action": "abs(psi)^2 + g/2*abs(psi)^4"}
MIXED = {"fields": "a,b", "action": "a^2/2 + b^2 + a*b/2 + g*a^2*b + h*a"}
CHARGED = {"fields": "psi,chi", "action": "g |psi|^2 chi + h psi^3 + h conj(psi)^3 + j chi"}


def graphs(**options):
    return [row.graphs for row in count(**options) if row.graphs]


def test_known_counts():
    assert graphs(legs=0, order="1-6", **COMPLEX) == [1, 2, 5, 14, 50, 265]  # OEIS A306892
    assert graphs(theory=QED, legs="el,pos", loops="1-5") == [2, 10, 74, 706, 8162]
    assert graphs(fields="a,b", action="a^4 + b^4 + a^2 b^2", loops="1-5") == [2, 10, 61, 433, 3513]


def test_furry_and_fermion_loops(cli):
    found = cli.json(f"enumerate --theory {QED} --legs photon,photon --loops 2 --1pi")
    assert found["format"] == 2 and [g["fermion_loops"] for g in found["graphs"]] == [1, 1, 1]
    assert all("amplitude" not in graph for graph in found["graphs"])


def complex_self_loops(diagram):
    """FeynGraph 0.1.0b4 lets these be turned round too. Wick's pairings do not, as verify shows."""
    return sum(
        v == w and a != b
        for (v, w), (a, b) in zip(diagram.graph.edges, diagram.fields, strict=True)
    )


@pytest.mark.parametrize("seed", range(8))
def test_random_models_against_feyngraph(seed, tmp_path):
    feyngraph, random = pytest.importorskip("feyngraph"), Random(seed)
    other = {"a": "a", "b": "b", "c": "C", "C": "c"}
    kinds = [k for d in (3, 4) for k in combinations_with_replacement(other, d)]
    kinds = {
        tuple(sorted(k)) for kind in random.sample(kinds, 5) for k in (kind, map(other.get, kind))
    }
    lines = ["[a, a, +]", "[b, b, +]", "[c, C, +]", *(f"[{', '.join(k)}]" for k in sorted(kinds))]
    (path := tmp_path / "model").write_text("\n".join(lines) + "\n")
    first = random.choice(sorted(kinds))[:2]
    model = feyngraph.Model.from_qgraf(str(path))
    theirs = feyngraph.DiagramGenerator(list(first), [], 2, model).generate()
    ours = enumerate_diagrams(theory=path, legs=[other[name] for name in first], loops=2)
    factors = Counter(theirs[i].symmetry_factor() for i in range(len(theirs)))
    assert Counter(d.symmetry_factor * 2 ** complex_self_loops(d) for d in ours) == factors != {}


@pytest.mark.parametrize(
    "options",
    [
        TWO | {"order": 4},
        TWO | {"legs": "phi,chi,phi", "order": 3, "unlabeled_legs": True},
        TWO | {"legs": 0, "order": 4},
        TWO | {"loops": 2, "one_pi": True, "legs": "chi,chi"},
        COMPLEX | {"order": 2},
        COMPLEX | {"legs": "psi,psi,psi*,psi*", "order": 2, "unlabeled_legs": True},
        MIXED | {"legs": "a,b", "order": 2},
        CHARGED | {"order": 3},
        {"theory": "phi1+phi3", "order": 3, "legs": 1},
        {"theory": "phi1+phi3", "order": 2, "legs": 0},
        {"theory": QED, "order": 4},
    ],
)
@pytest.mark.sweep(4)
def test_every_check_holds(options):
    checked = verify(**options)
    assert checked.passed and sum(check.cases for check in checked.checks) > 3


@pytest.mark.parametrize("theory", [TWO, COMPLEX, MIXED, CHARGED, {"theory": "phi1+phi3"}])
@pytest.mark.parametrize("format", ["json", "jsonl", "edges", "dot", "cycles"])
def test_what_we_write_reads_back(theory, format, tmp_path):
    def facts(listing):
        return [
            (d.nickel, d.fields, d.graph.legs, d.symmetry_factor, d.map and d.map.genus)
            for d in listing
        ]

    listing = enumerate_diagrams(order="0-2", maps=format == "cycles", **theory)
    (path := tmp_path / "graphs").write_text(render(listing, format))
    if format == "cycles":
        lines = path.read_text().splitlines()
        assert facts(next(iter(enumerate_diagrams(graph=g, maps=True))) for g in lines) == facts(
            listing
        )
    else:
        assert facts(enumerate_diagrams(graph=path)) == facts(listing)
        assert render(enumerate_diagrams(graph=path, **theory), format) == path.read_text()


@pytest.mark.parametrize("theory", [TWO, MIXED, CHARGED])
def test_the_core_writes_the_lines_of_python(theory):
    for options in ({"order": "0-4"}, {"order": "1-4", "legs": 0}):
        listing = enumerate_diagrams(**theory, **options)
        assert render(listing, "edges") == render(list(listing), "edges")


def test_shards_and_workers():
    options = {"fields": "a,b", "action": "a^4 + b^4 + a^2 b^2", "loops": 6}
    whole = render(enumerate_diagrams(**options), "edges")
    assert render(enumerate_diagrams(jobs=2, **options), "edges") == whole
    parts = [render(enumerate_diagrams(shard=(i, 2), **options), "edges") for i in (1, 2)]
    assert all(parts) and sorted("".join(parts).splitlines()) == sorted(whole.splitlines())


def test_only_fields_and_sources_need_the_new_format(cli):
    assert cli.json("enumerate")["format"] == cli.json("series")["format"] == 1
    found = cli.json("enumerate --theory phi1+phi3 --legs 1 --order 1")
    assert found["format"] == 2 and found["graphs"][0]["sources"] == ["z1"]
    assert "only one edge" in cli.refusal("enumerate --graph", "e1||")


def test_networkx_keeps_fields_and_sources():
    graph = read_graph("x1-z1:a:b z1-z2:psi:conj(psi) z1-z2:a z2-z3:b source:z3")
    assert (graph.legs, graph.sources) == (1, [3]) and from_networkx(to_networkx(graph)) == graph


def test_a_bare_graph_gets_its_fields_in_every_way():
    found = enumerate_diagrams(graph="sunset", fields="a,b", action="g (a^2 + b^2)^2")
    assert [(d.symmetry_factor, d.fields[3]) for d in found] == [(6, ("a", "a")), (2, ("b", "b"))]


@pytest.mark.parametrize(
    "theory",
    [TWO, MIXED | {"legs": "a,b"}, {**TWO, "action": "grad(phi)^2 + 3 phi^2 + g phi^2 chi"}],
)
def test_forests_add_up_to_their_graph_in_momenta(theory):
    at = dict(zip(sympy.symbols("p k1 g h m"), (0.3, 0.7, 1, 1, 1.5), strict=True))
    for split in decompose(order=2, space="momentum", one_pi=True, all=True, **theory):
        whole = split.diagram.amplitude
        assert sympy.sympify(str(whole)).subs(at) == pytest.approx(whole.sympy().subs(at))
        total = sum(forest.count * forest.amplitude.sympy().subs(at) for forest in split.forests)
        assert float(total) == pytest.approx(float(whole.sympy().subs(at)))


def test_each_field_has_its_mass():
    [bubble] = enumerate_diagrams(order=2, one_pi=True, space="momentum", **TWO)
    expected = "g**2/(p**2 + 1)**2/(k1**2 + 1)/((p - k1)**2 + 4)"
    assert sympy.simplify(bubble.amplitude.sympy() - sympy.sympify(expected)) == 0


def test_a_symbol_does_not_pass_for_one_of_ours():
    [tadpole] = enumerate_diagrams(action="t gamma phi^4/4", order=1)
    names = {
        s.name
        for s in sympy.sympify(json.loads(render(tadpole, "jsonl"))["amplitude"]).free_symbols
    }
    assert names == {"t_c", "gamma", "x1", "x2"}


def test_trees_count_the_terms_of_the_force():
    """φ′ = −φ − 2gφχ + ξ and χ′ = −4χ − gφ² + ξ, so φ has 2, then 4 + 2 plane trees."""
    assert [[tree.count for tree in trees(order=n, **TWO)] for n in range(3)] == [[1], [2], [4, 2]]
    assert sum(tree.count for tree in trees(order=2, legs="chi", **TWO)) == 4
    assert sum(tree.count for tree in trees(order=2, theory="phi1+phi3")) == 4


@pytest.mark.parametrize("options", [{"normalization": "factorial"}, {"action": "g phi^4/4!"}])
def test_a_counterterm_has_the_couplings_of_its_graph(options):
    asked = {"graph": "sunset", "dim": 3, "renormalize": True, "space": "momentum"}
    [usual], [found] = decompose(**asked), decompose(**asked, **options)
    at = dict(zip(sympy.symbols("p k1 k2 g m"), (0.3, 0.7, 0.2, 1, 1.5), strict=True))
    for a, b in zip([usual.diagram, *usual.forests], [found.diagram, *found.forests], strict=True):
        assert float(a.amplitude.sympy().subs(at) / b.amplitude.sympy().subs(at)) == pytest.approx(
            36
        )
