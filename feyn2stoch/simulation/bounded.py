"""Whether a polynomial action is bounded below. If it is not, there is no equilibrium."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from feyn2stoch.calculator.quadrature import why_unbounded
from feyn2stoch.runtime.arrays import Reals
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.simulation.motion import Motion

_DIRECTIONS = 200
_FAR = 1e4  # the radius for a quartic action
_TURNS = 0.3 * 0.95 ** np.arange(120)  # the angle of each step, which dies away
_SITES_SHOWN = 8


def check_bounded(motion: Motion, degree: int, powers: Mapping[int, Fraction] | None) -> None:
    """One field with local vertices has the `powers` g φ^d/d. Any other action needs a search."""
    reason = None
    if powers is not None:
        reason = why_unbounded(float(motion.linear.matrices.real.min()), powers)
    elif (direction := _way_down(motion.for_uniform_fields(), degree)) is not None:
        shown = ", ".join(f"{x:.2g}" for x in direction[:_SITES_SHOWN])
        if len(direction) > _SITES_SHOWN:
            shown += ", …"
        reason = f"it falls without end along phi = ({shown})"
    if reason:
        raise InputError(
            f"the action is unbounded below, since {reason}. The Langevin equation then has no "
            "equilibrium. Add an even vertex with a positive coupling, or use `series`."
        )


def _way_down(motion: Motion, degree: int) -> Reals | None:
    """Search a large sphere for a force outward, downhill from the axes and from random points."""
    axes = np.eye(motion.rows, min(motion.rows, _DIRECTIONS))
    at_random = np.random.default_rng(0).standard_normal((motion.rows, _DIRECTIONS))
    directions = np.hstack([axes, -axes, at_random])
    radius = _FAR ** (4 / max(4, degree))
    for turn in _TURNS:
        directions /= np.linalg.norm(directions, axis=0)
        force = motion.force(radius * directions, 0)
        outward = (force * directions).sum(axis=0)
        further = (motion.force(2 * radius * directions, 0) * directions).sum(axis=0)
        if (falling := (outward > 0) & (further > outward)).any():
            return np.asarray(directions[:, falling.argmax()].round(9) + 0)
        sideways = force - directions * outward
        directions += turn * sideways / (np.linalg.norm(sideways, axis=0) + 1e-300)
    return None
