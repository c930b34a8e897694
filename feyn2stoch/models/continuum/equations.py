"""Equations in the continuum. With additive noise and no mixing, each diagram is a forest."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from math import prod

from sympy import Matrix

from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.causal import Causal
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.models.continuum.space import Blocks
from feyn2stoch.models.dynamics import Dynamics
from feyn2stoch.models.free import as_fraction, in_fractions, need_numbers
from feyn2stoch.models.model import Model
from feyn2stoch.models.values import Combination
from feyn2stoch.models.wrapper import SameValues
from feyn2stoch.runtime.errors import InputError, NeedsAnAction
from feyn2stoch.theory.dispersion import Mode
from feyn2stoch.theory.equations import Equations
from feyn2stoch.theory.modes import own_mode


def modes_of_fields(equations: Equations) -> list[Mode]:
    """Each field must be a mode, and each diagram a forest."""
    need_numbers(equations)
    if equations.is_complex:
        raise InputError("the continuum has no values for complex equations. Use --model lattice.")
    n, names = equations.count, equations.theory.names
    modes = [in_fractions(own_mode(equations, field)) for field in range(n)]
    stiffness = [mode.stiffness for mode in modes]
    noise = equations.noise
    obstacles = {
        "a vertex holds a derivative": equations.shapes,
        "the noise depends on the fields or on a coupling": any(
            kind[1:] and kind[-2] >= n for kind in equations.vertices
        ),
        "the noise holds a derivative": any(any(shapes) for shapes in noise.values()),
        "the linear part mixes the fields": not equations.is_diagonal,
        "a time derivative stands in another field's equation": not Matrix(
            equations.forces
        ).is_diagonal(),
        "the linear part has a derivative that is no laplacian": not equations.has_plain_free_part,
        f"{names[stiffness.index(min(stiffness))]} does not diffuse": min(stiffness) <= 0,
        "one noise drives fields with different rates": any(modes[a] != modes[b] for a, b in noise),
    }
    for reason in filter(obstacles.get, obstacles):
        raise NeedsAnAction(
            f"the continuum has no values for this equation, since {reason}. Use --model lattice."
        )
    return modes


class AsForests(SameValues[Blocks]):
    """Each field is a mode. A noise of covariance D gives D/2 times the usual noise edge."""

    def __init__(self, inner: Model[Blocks], equations: Equations, dynamics: Dynamics) -> None:
        super().__init__(inner, inner.description)
        self._is_amputated = dynamics.amputated
        self.routes, self._equations = ("stochastic",), equations

    def _in_modes(self, graph: Graph) -> Graph:
        modes = (min(graph.line(h // 2)) % self._equations.count for h in range(len(graph.fields)))
        return replace(graph, fields=tuple(modes), field_names=())

    def of_a_diagram(self, graph: Graph) -> Blocks:
        equations, n = self._equations, self._equations.count
        diagram, hooks = Causal.of(graph, equations.theory.responses), [-1] * graph.size
        factor = prod(as_fraction(equations.covariance[graph.line(e)]) / 2 for e in diagram.noise)
        for e, v in diagram.heads.items():
            if v >= graph.legs:
                hooks[v] = e
            elif self._is_amputated:
                field = graph.leg_fields[0]
                factor /= as_fraction(equations.forces[field][field])
            else:
                field, response = sorted(graph.line(e))
                factor *= as_fraction(equations.forces[response - n][field])
        if not factor:
            return Combination({})
        [value] = self.inner.stochastic([Forest(self._in_modes(graph), tuple(hooks))], None)
        return value * Fraction(factor)

    def check_graphs(self, graphs: Iterable[Graph]) -> None:
        self.inner.check_graphs(map(self._in_modes, graphs))
