"""The two theories whose exponents are known as series: φ⁴ with N components, and φ³."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple


class CriticalTheory(NamedTuple):
    """The coupling is g for φ⁴, and g² for φ³, so that each loop brings one power of it."""

    valence: int
    dimension: int
    """The critical one."""

    @property
    def vertices_per_loop(self) -> int:
        return 2 // (self.valence - 2)

    @property
    def first_loop_of_eta(self) -> int:
        return self.valence - 2

    def growth_rate(self, components: Fraction) -> float:
        """The term in ε^k grows as k! (−rate)^k (Brézin, Le Guillou and Zinn-Justin, 1977, for φ⁴;
        Kirkham and Wallace, 1979, for φ³).
        """
        return float(3 / (components + 8)) if self.valence == 4 else 5 / 18


PHI4, PHI3 = CriticalTheory(4, 4), CriticalTheory(3, 6)
