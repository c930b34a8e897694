"""Simulations of equations, against closed forms and their series."""

import numpy as np
import pytest

from feyn2stoch import InputError, render, simulate

MULTIPLIED = "x' = -x + (1 + g*x)*sqrt(2)*xi"
OSCILLATOR = "x'' + x' + x + g*x^3 = xi"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 1 / (1 - 0.3**2)),
        ({"stratonovich": True}, (1 + 3 * 0.3**2 / (1 - 0.3**2)) / (1 - 2 * 0.3**2)),
        ({"legs": 1, "stratonovich": True}, 0.3 / (1 - 0.3**2)),
    ],
)
def test_each_reading_has_its_own_moments(options, expected):
    run = simulate(equation=MULTIPLIED, coupling=0.3, walkers=2000, order=0, **options)
    assert abs(run.mean - expected) < 4 * run.error < 0.1 * expected


@pytest.mark.parametrize(
    "options",
    [
        {"equation": OSCILLATOR, "times": "2,0"},
        {"equation": "2*" + OSCILLATOR, "times": "1,0", "response": True, "walkers": 200},
        {"equation": OSCILLATOR, "times": 2, "legs": 1, "start": 0, "initial": "x'=2"},
        {"equation": OSCILLATOR, "frequency": 1},
        {"equation": "x' = -x - g*x^3 + y; y' = -1000*y + 1000*xi"},
        {"equation": "n' = 50 - n + sqrt(50 + n)*xi", "loops": 1, "order": None, "coupling": None},
        {"equation": "h' = laplacian(h) - h + 20*g*grad(h)^2 + xi", "size": "8x8", "legs": 1},
        {
            "equation": "u' = laplacian(u - 9*laplacian(u) + g*u^3) + div(xi)",
            "size": "4x3",
        },
        {
            "equation": "u' = -u - 2*d1(u) + xi",
            "size": 5,
            "at": [1, 0],
            "times": "1/2,0",
            "coupling": None,
        },
        {"equation": "u' = -u + div(sqrt(1 + 10*g*u^2)*xi)", "size": 4},
        {"fields": "psi", "action": "abs(grad(psi))^2*(1 + g*abs(psi)^2) + abs(psi)^2", "size": 4},
    ],
)
@pytest.mark.sweep(3)
def test_the_simulation_agrees_with_the_series(options):
    usual = {"order": 2, "coupling": 0.01, "walkers": 1000}
    usual |= {"model": "lattice", "walkers": 64} if "size" in options else {}
    run = simulate(**usual | options)
    expected = float(run.series.sums.partial[-1])
    assert run.settled and abs(run.mean - expected) < 4 * run.error < 0.4 * abs(expected)


def test_a_stiff_linear_part_does_not_limit_the_step():
    equation = "u' = -u - 100*laplacian(laplacian(u)) - g*u^3 + xi"
    run = simulate(
        equation=equation, model="lattice", size="8x8", coupling=0.1, order=1, walkers=16
    )
    assert run.step > 0.01 and abs(run.mean - run.series.sums.partial[-1]) < 4 * run.error


@pytest.mark.long
def test_the_errors_of_a_spectrum_are_standard_errors():
    runs = [
        simulate(equation="x' = -x + xi", frequency=1, walkers=50, seed=seed, order=0)
        for seed in range(25)
    ]
    assert 0.6 < np.sqrt(np.mean([((run.mean - 0.5) / run.error) ** 2 for run in runs])) < 1.5
    assert "<svg" in render(runs[0], "svg")


def test_an_escape_is_told():
    with pytest.raises(InputError, match="escape to infinity"):
        simulate(equation="x' = -x + g*x^2 + xi", coupling=1, walkers=100)
