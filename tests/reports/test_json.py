import json

import pytest
import sympy

from feyn2stoch import enumerate_diagrams
from feyn2stoch.reports.formats import Look, stream


def test_a_graph(cli):
    [graph] = cli.json("enumerate --graph sunset --space modes")["graphs"]
    assert sympy.sympify(graph.pop("amplitude")) == sympy.sympify("g**2/(a1*a2*a3*a4*a5)")
    assert graph == {
        "name": "sunset",
        "nickel": "e111|e|",
        "order": 2,
        "loops": 2,
        "legs": ["x1", "x2"],
        "edges": [["x1", "z1"], *[["z1", "z2"]] * 3, ["z2", "x2"]],
        "multiplicity": "6",
        "symmetry_factor": "6",
        "connected": True,
        "one_pi": True,
        "latex": r"g^{2} \frac{1}{a_1a_2a_3a_4a_5}",
    }


def test_a_forest(cli):
    [graph] = cli.json("decompose --graph sunset")["graphs"]
    assert (graph["forest_count"], graph["total_share"]) == ("7", "1")
    wanted = {"tree": [0, 1], "noise": [2, 3, 4], "count": "3", "weight": "18", "share": "1/8"}
    assert wanted.items() < graph["forests"][0].items()


def test_counts_and_terms(cli):
    assert cli.json("enumerate --count --order 2")["counts"] == [
        {"order": 2, "graphs": "3", "maps": "24"}
    ]
    term = {"order": 1, "content": {"4": 1}, "value": "-3", "feynman": "-3", "stochastic": "-3"}
    assert cli.json("series")["terms"][1] == term


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --expansion stochastic",
        "decompose",
        "trees",
        "series",
        "verify --order 1",
        "names",
    ],
)
def test_a_document_holds_the_lines_of_jsonl(cli, line):
    text = cli.out(f"{line} --format json")
    assert text.startswith(f'{{"format": 1, "command": "{line.split()[0]}"')
    *_, items = json.loads(text).values()
    assert items == [json.loads(row) for row in cli.out(f"{line} --format jsonl").splitlines()]


def test_sums_beyond_the_range_of_floats_stay_json(cli):
    text = cli.out("series --order 200 --expansion recursion --coupling 5 --format json")
    assert (
        sympy.sympify(json.loads(text, parse_constant=pytest.fail)["sums"]["partial"][-1]) > 10**400
    )


@pytest.mark.parametrize(
    "options", ["--order 0-5", "--legs 0 --order 5", "--theory 3,4 --legs 3 --order 4 --shard 2/3"]
)
def test_records_straight_from_the_search_are_those_of_the_diagrams(cli, options):
    """A limit makes it go through the diagrams."""
    line = f"enumerate {options} --format jsonl"
    assert cli.out(line) == cli.out(f"{line} --limit 100000") != ""


def test_records_come_in_small_pieces():
    pieces = stream(enumerate_diagrams(order=7), Look("jsonl"), print)
    assert 0 < next(pieces).count(b"\n") <= 1000
