"""`series`, `simulate` and `exponents`."""

from collections.abc import Iterable
from os import PathLike
from typing import Any, Literal, Never, Unpack

from feyn2stoch.calculator.critical.options import EXPONENTS_OPTIONS
from feyn2stoch.calculator.critical.results import Exponents
from feyn2stoch.calculator.results import Series
from feyn2stoch.calculator.series import SERIES_OPTIONS, compute_series
from feyn2stoch.library.keywords import Choosing, Models, OfTheWork, read_keywords, with_help
from feyn2stoch.models.problem import Coupling
from feyn2stoch.notation.grammar.names import TypedNames, TypedValues
from feyn2stoch.notation.numbers import Number, Numbers
from feyn2stoch.simulation.options import SIMULATE_OPTIONS, WALKERS
from feyn2stoch.simulation.results import Simulation

SIMULATE_KEYWORDS = (WALKERS, *SERIES_OPTIONS)


@with_help(SERIES_OPTIONS)
def series(
    *,
    expansion: str | Iterable[str] | None = None,
    by_diagram: bool = False,
    coupling: Coupling | None = None,
    scan: str | None = None,
    model: Models | None = None,
    mass2: Number | None = None,
    times: Numbers | None = None,
    start: Number | None = None,
    response: bool = False,
    frequency: Number | None = None,
    observable: object = None,
    initial: TypedValues | None = None,
    size: Numbers | None = None,
    at: Iterable[Numbers] | None = None,
    renormalize: bool = False,
    counterterms: str | None = None,
    spectrum: Numbers | None = None,
    dim: Number | None = None,
    omega: Number | None = None,
    period: Numbers | None = None,
    momentum: Numbers | Iterable[Numbers] | None = None,
    amputated: bool = False,
    derivative: Literal["p2", "iw"] | None = None,
    precision: Number | None = None,
    seed: int | None = None,
    **others: Unpack[Choosing],
) -> Series | Any:
    """Compute a perturbation series, by each route on its own. With `scan` it gives a `Scan`.

    >>> [(int(term.feynman), int(term.stochastic)) for term in series(order=2).terms]
    [(1, 1), (-3, -3), (24, 24)]
    """
    with read_keywords(locals(), SERIES_OPTIONS) as given:
        return compute_series(given)


@with_help(SIMULATE_OPTIONS)
def simulate(
    *,
    coupling: Coupling | None = None,
    scan: str | None = None,
    walkers: int | None = None,
    expansion: str | Iterable[str] | None = None,
    model: Models | None = None,
    mass2: Number | None = None,
    times: Numbers | None = None,
    start: Number | None = None,
    observable: object = None,
    initial: TypedValues | None = None,
    size: Numbers | None = None,
    at: Iterable[Numbers] | None = None,
    response: bool = False,
    frequency: Number | None = None,
    renormalize: bool = False,
    seed: int | None = None,
    **others: Unpack[OfTheWork],
) -> Simulation | Any:
    """Estimate a correlation from the Langevin equation itself, and give its series beside it.

    With `scan` it gives a `Scan`.
    """
    with read_keywords(locals(), SIMULATE_KEYWORDS) as given:
        from feyn2stoch.simulation.langevin import run_simulation

        return run_simulation(given)


@with_help(EXPONENTS_OPTIONS)
def exponents(
    *,
    epsilon: bool = False,
    theory: Numbers | PathLike[str] | None = None,
    action: object = None,
    equation: object = None,
    stratonovich: bool = False,
    noise: TypedNames | None = None,
    fields: TypedNames | None = None,
    set: TypedValues | None = None,
    dim: Number | None = None,
    components: Numbers | None = None,
    loops: int | None = None,
    only: str | Iterable[str] | None = None,
    precision: Number | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **others: Never,
) -> Exponents:
    """Compute the series of the critical exponents, in u or in ε, and resum them.

    >>> [ising] = exponents(loops=2).models
    >>> [round(coefficient, 2) for coefficient in ising.series["beta"]]
    [0.0, -1.0, 1.0, -0.42]
    """
    with read_keywords(locals(), EXPONENTS_OPTIONS) as given:
        from feyn2stoch.calculator.critical.compute import compute_exponents

        return compute_exponents(given)
