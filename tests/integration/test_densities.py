"""Samples come from the density that weighs them, and the pilot picks one that suits."""

from dataclasses import dataclass
from fractions import Fraction
from math import gamma, lgamma

import numpy as np
import pytest

from feyn2stoch.calculator.critical.statics.actions import Valence
from feyn2stoch.calculator.critical.statics.graphs import flow_graphs
from feyn2stoch.calculator.critical.statics.integrals import StaticIntegral
from feyn2stoch.integration.bell import Bell
from feyn2stoch.integration.channels import Channels
from feyn2stoch.integration.runs import sampled, started
from feyn2stoch.integration.tuning import Effort, weigh

EFFORT = Effort(samples=2048, rounds=1)


@dataclass(frozen=True)
class Corner:
    """Five variables, with e^{−Σu} over the sum of the first three to some power."""

    power: float
    projective: bool

    variables, uniforms, seconds, rounding, name = 5, 0, 1e-7, 0, "corner"

    @property
    def exact(self):
        return gamma(3 - self.power) / 2

    @property
    def margin(self):
        return 1 - self.power / 3

    def degrees(self):
        sets = np.arange(32)
        return sum(sets >> e & 1 for e in range(5)) - self.power * (sets & 7 == 7)

    def regions(self, random):
        return np.zeros((1, 5))

    def __call__(self, logs, random):
        corner, total = np.logaddexp.reduce(logs[:3]), np.logaddexp.reduce(logs)
        if self.projective:
            return lgamma(5 - self.power) - self.power * corner - (5 - self.power) * total, None
        return -self.power * corner - np.exp(total), None


def finished(integrand, seed):
    run = started(integrand, seed, 0, EFFORT)
    return run.with_tally(sampled(run, run.points, 1024), 1024)


@pytest.mark.parametrize(
    ("power", "projective", "kind"),
    [(0, False, Channels), (2.8, True, Channels), (2, False, Bell), (2, True, Bell)],
)
def test_each_density_gives_the_integral_within_its_error(power, kind, projective):
    integrand = Corner(power, projective)
    runs = [finished(integrand, seed) for seed in range(30)]
    assert sum(isinstance(run.mixture.parts[0], kind) for run in runs) > 20
    units = np.exp([run.log_unit for run in runs])
    errors = units * [run.shifts[0] for run in runs]
    pulls = (units * [run.mean for run in runs] - integrand.exact) / errors
    assert errors.max() < 0.005 * integrand.exact
    assert abs(pulls.mean()) < 0.6
    assert 0.65 < pulls.std() < 1.45


@pytest.mark.parametrize("projective", [False, True])
def test_a_bell_takes_the_shape_of_its_samples(projective):
    random = np.random.default_rng(0)
    logs = np.array([[1e6, 0, 0], [1e6, 1, 0], [0, 2, 3]]) @ random.normal(size=(3, 20_000)) + 5
    bell = Bell.fitted_to(logs, np.ones(20_000), projective=projective)
    drawn = bell.draw(random.random(logs.shape))
    for first, second in (0, 1), (1, 2):  # the narrow direction is a millionth of the wide one
        ratio = np.std(drawn[first] - drawn[second]) / np.std(logs[first] - logs[second])
        assert 1.05 < ratio < 1.25


@pytest.mark.long
def test_no_few_samples_of_a_cubic_self_energy_hold_its_variance():
    random = np.random.default_rng(0)
    for graph, _ in flow_graphs(Valence(3), 2, 3):
        integral = StaticIntegral(graph, "BT", Fraction(6), Fraction(0), 0)
        mixture = started(integral, 0, 1, Effort(8192, 2)).mixture
        squares = []
        for _ in range(128):
            points = random.random((integral.variables + integral.uniforms, 8192))
            with np.errstate(all="ignore"):
                _, logs, (in_space, in_time) = weigh(integral, mixture, points, random)
            squares.append((np.exp(logs) * (in_time - in_space)) ** 2)
        squares = np.sort(np.concatenate(squares))
        assert squares[-100:].sum() < 0.05 * squares.sum(), graph
