"""dx = −x dt + √(1 + gx²) dW has ⟨x²⟩ = 1/(2 − g), and tails with α = 1 + 2/g."""

import numpy as np
import pytest

from feyn2stoch import simulate

POWER_LAW = {"equation": "x' = -x + sqrt(1 + g*x^2)*xi", "order": 0}


@pytest.mark.parametrize("coupling", [1.5, 2.5])
def test_a_power_law_is_not_settled(coupling):
    run = simulate(coupling=coupling, walkers=1000, **POWER_LAW)
    assert not run.settled and "power law" in run.series.notes[-1]


@pytest.mark.long
@pytest.mark.parametrize("coupling", [0.1, 0.3, 0.5, 0.7, 1, 1.5])
def test_a_settled_run_has_an_honest_error(coupling):
    runs = [simulate(coupling=coupling, walkers=500, seed=seed, **POWER_LAW) for seed in range(30)]
    pulls = [(run.mean - 1 / (2 - coupling)) / run.error for run in runs if run.settled]
    assert max(map(abs, pulls), default=0) < 4.5
    if coupling <= 0.3:
        assert len(pulls) >= 26 and 0.7 < np.sqrt(np.mean(np.square(pulls))) < 1.4
    if coupling >= 1:
        assert not pulls


def test_walkers_that_leave_their_well_get_a_note():
    def run(noise):
        equation = f"dx/dt = x - x^3 + sqrt({noise})*xi"
        return simulate(equation=equation, loops=1, about="x=1", walkers=200)

    leaving, staying = run(0.5), run(0.02)
    assert "left the well" in " ".join(leaving.series.notes)
    assert "left the well" not in " ".join(staying.series.notes)
    assert leaving.relaxation[0] == (0, 0, 0)


@pytest.mark.parametrize(
    "options",
    [
        {"action": "g*phi^4/4", "frequency": 1},
        {"action": "g*phi^4/4 + phi^2 + laplacian(phi)^2", "components": 3, "model": "lattice"},
        {"equation": "x' = -g*x^3 + sqrt(1 + g*x^2)*xi", "model": [[2, -1], [-1, 3]]},
        {"equation": "2*x' = -x - g*x^3 + xi", "components": 2, "times": "1,0", "response": True},
    ],
    ids=str,
)
def test_it_agrees_with_the_series(options):
    run = simulate(coupling=0.03, order=3, walkers=400, **options)
    assert run.settled and abs(run.mean - run.series.sums.borel_pade) < 4 * run.error
