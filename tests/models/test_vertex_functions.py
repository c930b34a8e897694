"""The integrator on graphs with known values, at every scale."""

from math import exp, pi

import numpy as np
import pytest
from scipy.special import k0, zeta

from feyn2stoch import enumerate_diagrams, series
from feyn2stoch.models.continuum.integrands.network import Network

# In d = 3 at zero momentum, times (8π)^loops. From Phi4tools, arXiv:2311.12576.
PUBLISHED = {
    "e112|22|e|": 4.107471255,
    "e123|234|34|4|e|": 0.3181572,
    "ee12|e22|e|": 2 / 3,
    "e123|e23|e3|e|": 0.1739006107,
}


def continuum(**options):
    return series(model="continuum", **{"expansion": "feynman"} | options).terms


def published(graph):
    [diagram] = enumerate_diagrams(graph=graph)
    weight = (-1) ** diagram.graph.order * diagram.multiplicity
    options = {"graph": graph, "dim": 3, "momentum": 0, "amputated": True}
    return options, weight * PUBLISHED[graph] / (8 * pi) ** diagram.graph.loops


@pytest.mark.long
def test_the_pulls_have_spread_one():
    cases = [
        *map(published, PUBLISHED),
        ({"graph": "sunset", "dim": 2, "momentum": 0}, 0.0890578),
        ({"graph": "sunset", "momentum": 2}, 4.5 / 13 / 25),
    ]
    pulls = [
        (term.value - known) / term.error
        for options, known in cases
        for seed in range(25)
        for term in continuum(seed=seed, precision=0.02, **options)
    ]
    assert 0.8 < np.std(pulls) < 1.25 and abs(np.mean(pulls)) < 0.3 and np.abs(pulls).max() < 4.5


@pytest.mark.long
def test_a_long_run_is_the_same_on_two_cores():
    """It is tuned twice, and cut into several tasks."""
    options, known = published("e112|22|e|")
    [alone], [shared] = (continuum(precision=1e-4, jobs=jobs, **options) for jobs in (1, 2))
    assert alone == shared
    assert abs(alone.value - known) < 4 * alone.error < 4 / 3 * 1e-4 * abs(known)


def test_the_vacuum_energy_in_two_dimensions():
    """Serone, Spada and Villadoro, arXiv:1805.05882, in powers of g/4."""
    known = [0, 21 * zeta(3) / 16 / pi**3, -27 * zeta(3) / 8 / pi**4, 0.11612596, -0.394953]
    for term, value in zip(
        continuum(dim=2, legs=0, no_self_loops=True, order=5), known, strict=True
    ):
        assert abs(term.value - value / 4**term.order) <= 4 * (term.error or 0)


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"graph": "sunset", "mass2": "1e-10", "momentum": 1}, 4.5e10),
        ({"graph": "sunset", "momentum": 1e6}, 4.5e-36),
        ({"graph": "bubble", "momentum": 20000}, 2 / (4e8 + 4) / (4e8 + 1) ** 2),
        ({"order": 0, "at": [0, 600]}, exp(-600) / 2),
        ({"graph": "tadpole", "at": [0, 700]}, -3 / 8 * 701 * exp(-700)),
        ({"order": 0, "dim": 3, "at": ["0,0,0", "1e-6,0,0"]}, exp(-1e-6) / 4e-6 / pi),
        ({"order": 0, "dim": 2, "at": ["0,0", "1e-6,0"]}, k0(1e-6) / 2 / pi),
        ({"order": 0, "dim": 2, "at": ["0,0", "1e-8,0"], "period": 99}, k0(1e-8) / 2 / pi),
        (
            {"graph": "sunset", "dim": 3, "momentum": 0, "amputated": True, "derivative": "p2"},
            -6 * 2 / 27 / (8 * pi) ** 2,
        ),
    ],
    ids=str,
)
def test_extreme_scales(options, known):
    [term] = continuum(precision=0.05, **options)
    assert abs(term.value - known) <= 4 * term.error + 1e-9 * abs(known) < 0.1 * abs(known)


def test_a_long_torus_is_open():
    options = {"graph": "sunset", "dim": 2, "momentum": 0}
    [long], [open_] = (continuum(period=period, **options) for period in ("2,1000", "2,inf"))
    assert abs(long.value - open_.value) < 4 * np.hypot(long.error, open_.error)
    assert long.value > 1.5 * 0.0890578


def test_four_legs_with_momenta():
    """On a line the bubble is 1/(p² + 4), in each of three channels."""
    [_, tree, loop] = series(
        model="continuum",
        legs=4,
        momentum=[1, 2, -0.5],
        amputated=True,
        one_pi=True,
        no_self_loops=True,
        order=2,
    ).terms
    known = 18 * sum(1 / (p**2 + 4) for p in (3, 0.5, 1.5))
    assert (tree.feynman, tree.stochastic) == (-6, -6)
    assert loop.feynman == pytest.approx(known, rel=1e-13)
    assert abs(loop.stochastic - known) < 4 * loop.stochastic_error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--order 0 --at 0 --at 900", "range of floats"),
        ("--amputated", "--momentum"),
        ("--legs 4 --momentum 1", "but the last"),
        ("--momentum 1 --momentum 2 --dim 2", "but the last"),
        ("--dim 2.5 --period 3", "whole"),
        ("--dim 2 --period 3,4,5", "3 sides"),
        ("--period 3 --momentum 0 --derivative p2", "open axis"),
    ],
)
def test_refusals(cli, line, words):
    assert words in cli.refusal(f"series --model continuum {line}")


def test_a_network_takes_samples_of_any_scales_together():
    """A vertex between two fixed ones has the pivot c + c′, and leaves the link c c′ / (c + c′)."""
    network = Network([(0, 2), (2, 1)], fixed=2, ends=2)
    for logs in ([[0, 900], [1, 901]], [[0, 900], [1, -900]]):
        logs = np.array(logs, dtype=float)
        with np.errstate(all="ignore"):
            found = network.solve(logs, [network.link[0, 1]], 0)
        pivot = np.logaddexp(*logs)
        assert found.determinant == pytest.approx(pivot)
        assert found.links[0] == pytest.approx(logs.sum(axis=0) - pivot)
