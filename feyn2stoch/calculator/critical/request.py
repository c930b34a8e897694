"""What `exponents` is asked for, whatever the theory."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeVar

from feyn2stoch.calculator.critical.results import kind_of
from feyn2stoch.runtime.workers import Workers

USUAL_PRECISION = 0.012
SERIES_OF = {"eta": "eta", "nu": "inverse_nu", "omega": "omega", "z": "z"}
"""That of each exponent. The dimensions of an equation's fields go with eta."""

Row = TypeVar("Row")


class ExponentsRequest(NamedTuple):
    """`variable` is "u" or "epsilon". Work that takes hours needs `force`."""

    variable: str
    critical: Fraction
    dimension: Fraction
    loops: int
    exponents: tuple[str, ...]
    precision: float
    seed: int
    workers: Workers
    force: bool

    @property
    def epsilon(self) -> Fraction:
        """At which the integrals are done. It is 0 for series in ε."""
        return self.critical - self.dimension if self.variable == "u" else Fraction(0)

    @property
    def series(self) -> list[str]:
        """In u, ω comes from beta, which all the estimates need."""
        names = [SERIES_OF[name] for name in self.exponents]
        return ["beta", *(n for n in names if n != "omega")] if self.variable == "u" else names

    def wanted(self, series: Mapping[str, Row]) -> dict[str, Row]:
        return {n: row for kind in self.series for n, row in series.items() if kind_of(n) == kind}
