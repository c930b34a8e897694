"""A mode of the free part: the one form in which every space gets a mass and a gradient."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple


class Mode(NamedTuple):
    """Its rate is stiffness × k² + mass2. Both are formulas in a theory, and numbers in a space.

    The stiffness is None if the fields that make the mode differ in it.
    """

    mass2: Any
    stiffness: Any = Fraction(1)

    def rate(self, momentum: Iterable[Fraction]) -> Fraction:
        return Fraction(self.mass2 + self.stiffness * sum(p * p for p in momentum))
