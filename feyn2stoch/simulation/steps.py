"""One step of a Langevin equation, by Cox and Matthews' exponential rule of second order.

The rule solves a linear drift exactly, mode by mode, so that its stiffness does not limit the step.
Without that, it is Heun's rule. Itô's noise is taken at the start of a step, and Stratonovich's at
both its ends.
"""

import numpy as np

from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.simulation.linear_part import times
from feyn2stoch.simulation.motion import Motion


def advanced(motion: Motion, state: Reals, step: float, noise: Reals, time: float = 0) -> Reals:
    """Guess the end of the step with the force at its start, and correct for how that changes."""
    middle, end, linear = time + step / 2, time + step, motion.solved_part
    force, push = motion.force(state, time), motion.push(state, noise, middle)
    if linear is None:
        guess = state + push + step * force
        return guess + step / 2 * (motion.force(guess, end) - force)
    weights = linear.weights(step)
    by_the_force = times(weights.force, linear.to_modes(force))
    move = by_the_force + times(weights.noise, linear.to_modes(push))
    guess = state + linear.to_sites(move)
    change = linear.to_modes(motion.force(guess, end) - force) + times(weights.drift, move)
    correction = times(weights.change, change)
    if motion.is_stratonovich:
        later = linear.to_modes(motion.push(guess, noise, middle) - push)
        correction = np.asarray(correction + times(weights.noise, later) / 2)
    return guess + linear.to_sites(correction)
