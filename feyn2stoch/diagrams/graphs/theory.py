"""What the graphs of a theory are made of."""

from collections.abc import Iterable
from typing import NamedTuple

from feyn2stoch.diagrams.graphs.content import Kind, power

Line = tuple[int, int]
"""The fields at the two ends of an edge."""


class Theory(NamedTuple):
    """Its kinds of vertex by rising valence, and both ways round each `line` with a propagator."""

    kinds: tuple[Kind, ...]
    lines: tuple[Line, ...] = ((0, 0),)

    @property
    def valences(self) -> tuple[int, ...]:
        return tuple(sorted(set(map(len, self.kinds))))


def of_powers(valences: Iterable[int]) -> Theory:
    """One field, with a vertex of each valence."""
    return Theory(tuple(map(power, sorted(valences))))
