"""The modes of a linear drift −Mx, in which the decay along an edge is simple."""

from typing import NamedTuple

import numpy as np

from feyn2stoch.runtime.arrays import Signed


class Basis(NamedTuple):
    """M = U T U⁻¹, where T has the `rates` and, if eigenvectors will not do, an `upper` triangle.

    Each array has an axis over the waves first. `opening` is U, `tree` is U⁻¹, and `noise` is
    U⁻¹ C, with the covariance C.
    """

    rates: Signed
    upper: Signed
    opening: Signed
    tree: Signed
    noise: Signed


class ModeAxis(NamedTuple):
    """The axis that an edge has in a tensor while it is in the cut. Edges may share its `name`."""

    name: int
    rates: Signed
    upper: Signed | None = None


def divided(above: Signed, below: Signed) -> Signed:
    """What has no rate has no weight either, and gives 0."""
    return np.asarray(above / (below if below.all() else np.where(below == 0, np.inf, below)))
