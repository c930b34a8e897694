"""The results of `series` and `simulate`. A value is a Fraction, a SymPy expression, or a float."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from feyn2stoch.amplitudes.amplitude import Amplitude
from feyn2stoch.listings.diagram import Diagram
from feyn2stoch.models.model import ROUTES


@dataclass(frozen=True)
class ForestPart:
    """What `count` forests that symmetries exchange add to a term, together."""

    tree: tuple[int, ...]
    noise: tuple[int, ...]
    count: int
    stochastic: Any
    stochastic_error: float | None = None


@dataclass(frozen=True)
class DiagramPart:
    """What a graph or a map adds to a term, with its multiplicity and its sign."""

    diagram: Diagram
    feynman: Any = None
    feynman_error: float | None = None
    stochastic: Any = None
    stochastic_error: float | None = None
    forests: tuple[ForestPart, ...] = ()


@dataclass(frozen=True)
class TreePart:
    """What one recursive tree of the paper's section 6 adds to a term."""

    parents: tuple[int, ...]
    amplitude: Amplitude = field(repr=False)
    interpolation: Any


@dataclass(frozen=True)
class Term:
    """The coefficient of Π g_d^content[d], sign included. A route that did not run leaves None."""

    order: int
    content: dict[int, int]
    feynman: Any = None
    feynman_error: float | None = None
    stochastic: Any = None
    stochastic_error: float | None = None
    interpolation: Any = None
    recursion: Any = None
    diagrams: tuple[DiagramPart, ...] | None = field(default=None, repr=False)
    trees: tuple[TreePart, ...] | None = field(default=None, repr=False)

    @property
    def value(self) -> Any:
        """From the first route that ran."""
        return next(value for route in ROUTES if (value := getattr(self, route)) is not None)

    @property
    def error(self) -> float | None:
        """One standard error of `value`, if it was sampled."""
        return self.feynman_error if self.feynman is not None else self.stochastic_error


@dataclass(frozen=True)
class Sums:
    """The series at a coupling. `partial[k]` sums the orders to k, and `rest[k]` is R_{k+1}."""

    coupling: dict[int, Fraction]
    partial: tuple[Any, ...]
    borel_pade: float | None
    exact: float | None = None
    rest: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Series:
    """`notes` say what a route left out, and why."""

    quantity: str
    description: str
    terms: tuple[Term, ...]
    sums: Sums | None = None
    notes: tuple[str, ...] = ()
    _valences: tuple[int, ...] = field(default=(), repr=False)

    def sympy(self) -> Any:
        """The sum of the terms, in the coupling g, or in g3, g4, … if there are several."""
        import sympy

        name = "g{}" if len(self._valences) > 1 else "g"
        return sympy.Add(
            *(
                term.value
                * sympy.Mul(*(sympy.Symbol(name.format(d)) ** n for d, n in term.content.items()))
                for term in self.terms
            )
        )


@dataclass(frozen=True)
class Simulation:
    """`error` is one standard error. `relaxation` holds (time, mean, error) from Φ = 0."""

    mean: float
    error: float
    step: float
    step_error: float
    walkers: int
    series: Series
    relaxation: tuple[tuple[float, float, float], ...] = field(repr=False)
