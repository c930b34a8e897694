"""From a block's variables to its proper times. Each route has its own way."""

from __future__ import annotations

from math import inf
from typing import NamedTuple, Protocol

from feyn2stoch.runtime.arrays import Reals


class Lengths(NamedTuple):
    """Proper times, their logs and that of the time between two legs, in units of e^`scale`.

    `log_weight` is what the way from the variables adds to the integrand's logarithm. A forest's
    legs add `wait` to the exponent, and `lag` to its derivative by p².
    """

    logs: Reals
    times: Reals
    scale: Reals
    log_weight: Reals | float = 0
    log_duration: Reals | float = -inf
    wait: Reals | float = 0
    lag: Reals | float = 0


class Timing(Protocol):
    def __call__(self, logs: Reals, variables: Reals, scale: Reals) -> Lengths:
        """The variables and their logarithms are in units of the largest, which is e^`scale`."""
