"""The last terms of directed percolation on one core, with two seeds and two sampling densities.

    python percolation.py LOOPS PRECISION

The second density takes the degree of each set of gaps to be 1, the least that it can be. So it
cannot share a mistake with the measured degrees.
"""

import sys
import time

import numpy as np
from timing import header, row

import feyn2stoch
from feyn2stoch.calculator.critical.equations.integrals import TimeOrderIntegral

EQUATION = "dn/dt = laplacian(n) - r*n - g*n^2 + sqrt(2*s*n)*xi"


def least_degrees(integral):
    return np.full(2**integral.variables, 1.2)  # measured ones have this factor too


def run(name, seed, loops=3, precision=0.012):
    start = time.process_time()
    result = feyn2stoch.exponents(
        equation=EQUATION, loops=loops, precision=precision, seed=seed, jobs=1, force=True
    )
    [point] = result.models
    last = [f"{point.series[n][-1]:.5f} ± {point.series_errors[n][-1]:.5f}" for n in NAMES]
    row(name, f"{time.process_time() - start:.0f} s", *last)


NAMES = "z", "inverse_nu"

if __name__ == "__main__":
    asked = [kind(word) for kind, word in zip((int, float), sys.argv[1:], strict=False)]
    header("degrees", "time", *NAMES)
    run("measured", 0, *asked)
    TimeOrderIntegral.degrees = least_degrees
    run("all 1", 1, *asked)
