"""A scan gives what one call gives at each of its values."""

import csv
from fractions import Fraction
from math import exp

import pytest

from feyn2stoch import InputError, series, simulate
from feyn2stoch.simulation.walkers import Walkers

OSCILLATOR = "x'' + x' + a*x + g*x^3 = xi"


@pytest.mark.parametrize(
    ("name", "asked", "at_a_value"),
    [
        ("g", {"coupling": None}, lambda x: {"coupling": x}),
        ("mass2", {}, lambda x: {"mass2": x}),
        ("frequency", {}, lambda x: {"frequency": x}),
        ("time", {}, lambda x: {"times": [x, 0]}),
        ("frequency", {"equation": OSCILLATOR, "set": "a=1"}, lambda x: {"frequency": x}),
        ("time", {"equation": OSCILLATOR, "set": "a=1"}, lambda x: {"times": [x, 0]}),
        ("a", {"equation": OSCILLATOR}, lambda x: {"set": {"a": x}}),
        ("momentum", {"model": "lattice", "size": "inf"}, lambda x: {"momentum": x}),
        (
            "time",
            {"equation": "x' = -x + sin(t) - g*x^3 + xi", "start": 0, "legs": 1},
            lambda x: {"times": x},
        ),
    ],
)
@pytest.mark.sweep(3)
def test_each_result_is_that_of_one_call(name, asked, at_a_value):
    asked = {"order": 2, "coupling": 0.1} | asked
    scan = series(**asked, scan=f"{name}=1/2:3/2:3")
    assert list(scan.values) == [Fraction(1, 2), 1, Fraction(3, 2)]
    for value, result in zip(scan.values, scan, strict=True):
        alone = series(**asked | at_a_value(value))
        assert result.sums.partial == pytest.approx(alone.sums.partial, rel=1e-8)


def test_a_wide_table_goes_on_below(cli):
    lines = cli.out("series --scan g=0.01:0.05:3 --order 7 --expansion recursion").splitlines()
    headers = [line for line in lines if "to order" in line]
    assert len(headers) > 1 and all(header.split()[0] == "g" for header in headers)
    assert "".join(headers).count("to order") == 8 and max(map(len, lines)) <= 80


def test_json_and_csv(cli):
    line = "series --order 2 --scan g=0:0.1:3"
    found = cli.json(line)
    assert found["scan"] == {"name": "g", "values": [0, 0.05, 0.1]}
    assert found["results"][2] == cli.json("series --order 2 --coupling 0.1")
    rows = list(csv.DictReader(cli.out(f"{line} --format csv").splitlines()))
    assert [float(row["to order 2"]) for row in rows] == pytest.approx([1, 0.91, 0.94])


@pytest.mark.parametrize(
    ("scan", "exact"),
    [("time=0:2:5", lambda t: exp(-t) / 2), ("frequency=0:2:5", lambda w: 1 / (1 + w * w))],
)
def test_a_simulation_takes_them_from_one_run(monkeypatch, scan, exact):
    made, start = [], Walkers.__init__
    monkeypatch.setattr(Walkers, "__init__", lambda *a, **k: made.append(start(*a, **k)))
    found = simulate(equation="x' = -x + xi", scan=scan, walkers=1000)
    assert len(made) == 1
    for value, run in zip(found.values, found, strict=True):
        assert abs(run.mean - exact(value)) < 4 * run.error < 0.15


@pytest.mark.parametrize(
    ("scan", "reason"),
    [
        ("g=0:1", "NAME=FROM:TO:COUNT"),
        ("h=0:1:3", "it can take: g, mass2"),
        ("g=0:1:1", "at least 2"),
        ("g=a:1:3", "must be a number"),
        ("g=0:1:10000000", "the limit is"),
        ("mass2=1:-1:3", "at mass2 = 0"),
    ],
)
def test_refusals(scan, reason):
    with pytest.raises(InputError, match=reason):
        series(scan=scan)
