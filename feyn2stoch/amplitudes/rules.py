"""What the Feynman and the stochastic rules share: couplings, and the names of the variables."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from feyn2stoch.amplitudes.amputation import delta
from feyn2stoch.amplitudes.formulas.amplitude import Amplitude
from feyn2stoch.amplitudes.formulas.factors import (
    Factor,
    Function,
    Integration,
    Parameter,
    Product,
    gathered,
)
from feyn2stoch.diagrams.graphs.content import Content, order_of, rotations
from feyn2stoch.diagrams.graphs.divergences import can_subtract, critical_dimension
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import Theory
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.runtime.errors import InputError

if TYPE_CHECKING:
    from sympy import Expr

    from feyn2stoch.amplitudes.formulas.parameters import Parameters
    from feyn2stoch.diagrams.indices.terms import FieldProduct
    from feyn2stoch.theory.dispersion import Mode
    from feyn2stoch.theory.field_theory import FieldTheory

SPACES = ("position", "modes", "momentum", "frequency", "parametric")
KERNELS = ("local", "general")
NORMALIZATIONS = ("cyclic", "factorial")


@dataclass(frozen=True)
class Rules:
    theory: Theory
    space: str = "position"
    kernel: str = "local"
    normalization: str = "cyclic"
    components: int | Fraction | str | None = None
    """N, or the name of a symbol for it."""
    dimension: Fraction | None = None
    """In which the subgraphs that diverge are listed, or with `renormalize` subtracted."""
    renormalize: bool = False
    amputated: bool = False
    summed: bool = False
    """Whether the listing is wanted as one equation."""
    unlabeled_legs: bool = field(default=False, compare=False)
    """Pictures then give the legs no names."""
    action: FieldTheory | None = None
    modes: tuple[Mode, ...] = ()
    """The mode of each edge, while one term of an amplitude is written."""
    vertices: Content = ()
    """A graph's own, while its counterterms are written, in which edges have moved."""
    terms: tuple[FieldProduct, ...] = ()
    """With indices, the term of the action that each internal vertex of one graph is."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Those on how the theory was read."""

    @property
    def has_amplitudes(self) -> bool:
        return self.action is not None or not self.theory.names

    @property
    def has_indices(self) -> bool:
        return self.action is not None and self.action.indices is not None

    @property
    def parameters(self) -> Parameters:
        """What writes the symbols of the action."""
        from feyn2stoch.amplitudes.formulas.parameters import parameters_of

        assert self.action is not None
        return parameters_of(self.action, self.space)

    @property
    def are_usual(self) -> bool:
        """Positions and local vertices, for one field with no action of the user's."""
        plain = Rules(self.theory, normalization=self.normalization)
        return self == plain and not self.theory.names

    def __hash__(self) -> int:
        return hash(self.space)  # every record asks, and hashing a theory is slow

    def renormalized_in(self, dimension: Fraction) -> Rules:
        highest = max(self.theory.valences, default=2)
        if not can_subtract(highest, dimension):
            raise InputError(
                f"--renormalize is for phi{highest} {'below' if highest > 4 else 'up to'} "
                f"{critical_dimension(highest)} dimensions, and there are {float(dimension):g}. "
                "Beyond that, ever more kinds of graph diverge."
            )
        return replace(self, dimension=dimension, renormalize=True)

    @property
    def is_critical(self) -> bool:
        """Whether it subtracts at the critical dimension."""
        highest = max(self.theory.valences, default=2)
        return self.renormalize and self.dimension == critical_dimension(highest)

    def coupling(self, valence: int, letter: str = "g") -> str:
        return f"{letter}{valence}" if len(self.theory.valences) > 1 else letter

    def field_theory(self, mass2: object) -> FieldTheory:
        """The user's own, or else that of the powers with this mass squared. It loads SymPy."""
        if self.action is not None:
            return self.action
        from feyn2stoch.theory.actions import action_of_powers

        couplings = {valence: self.coupling(valence) for valence in self.theory.valences}
        return action_of_powers(mass2, couplings, self.normalization)

    def coefficient(self, content: Content) -> Fraction:
        """Each vertex gives −g, or −g / (d − 1)! where the action has g / d!."""
        below = rotations(content) if self.normalization == "factorial" and not self.action else 1
        return Fraction((-1) ** order_of(content), below)

    def number_in_front(self, content: Content) -> Fraction | Expr:
        """The signs and the numbers of some vertices, with none of their symbols."""
        if not self.has_amplitudes:
            return Fraction(1, 1 if self.theory.responses else rotations(content))
        if self.action is None:
            return self.coefficient(content)
        return self.parameters.number_of(content, self.terms) * (-1) ** order_of(content)

    @property
    def counts_maps(self) -> bool:
        """Whether the coefficient of a graph is, up to its sign, the number of its maps."""
        return not self.theory.names and self.normalization == "cyclic"

    def amplitude(
        self, content: Content, integrations: list[Integration], factors: list[Factor]
    ) -> Amplitude:
        """Put the couplings in front, unless general kernels hold them."""
        if any(isinstance(factor, Parameter) and factor.expression == 0 for factor in factors):
            return Amplitude(Fraction(0))
        content = self.vertices or content
        number = self.coefficient(content)
        couplings: Product = ()
        if self.action is not None:
            factor, couplings = self.parameters.couplings(content, self.terms)
            number *= factor
        elif self.kernel == "local":
            couplings = tuple((Function(self.coupling(len(kind))), n) for kind, n in content)
        return Amplitude(number, couplings, tuple(integrations), gathered(factors))


