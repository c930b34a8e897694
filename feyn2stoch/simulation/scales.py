"""How slow and how stiff an equation is, which sets the length of a run and of its steps.

These are first guesses. The run itself shows whether they were good enough.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from feyn2stoch.models.equations.linear import NO_RATE
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.simulation.motion import Motion
from feyn2stoch.simulation.profiles import RARE_ACTION, Profile, profiles_of

_PROBES = 64  # walkers, that show how stiff the nonlinear terms are
_MARGIN = 2  # by which that may be too little
_FAR = 3  # times the size of the fields, where another well may lie
_NEXT_TO_NOTHING = 0.01  # of the rate that the nonlinear terms give
_ROUNDING = 1e-9  # of the linear terms, which may pass for nonlinear ones
_SLOWER_IN_A_WELL = 10  # than the rate at which the walkers fall into it
_STIFFNESS_PER_RATE = 40  # in one well, the curvature at its wall is at most so many times the rate


class Scales:
    def __init__(self, motion: Motion, since: float) -> None:
        """The walkers start at the time `since`."""
        self._motion, self._since = motion, since
        self._rates = np.linalg.eigvals(motion.linear.matrices).ravel()
        self._fastest = float(np.abs(self._rates).max())
        self._profiles: list[Profile | None] = [None]
        if not (motion.may_have_heavy_tails or motion.has_time):
            self._profiles = profiles_of(motion)

    @cached_property
    def rate(self) -> float:
        """The slowest. One site relaxes faster between steep walls. Many may hide a slow mode."""
        steepest = max((slope for _, slope in self._walls), default=0)
        if self._motion.rows == 1 and steepest:
            return max(self._slowest_rate, (self._rates[0].real + steepest) / _STIFFNESS_PER_RATE)
        return self._slowest_rate

    @cached_property
    def _slowest_rate(self) -> float:
        """Where the linear one is next to nothing, or negative, the nonlinear terms set it."""
        lowest, softest = float(self._rates.real.min()), self._profiles[0]
        held = softest.holding_rate(self._motion.sites) if softest else 0
        if held > _ROUNDING * self._fastest and lowest <= _NEXT_TO_NOTHING * held:
            return max(held, -lowest / _SLOWER_IN_A_WELL)
        sizes = np.abs(self._rates.real)  # an unstable mode counts as if it were stable
        rates = list(sizes[sizes > NO_RATE * sizes.max()])
        if len(rates) < len(sizes) and not (rates and self._motion.layout.shape):
            rates += self._rate_against_the_noise()
        return float(min(rates, default=self._fastest or 1))

    @np.errstate(all="ignore")
    def _rate_against_the_noise(self) -> list[float]:
        """One over the time after which the nonlinear terms hold back the noise, if they do."""
        start, force = self._at_the_start, self._nonlinear_force
        for time in 2.0 ** np.arange(-20, 21):
            push = self._push_during(time)
            if time * np.linalg.norm(force(start + push) - force(start)) > np.linalg.norm(push):
                return [1 / time]
        return []

    @property
    def frequency(self) -> float:
        """The fastest change that a spectrum has to follow."""
        return max(self._turning, min(self._fastest, 10 * self.rate), self.rate)

    @property
    def _turning(self) -> float:
        return float(np.abs(self._rates.imag).max())

    @property
    def _at_the_start(self) -> Reals:
        motion = self._motion
        walkers = max(2, _PROBES // motion.sites)
        start = np.repeat(motion.layout.start, motion.sites)[:, None]
        return start + np.zeros(motion.components * walkers)

    def _push_during(self, time: float) -> Reals:
        motion, start = self._motion, self._at_the_start
        noise = motion.noise(np.random.default_rng(0), time, start.shape[1] // motion.components)
        return motion.push(start, noise, self._since)

    def _nonlinear_force(self, state: Reals) -> Reals:
        linear = self._motion.linear
        return self._motion.force(state, self._since) + linear.applied(linear.matrices, state)

    @cached_property
    def _walls(self) -> list[tuple[float, float]]:
        return [wall for each in self._profiles if each for wall in each.walls(self._rare_action)]

    @property
    def _rare_action(self) -> float:
        return RARE_ACTION + (self._motion.components - 1) / 2

    @cached_property
    def _typical(self) -> Reals:
        """Some fields of about the size that the noise gives them, well inside any walls."""
        linear, time = self._motion.linear, 1 / max(self.rate, self._turning)
        moves = linear.applied(linear.weights(time).noise, self._push_during(time))
        by_field = moves.reshape(len(self._motion.layout.start), -1)
        for field, profile in zip(by_field, self._profiles[1:]):
            if profile and len(walls := profile.walls(self._rare_action)) == 2:
                most = min(distance for distance, _ in walls) / _MARGIN**0.5
                field[:] = field.clip(-most, most)
        return self._at_the_start + by_field.reshape(moves.shape)

    @property
    def size(self) -> float:
        return float(np.abs(self._typical).max()) or 1.0

    @cached_property
    @np.errstate(all="ignore")
    def stiffness(self) -> float:
        """That of the terms which a step does not solve, or the fastest oscillation."""
        move = 1e-6 * self.size * np.random.default_rng(1).standard_normal(self._typical.shape)
        change = self._nonlinear_force(self._typical + move) - self._nonlinear_force(self._typical)
        typical = np.nan_to_num(np.linalg.norm(change) / np.linalg.norm(move), posinf=0)
        stiffness = max([_MARGIN * typical, *(slope for _, slope in self._walls)])
        if self._motion.solved_part is None:
            stiffness += self._fastest
        return float(max(stiffness, self.rate, 3 * self._turning))

    def other_well(self) -> Reals | None:
        """The deepest on the lines that walkers may reach. An unstable free part has others too."""
        motion, deepest, well = self._motion, RARE_ACTION / self._motion.sites, None
        for profile in filter(None, self._profiles):
            for action, distance in profile.wells():
                if action < deepest:
                    deepest, well = action, distance * profile.line
        if well is not None:
            on_all_sites = np.repeat(well, motion.rows // len(well))
            return np.repeat(motion.layout.start, motion.sites) + on_all_sites
        if self._rates.real.min() >= -NO_RATE * self._fastest:
            return None
        return np.full(motion.rows, _FAR * self.size)
