from math import exp

import numpy as np
import pytest

from feyn2stoch import simulate
from feyn2stoch.simulation import langevin

EXACT = 0.817561403867  # ⟨φ²⟩ at g = 0.1, by quadrature


def test_the_point_model(cli, tmp_path):
    found = cli.json("simulate --coupling 0.1 -o run.png")
    assert abs(found["mean"] - EXACT) < 4 * found["error"] < 0.02
    assert found["step_error"] < found["error"]
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.long
def test_two_thirds_lie_within_one_standard_error():
    runs = [simulate(coupling=0.1, walkers=100, order=0, seed=seed) for seed in range(50)]
    assert 0.5 < np.mean([abs(run.mean - EXACT) < run.error for run in runs]) < 0.85


def test_two_sites_against_quadrature(tmp_path):
    vertex = '[[vertex]]\nvalence = 4\nkernel = { "0,0,1,1" = 1, "0,0,0,0" = 1 }\n'
    (tmp_path / "m.toml").write_text("A = [[2, -1], [-1, 3]]\n" + vertex)
    x, y = np.meshgrid(*[np.linspace(-6, 6, 301)] * 2)
    weight = np.exp(-(x**2 - x * y + 1.5 * y**2) - 0.5 * (x**2 * y**2 + x**4 / 4))
    run = simulate(model=tmp_path / "m.toml", at=[0, 1], coupling=0.5, walkers=2000, order=1)
    assert abs(run.mean - (x * y * weight).sum() / weight.sum()) < 4 * run.error < 0.01


@pytest.mark.parametrize(
    "options", [{"times": "1,0"}, {"start": 0, "times": "1,1/2"}, {"model": "lattice", "size": 3}]
)
def test_weak_coupling_follows_the_series(options):
    run = simulate(coupling=0.02, walkers=3000, **options)
    assert abs(run.mean - run.series.sums.borel_pade) < 4 * run.error < 0.2 * run.mean


@pytest.mark.parametrize(
    ("line", "cause"), [("--coupling -0.1", "negative"), ("--coupling 1 --theory 3", "odd")]
)
def test_an_unbounded_action_is_refused(cli, line, cause):
    assert cause in cli.refusal(f"simulate {line}")


def test_an_unbounded_kernel_is_refused(cli, tmp_path):
    (tmp_path / "m.toml").write_text(
        'A = [[1,0],[0,1]]\n[[vertex]]\nvalence = 4\nkernel = {"0,0,0,1" = 1}'
    )
    assert "unbounded" in cli.refusal("simulate --coupling 0.1 --model m.toml")


@pytest.mark.long
def test_it_waits_for_the_deeper_well():
    run = simulate(theory="3,4", coupling="g3=0.5,g4=0.04", walkers=100, order=0)
    assert run.settled and abs(run.mean - 98.7088) < 3.5 * run.error


def test_a_well_that_no_walker_reaches_is_reported(cli, monkeypatch):
    monkeypatch.setattr(langevin, "_RETRIES", 2)
    status, out, err = cli(
        "simulate --theory 3,4 --coupling g3=0.1,g4=0.002 --walkers 50 --order 0"
    )
    assert status == 0 and "not settled" in out and "another well" in err


RING = {"model": "lattice", "size": 3, "at": [0, 1], "coupling": 0.03, "walkers": 1000}


@pytest.mark.parametrize(
    "options",
    [
        {"times": "0.5,0"},
        {"times": "1,0.5", "start": 0},
        {"times": "0.5,0", "response": True},
        {"times": "1,0.5", "start": 0, "response": True},
        {"times": "0.5,0", "response": True, "components": 3},
        {"components": 2, "size": "2x1", "at": ["0,0", "0,0"], "renormalize": True},
        {"size": "2x1x1", "at": None, "renormalize": True, "coupling": 0.1, "order": 4},
    ],
    ids=str,
)
@pytest.mark.sweep(4)
def test_a_lattice_beside_its_series(options):
    found = simulate(**RING | options)
    sums = found.series.sums
    assert found.settled
    assert abs(found.mean - sums.borel_pade) < 4 * (found.error + sums.borel_pade_error)
    assert found.error + sums.borel_pade_error < 0.15 * found.mean


def test_the_bare_mass_in_three_dimensions():
    from fractions import Fraction

    from feyn2stoch.choices.job import select
    from feyn2stoch.models.finite.lattice import Lattice
    from feyn2stoch.runtime.options import Given
    from feyn2stoch.simulation.counterterms import bare_couplings

    g, ring = Fraction(1, 10), Lattice.periodic([2, 1, 1], Fraction(1))
    near, far = Fraction(3, 5), Fraction(2, 5)
    wanted = {2: -3 * g * near + 6 * g**2 * (near**3 + far**3), 4: g}
    assert bare_couplings(ring, {4: g}, select(Given({}))) == wanted


def test_the_curve_in_time(cli, tmp_path):
    found = simulate(coupling=0, times="2,0", response=True, walkers=16)
    assert [mean for _, mean, _ in found.curve] == pytest.approx(
        [exp(-time) for time, _, _ in found.curve], rel=1e-3
    )
    cli.out("simulate --model lattice --size 2 --times 1,0 --order 1 --coupling 0.1 -o c.svg")
    assert (tmp_path / "c.svg").stat().st_size > 10_000


def test_a_double_well_runs_with_no_series(cli):
    """⟨φ²⟩ with S = −φ²/2 + φ⁴/4 is 1.0418, by quadrature."""
    line = "simulate --mass2 -1 --coupling 1 --walkers 500"
    found = cli.json(line)
    assert abs(found["mean"] - 1.0418) < 4 * found["error"]
    assert "no series" in cli(f"{line} --model lattice --size 2 -o run.svg").err


def test_any_action_runs_on_a_file():
    x, y = np.meshgrid(*[np.linspace(-6, 6, 301)] * 2)
    weight = np.exp(-(x**2 - x * y + 1.5 * y**2) - np.cosh(x) - np.cosh(y))
    action = "grad(phi)^2/2 + cosh(phi)"
    run = simulate(action=action, model=[[2, -1], [-1, 3]], at=[0, 1], loops=0, walkers=500)
    assert abs(run.mean - (x * y * weight).sum() / weight.sum()) < 4 * run.error < 0.02


@pytest.mark.long
@pytest.mark.parametrize(("mass2", "coupling"), [(0, 1), (1, 10), (-1, 1)])
def test_errors_on_two_sites_are_standard_errors(mass2, coupling):
    x, y = np.meshgrid(*[np.linspace(-5, 5, 1001)] * 2)
    weight = np.exp(-((x - y) ** 2) - mass2 * (x**2 + y**2) / 2 - coupling * (x**4 + y**4) / 4)
    exact = (x**2 * weight).sum() / weight.sum()
    ring = {"model": "lattice", "size": 2, "mass2": mass2, "coupling": coupling, "order": 0}
    runs = [simulate(**ring, walkers=50, seed=seed) for seed in range(20)]
    pulls = np.array([(run.mean - exact) / run.error for run in runs])
    assert 0.6 < np.sqrt(np.mean(pulls**2)) < 1.6