@dataclass(frozen=True)
class Positions:
    """The position at each half-edge, the integrals over them, and the vertices' kernels."""

    at: list[str]
    integrations: list[Integration]
    kernels: list[Factor]


def positions(
    graph: Graph, embedding: Map | None, rules: Rules, *, amputated: bool = False
) -> Positions:
    """What an `amputated` leg ended in stands at that leg, and a δ joins any further legs to it."""
    names = position_symbols(graph, rules.action)
    at = [names[v] for edge in graph.edges for v in edge]
    variables = list(names[graph.legs :])
    has_kernels = embedding is not None and rules.kernel == "general"
    cycles = embedding.sigma[graph.legs :] if embedding and has_kernels else ()
    if has_kernels:
        variables = []
        for v, cycle in zip(graph.internal, cycles):
            for slot, h in enumerate(cycle, 1):
                at[h] = f"{names[v]}__{slot}"
                variables.append(at[h])
    kernels: list[Factor] = []
    for leg in range(graph.legs if amputated else 0):
        end = graph.half_edges[leg][0] ^ 1
        if (place := at[end]) in variables:
            variables.remove(place)
            at = [names[leg] if other == place else other for other in at]
        elif graph.vertex_of(end) >= graph.legs:
            kernels.append(delta(place, names[leg]))
    for cycle in cycles:
        kernels.append(Function(rules.coupling(len(cycle), "V"), tuple(at[h] for h in cycle)))
    return Positions(at, [Integration(name, "space") for name in variables], kernels)


def position_symbols(graph: Graph, action: FieldTheory | None = None) -> tuple[str, ...]:
    """A vertex's name is its position, or a subscript where it could pass for another symbol."""
    if graph.given_names is None:
        return graph.names
    taken = {symbol.name for symbol in (*action.couplings, *action.parameters)} if action else ()
    return tuple(
        name
        if re.fullmatch("[a-fh-ru-z][0-9]*|s", name) and name not in taken
        else f"{'xz'[v >= graph.legs]}_{name}"
        for v, name in enumerate(graph.given_names)
    )


def time_symbol(graph: Graph, vertex: int) -> str:
    """The legs are at t, and the internal vertices at t1, t2, …."""
    return "t" if vertex < graph.legs else f"t{vertex - graph.legs + 1}"
