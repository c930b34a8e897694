"""Integrals over proper times by scrambled Sobol points, with an honest standard error."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

from feyn2stoch.models.values import Sampled
from feyn2stoch.runtime.arrays import Reals

_COPIES = 32
_BITS = 30
_FIRST, _BLOCK, _MOST = 128, 1024, 2**18  # points in each copy


@np.errstate(all="ignore")
def integrate(
    integrand: Callable[[Reals], tuple[Any, Any]],
    rates: Reals,
    peaks: Reals,
    precision: float,
    random: np.random.Generator,
) -> Sampled:
    """Integrate factor × e^logarithm over all positive variables, to 3σ ≤ precision if it can be.

    Variable i is drawn with a density that goes as u^{peaks[i] − 1} near 0, and falls no faster
    than e^{−rates[i] u}, so that the weights are bounded. The error is the spread between copies
    of the points, each with a random digital shift of its own.
    """
    # A tail slower than the integrand's keeps rare points from skewing the error, where few
    # variables leave nothing else to it.
    slack = 1 - 0.6 / max(len(rates), 3)
    rates, peaks = slack * rates[:, None], peaks[:, None]
    engine = qmc.Sobol(len(rates), bits=_BITS, rng=random)
    shifts = random.integers(2**_BITS, size=(len(rates), _COPIES, 1))
    sums, done, wanted = np.zeros(_COPIES), 0, _FIRST
    while True:
        while done < wanted:
            size = min(wanted - done, _BLOCK)
            digits = (engine.random(size).T * 2**_BITS).astype(np.int64)[:, None] ^ shifts
            log_rise = np.log((digits.reshape(len(rates), -1) + 0.5) / 2**_BITS) / peaks
            variables = -np.log1p(-np.exp(log_rise)) / rates
            log_density = np.log(peaks * rates) + (peaks - 1) * log_rise - rates * variables
            logarithm, factor = integrand(np.maximum(variables, 1e-150))
            weights = factor * np.exp(logarithm - log_density.sum(axis=0))
            sums += weights.reshape(_COPIES, size).sum(axis=1)
            done += size
        mean, error = float(sums.mean() / done), float(sums.std(ddof=1) / done / _COPIES**0.5)
        if not np.isfinite(mean + error):
            raise OverflowError
        if 3 * error <= precision * abs(mean) or done >= _MOST:
            return Sampled(mean, {int(shifts[0, 0, 0]): max(error, 1e-14 * abs(mean))})
        wanted *= 2
