"""One Hermitian N × N matrix, with S = N tr(m²φ²/2 + gφ^d/d): the genus expansion."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import comb, exp, sqrt
from typing import TYPE_CHECKING, Any

from feyn2stoch.amplitudes.time_integrals import TimeIntegrals
from feyn2stoch.choices.costs import genus_seconds
from feyn2stoch.choices.options import COMPONENTS
from feyn2stoch.choices.selection import Selection
from feyn2stoch.choices.theories import Purpose
from feyn2stoch.diagrams.forests.forest import Forest
from feyn2stoch.diagrams.graphs.content import Content, half_edges_of, order_of, with_one_less
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.maps.genus import face_counts, face_states
from feyn2stoch.diagrams.maps.map import Map
from feyn2stoch.diagrams.trees.traces import index_loops_of_trees
from feyn2stoch.models.dynamics import DYNAMICS_OPTIONS, Dynamics, read_question
from feyn2stoch.models.model import Model, Value
from feyn2stoch.models.options import MASS2, MODEL_PANEL, why_not_positive
from feyn2stoch.models.point.options import point_model
from feyn2stoch.models.problem import ModelKind, Problem, correlation_of_legs
from feyn2stoch.models.values import Combination, Exact, simplest
from feyn2stoch.models.weighted import Weighted
from feyn2stoch.notation.numbers import Numbers, read_number, split_list
from feyn2stoch.notation.typesetting import superscript
from feyn2stoch.runtime import limits
from feyn2stoch.runtime.errors import InputError, NeedsAnAction
from feyn2stoch.runtime.options import Given, Option
from feyn2stoch.runtime.progress import tracked

if TYPE_CHECKING:
    from feyn2stoch.theory.field_theory import FieldTheory

_MOST_EDGES = 250  # of the loop equations, which recurse once per edge


# Rough costs, as measured.
_SORTED_STATES = 1000  # the face states up to which a graph costs no more than in a listing
_QUICKER_THAN_LISTING = {"feynman": 5, "stochastic": 50}  # a graph's forests share its faces
_VALUE_SECONDS = 3e-5
_TRACE_SECONDS = 2e-5  # one product of traces in the loop equations
_TRACE_GROWTH = 2.2  # their number grows as the partitions do, as exp(growth × √length)

InMassAndSize = Combination[tuple[int, int]]


class Matrix(Model[InMassAndSize]):
    """⟨tr φ^legs⟩ / N. A value is a combination of (power of 1/m², power of N).

    A map gives N for each face and vertex, and 1/N for each edge. The legs close into one trace,
    and `genus` is that of the closed map, so it picks one power of N.
    """

    routes = ("feynman", "stochastic", "recursion")
    legs_alike = False

    def __init__(self, mass2: Exact, genus: int | None) -> None:
        self._mass2, self._genus = mass2, genus
        self.description = f"N × N matrix, m² = {mass2}"
        if genus is not None:
            self.description += f", genus {genus}"

    def _by_power(self, legs: int, edges: int, weights: dict[int, Fraction]) -> InMassAndSize:
        wanted = None if self._genus is None else (0 if legs else 2) - 2 * self._genus
        return Combination({(edges, n): w for n, w in weights.items() if wanted in (None, n)})

    def _with_loops(self, graph: Graph, chances: dict[int, Fraction]) -> InMassAndSize:
        """From the chance of each number of index loops."""
        edges = len(graph.edges)
        shift = graph.order - edges - bool(graph.legs)
        return self._by_power(graph.legs, edges, {n + shift: c for n, c in chances.items()})

    def feynman(self, graph: Graph, embedding: Map | None) -> InMassAndSize:
        counts = face_counts(graph, legs_in_one_trace=True)
        return self._with_loops(graph, {f: Fraction(n, counts.total()) for f, n in counts.items()})

    def of_trees(self, graph: Graph) -> InMassAndSize:
        """What the indices give to each of the graph's forests."""
        return self._with_loops(graph, index_loops_of_trees(graph))

    def stochastic(
        self, forests: Sequence[Forest], embedding: Map | None
    ) -> Iterator[InMassAndSize]:
        indices, integrals = self.of_trees(forests[0].graph), TimeIntegrals(forests[0].graph)
        return (indices * integrals.share(forest) for forest in forests)

    def seconds(self, route: str, graph: Graph) -> float:
        faces = genus_seconds(graph.kinds) * max(1, face_states(graph) / _SORTED_STATES)
        return faces / _QUICKER_THAN_LISTING[route] + _VALUE_SECONDS

    def why_no_series(self) -> str | None:
        return why_not_positive(self._mass2)

    def recursion(self, selection: Selection) -> dict[Content, InMassAndSize]:
        legs, top, valences = selection.legs, selection.most_vertices, selection.valences or (2,)
        longest = legs + top * max(valences[-1] - 2, 0) + 2
        limits.check_limit(
            "the number of edges in the loop equations", longest // 2 + top, _MOST_EDGES
        )
        states = exp(_TRACE_GROWTH * sqrt(longest)) * comb(top + len(valences) - 1, top)
        selection.check_duration(states * _TRACE_SECONDS, "the loop equations")
        values = {}
        for content in tracked("Loop equations", list(selection.contents())):
            weights = {n - 1: Fraction(count) for n, count in _traces((legs,), content).items()}
            if not legs and content:  # g ∂ log Z = −N g ⟨tr φ^d⟩ / d
                kind, count = content[0]
                counts = _traces((len(kind),), with_one_less(content, kind))
                weights = {n + 1: Fraction(ways, len(kind) * count) for n, ways in counts.items()}
            values[content] = self._by_power(legs, (half_edges_of(content) + legs) // 2, weights)
        _traces.cache_clear()
        return values

    def finish(self, value: InMassAndSize) -> Exact:
        import sympy

        size = sympy.Symbol("N")
        terms = (sympy.Rational(c) * size**n / self._mass2**e for (e, n), c in value.terms.items())
        return simplest(sympy.Add(*terms))


@cache
def _traces(lengths: tuple[int, ...], content: Content) -> Counter[int]:
    """The loop equations for ⟨Π tr φ^n⟩, by power of N.

    The first φ meets one of its own trace, which splits, or of another, which joins it, or of a
    new vertex.
    """
    if not lengths or (sum(lengths) + half_edges_of(content)) % 2:
        return Counter({0: 1} if not lengths and not order_of(content) else {})
    first, *rest = lengths
    moves = [(1, 1, rest, content)]
    if first:
        moves = [(1, -1, [k, first - 2 - k, *rest], content) for k in range(first - 1)]
        moves += [
            (n, -1, [first + n - 2, *rest[:i], *rest[i + 1 :]], content) for i, n in enumerate(rest)
        ]
        moves += [
            (1, 0, [first + len(k) - 2, *rest], with_one_less(content, k)) for k, _ in content
        ]
    total: Counter[int] = Counter()
    for ways, power, traces, left in moves:
        empty = traces.count(0)
        for n, count in _traces(tuple(sorted(traces)[empty:]), left).items():
            total[n + power + empty] += ways * count
    return total


class MovingMatrix(Weighted[Value]):
    """Every entry relaxes at the rate m², so the times are those of a point."""

    def __init__(self, in_time: Model[Value], static: Matrix, dynamics: Dynamics) -> None:
        super().__init__(in_time, static.description + dynamics.describe(), symbol="N")
        self._static, self.legs_alike = static, False

    @property
    def core(self) -> Model[Any]:
        return self._static

    def weights(self, graph: Graph) -> dict[int, Fraction]:
        return {n: weight for (_, n), weight in self._static.of_trees(graph).terms.items()}

    def seconds(self, route: str, graph: Graph) -> float:
        return super().seconds(route, graph) + self._static.seconds(route, graph)


def _pose(given: Given, purpose: Purpose) -> Problem:
    """`--genus` picks a power of N here, so it does not filter the graphs."""
    if COMPONENTS in given:
        raise InputError("--components is for --model point, lattice, continuum or a file.")
    if SPECTRUM in given and MASS2 in given:
        raise InputError("--spectrum gives all of the free part. Drop --mass2.")
    mass2 = given[MASS2]
    dynamics, selection = read_question(given, purpose, symbols=True, mass2=mass2, local=True)
    if (theory := selection.rules.action) is not None:
        mass2 = _mass2_of(theory, has_a_spectrum=SPECTRUM in given)
    quantity = (
        dynamics.quantity() if not dynamics.is_static else f"⟨φ{superscript(selection.legs)}⟩"
    )
    if quantity.startswith("⟨"):
        quantity = f"⟨tr {quantity[1:]}/N"
    static = Matrix(mass2, selection.genus)
    model: Model[Any] = static
    if SPECTRUM in given:
        from feyn2stoch.models.spectrum import WithSpectrum

        model = WithSpectrum(given[SPECTRUM], selection.genus, dynamics)
    elif not dynamics.is_static:
        model = MovingMatrix(point_model(mass2, dynamics), static, dynamics)
    return correlation_of_legs(model, replace(selection, genus=None), quantity, dynamics)


def _mass2_of(theory: FieldTheory, *, has_a_spectrum: bool) -> Exact:
    """The powers of one real field need no order, so a trace can be taken of them."""
    if theory.indices:
        raise InputError("the matrix model gives indices to its field, and this one has its own.")
    if theory.count > 1:
        raise InputError(
            "a theory of several fields does not say in which order its matrices multiply. Use "
            "one real field."
        )
    if theory.theory.responses:
        raise NeedsAnAction(
            "this equation does not say on which side of a matrix its noise multiplies. Give it "
            "a constant noise, and a polynomial drift."
        )
    if theory.about is not None:
        raise InputError("the loops of a matrix model do not count its powers of N. Use --order.")
    if has_a_spectrum and not theory.usual:
        raise InputError("--spectrum gives all of the free part. Drop the theory's own.")
    return simplest(theory.rates[0])


def _read_spectrum(spectrum: Numbers, flag: str) -> list[Fraction]:
    if not (words := split_list(spectrum)):
        raise InputError(f"{flag} needs one or more numbers, such as 1/2,3/2.")
    limits.check_limit(f"the length of {flag}", len(words), limits.SITES)
    return [read_number(word, flag) for word in words]


SPECTRUM = Option(
    "--spectrum VALUES",
    "The eigenvalues of E in the free part tr(E phi^2), such as 1/2,3/2.",
    MODEL_PANEL,
    read=_read_spectrum,
)
MATRIX = ModelKind("matrix", (MASS2, SPECTRUM, *DYNAMICS_OPTIONS), _pose)
