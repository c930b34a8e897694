"""Measure how fast an integrand falls as each set of its variables shrinks.

After a subtraction no simple count gives these degrees, since the counterterms have loops that the
graph has not. They only guide the sampler, so they need not be exact.
"""

from collections.abc import Callable, Sequence

import numpy as np

from feyn2stoch.integration.sobol import BATCH
from feyn2stoch.runtime.arrays import Reals

_DEPTHS = 3.0, 7.0  # e-folds. Deeper down, the terms of a subtraction cancel to no digits.
_TRIALS = 3  # starting points, since the integrand may be near 0 at any one
_SPREAD = 0.3  # e-folds, between the variables at a starting point
_SHARPER = 1.2  # measured degrees need less of the softening that the sectors give to all
_SMALL = 0.4  # a degree below this cannot be told from 0


def measured_degrees(
    log_size: Callable[[Reals], Reals], centre: Reals, least: float, most: Sequence[int] = ()
) -> Reals:
    """`log_size` is log |integrand| at log u. No degree is below `least`, and small ones are it.

    Each variable adds at `most` so much to a degree, which is 1 by default.
    """
    count = len(centre)
    sets = np.arange(2**count) >> np.arange(count)[:, None] & 1
    starts = centre + np.random.default_rng(0).normal(0, _SPREAD, (_TRIALS, count))

    def at(depth: float) -> Reals:
        logs = np.hstack([start[:, None] - depth * sets for start in starts])
        batches = np.split(logs, range(BATCH, logs.shape[1], BATCH), axis=1)
        sizes = np.concatenate([log_size(np.ascontiguousarray(batch)) for batch in batches])
        return np.asarray(np.logaddexp.reduce(sizes.reshape(_TRIALS, -1)))

    near, far = _DEPTHS
    members = sets.sum(axis=0)
    degrees = np.nan_to_num(members + (at(near) - at(far)) / (far - near), nan=np.inf)
    degrees = np.round(np.minimum(degrees, np.array(most) @ sets if most else members), 1)
    return np.asarray(_SHARPER * np.where(degrees < max(_SMALL, least), least, degrees))
