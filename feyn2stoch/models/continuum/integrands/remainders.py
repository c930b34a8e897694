"""e^z less the first terms of its series, with no loss of digits at small z."""

import numpy as np

from feyn2stoch.integration.jets import Jet, exp
from feyn2stoch.integration.tape import Real, apply
from feyn2stoch.runtime.arrays import Reals

_SMALL = 0.03  # below this the series are good to 1e-14, and above it the differences to 1e-12


def remainder(real: Jet, imaginary: Real, dropped: int) -> tuple[Jet, Jet]:
    """Both parts of e^z, e^z − 1 or e^z − 1 − z.

    >>> [part.coefficient() for part in remainder(Jet.of(-1e-100), 0.0, dropped=2)]
    [5e-201, 0.0]
    """
    half = imaginary * 0.5 * apply(_sine_over_x, imaginary * 0.5)
    cosine_less_one, sine = -2.0 * half * half, imaginary * apply(_sine_over_x, imaginary)
    if dropped < 2:
        return _of_real(real, dropped) + exp(real) * cosine_less_one, exp(real) * sine
    sine_less_x = imaginary * imaginary * imaginary * apply(_sine_rest_over_cube, imaginary)
    return _of_real(real, 2) + exp(real) * cosine_less_one, _of_real(real, 1) * sine + sine_less_x


def _of_real(real: Jet, dropped: int) -> Jet:
    x = real.coefficient()
    remainders = [
        apply(np.exp, x),
        x * apply(_first_over_x, x),
        x * x * apply(_second_over_square, x),
    ]
    return real.through(lambda n: remainders[max(dropped - n, 0)])


# Each of these is near a constant at small x, so it does not matter if x is beyond floats.


def _first_over_x(x: Reals, out: Reals) -> Reals:
    out[...] = np.where(x == 0, 1, np.expm1(x) / np.where(x == 0, 1, x))
    return out


def _second_over_square(x: Reals, out: Reals) -> Reals:
    series = np.polyval([1 / 40320, 1 / 5040, 1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2], x)
    safe = np.where(np.abs(x) < _SMALL, 1, x)
    out[...] = np.where(np.abs(x) < _SMALL, series, (np.expm1(safe) / safe - 1) / safe)
    return out


def _sine_over_x(x: Reals, out: Reals) -> Reals:
    out[...] = np.sinc(x / np.pi)
    return out


def _sine_rest_over_cube(x: Reals, out: Reals) -> Reals:
    series = np.polyval([1 / 362880, -1 / 5040, 1 / 120, -1 / 6], np.square(x))
    safe = np.where(np.abs(x) < _SMALL, 1, x)
    out[...] = np.where(np.abs(x) < _SMALL, series, (np.sin(safe) - safe) / safe**3)
    return out
