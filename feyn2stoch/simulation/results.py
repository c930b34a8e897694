"""The result of `simulate`."""

from dataclasses import dataclass, field

from feyn2stoch.calculator.results import Series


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
    settled: bool = True
