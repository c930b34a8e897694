"""The checks pass, and each one fails when the thing that it checks is broken."""

import json
from fractions import Fraction

import pytest

from feyn2stoch import verify
from feyn2stoch.checks import comparisons, renormalization
from feyn2stoch.diagrams.forests import mating
from feyn2stoch.diagrams.maps import wick
from feyn2stoch.listings import decomposition, diagram
from feyn2stoch.models.equations.waves import Waves
from feyn2stoch.models.point import interpolation, times
from feyn2stoch.routes import diagrams as routes

NAMES = ["pairings", "counts", "mating", "theorem", "steps", "series", "response", "renormalized"]


@pytest.mark.parametrize(
    "line",
    [
        "--order 2",
        "--theory phi3 --legs 1",
        "--theory phi2+phi3 --legs 3 --order 2",
        "--legs 4 --order 2 --connected --unlabeled-legs",
        "--order 2 --genus 0 --normalization factorial",
        "--graph sunset --seed 5",
    ],
)
def test_everything_passes(cli, line):
    checks = cli.json(f"verify {line}")["checks"]
    assert [(c["name"], c["passed"]) for c in checks] == [(name, True) for name in NAMES]
    idle = [c["name"] for c in checks if not c["cases"]]
    assert idle == (["response"] if "--legs" in line else [])


def test_vacuum_graphs_skip_the_checks_on_forests():
    checks = verify(legs=0, order=2).checks
    assert [check.name for check in checks if check.cases] == ["pairings", "counts", "series"]


def test_a_brute_force_check_says_where_it_stops():
    [check] = verify(theory="phi8", order=3, only="pairings").checks
    assert check.passed and "stopped at order 1" in check.note


def without_last(function):
    return lambda *args, **options: (
        list(function(*args, **options))[:-1] or function(*args, **options)
    )


def without_first(function):
    def damaged(graph):
        search = function(graph)
        if graph.order == 2:
            search.advance()
        return search

    return damaged


def doubled(function):
    return lambda *args: 2 * function(*args)


BREAKS = [
    ("pairings", wick, "pairings", without_last),
    ("pairings", diagram, "maps_over", without_last),
    ("counts", diagram, "rotations", doubled),
    ("counts", comparisons, "forest_classes", without_last),
    ("mating", mating, "NOISE_COVARIANCE", lambda two: 1),
    ("mating", decomposition, "forest_classes", without_last),
    ("theorem", comparisons, "forests", without_last),
    ("theorem", comparisons, "forest_search", without_first),
    (
        "response",
        times,
        "adds_to",
        lambda _: lambda f, dynamics: not dynamics.response or f.graph.order < 2,
    ),
    ("response", times, "forced_vertex", lambda _: lambda graph: 0),
    ("renormalized", renormalization, "forest_divergences", lambda _: lambda forest, dim: ()),
    ("renormalized", renormalization, "forest_classes", without_last),
    (
        "theorem",
        comparisons,
        "stochastic_amplitude",
        lambda _: lambda f, r: comparisons.feynman_amplitude(f.graph, r),
    ),
    ("steps", comparisons, "interpolate", without_last),
    ("series", routes, "forest_classes", without_last),
    ("series", interpolation, "_gaussian_mean", lambda mean: lambda p: mean(p) * Fraction(3, 2)),
]


@pytest.mark.parametrize(("name", "module", "part", "damage"), BREAKS)
def test_a_break_is_caught(cli, monkeypatch, name, module, part, damage):
    monkeypatch.setattr(module, part, damage(getattr(module, part)))
    status, out, _ = cli(f"verify --order 2 --only {name} --format json")
    [check] = json.loads(out)["checks"]
    assert (status, check["passed"]) == (1, False)
    assert ("content" if name in ("series", "response") else "x1-") in check["failure"]
    assert "FAILED" in cli(f"verify --order 2 --only {name}").out


@pytest.mark.parametrize(
    ("flag", "theory"),
    [
        ("--equation", "h' = laplacian(h) + g*grad(h)^2/2 + xi"),
        ("--equation", "u' = laplacian(u - laplacian(u) + g*u^3) + div(xi)"),
        ("--action", "phi^2/2 + grad(phi)^2/2 + g*phi^2*grad(phi)^2"),
    ],
)
def test_derivatives_are_checked_on_a_ring(cli, monkeypatch, flag, theory):
    line = f"verify --order 2 --only series {flag}"
    assert cli(line, theory).status == 0
    monkeypatch.setattr(Waves, "_of", lambda *arguments, of=Waves._of: 1.01 * of(*arguments))
    assert cli(line, theory).status == 1
