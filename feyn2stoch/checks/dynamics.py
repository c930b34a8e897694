"""The check of the fluctuation–dissipation theorem."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random

from feyn2stoch.calculator.results import Term
from feyn2stoch.calculator.series import solve
from feyn2stoch.checks.comparisons import Verdict, at_random_masses
from feyn2stoch.choices.job import Job
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.notation.theories import write_content


def response(selection: Job, seed: int) -> Iterator[Verdict]:
    """In zero dimensions, order by order, the response is −θ(t) ∂C/∂t.

    The correlation comes from all the forests, and the response from those that reach the force.
    """
    import sympy

    mass2, time = Fraction(Random(seed).randint(2, 30), 7), sympy.Symbol("t")
    filters = replace(selection.filters, connected=True)
    selection = replace(selection, unlabeled_legs=False, filters=filters)

    def terms(dynamics: Dynamics) -> tuple[Term, ...]:
        return solve(at_random_masses(selection, mass2, dynamics), ["stochastic"]).terms

    force_first, force_last = (None, Fraction(0)), (Fraction(0), Fraction(1))
    correlations = terms(Dynamics(force_first))
    responses = terms(Dynamics(force_first, response=True))
    early = terms(Dynamics(force_last, response=True))
    for correlation, after, before in zip(correlations, responses, early):
        content = write_content(correlation.content) or "none"
        slope = -sympy.diff(correlation.value, time)
        if sympy.expand(after.value - slope) != 0:
            yield f"content {content} at m² = {mass2}: R is {after.value}, and −∂C/∂t is {slope}"
        elif before.value != 0:
            yield f"content {content} at m² = {mass2}: R is {before.value} before the force acts"
        else:
            yield None
