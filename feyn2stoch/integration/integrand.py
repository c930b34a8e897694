"""What the integrator needs to know of an integrand."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from feyn2stoch.runtime.arrays import Reals, Signed


class Integrand(Protocol):
    """A function of positive variables u, to be integrated over Π du. All is in logarithms.

    Arrays have a row for each variable and a column for each sample.
    """

    @property
    def variables(self) -> int: ...

    @property
    def uniforms(self) -> int:
        """How many more rows it wants below log u, of numbers that are uniform in (0, 1)."""

    @property
    def projective(self) -> bool:
        """Whether it has integrated over the common scale of the variables by itself.

        It is then homogeneous of degree −variables, and is integrated over their ratios.
        """

    @property
    def margin(self) -> float:
        """An a for which it stays below Π u^{a−1}, whichever variables shrink. Large is good."""

    @property
    def seconds(self) -> float:
        """The rough cost of one sample. It is never measured, so that runs repeat exactly."""

    @property
    def rounding(self) -> float:
        """The relative error that no number of samples can remove."""

    @property
    def name(self) -> str:
        """It seeds the samples, so two different integrals need different names."""

    def degrees(self) -> Reals:
        """For each set of variables, as a bit mask, the power of their scale as they shrink."""

    def __hash__(self) -> int: ...

    def regions(self, random: np.random.Generator) -> Reals:
        """Guesses at log u where the integral comes from: a row for each guess."""

    def __call__(self, logs: Reals, random: np.random.Generator) -> tuple[Reals, Signed | None]:
        """At log u, give the logarithm of the integrand, and any factor with a sign or a phase.

        Several integrals may share their samples. The factor then has a row for each.
        """


class CubeMean(NamedTuple):
    """The mean of a bounded function on the unit cube, which needs no fitted density.

    `mean` takes at most `at_once` points, one in each column. The rest is as in an `Integrand`.
    """

    mean: Callable[[Reals], complex]
    uniforms: int
    at_once: int
    seconds: float
    name: str
    rounding: float = 0


def magnitude(factor: Signed) -> Reals:
    """One size for each sample."""
    return np.asarray(np.abs(factor) if factor.ndim == 1 else np.abs(factor).sum(axis=0), float)
