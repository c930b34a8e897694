"""An action with indices, as one without them whose graphs each carry a factor.

The free part must treat all the components of a field alike. Then a graph's integral does not
depend on the indices, and their sum is a factor in front of it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import factorial, prod

import sympy
from sympy import Expr, Symbol
from sympy.polys.rings import PolyRing

from feyn2stoch.diagrams.graphs.content import Kind
from feyn2stoch.diagrams.graphs.graph import Graph
from feyn2stoch.diagrams.graphs.theory import arrangements
from feyn2stoch.diagrams.indices.contractions import Contractions
from feyn2stoch.diagrams.indices.terms import FieldProduct, Invariant, VertexTensor, canonical
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.theory.derivatives import DOT
from feyn2stoch.theory.indices import GRADIENTS, IndexedDensity, write_monomial

WRITE_THEM_OUT = "Write each component as a field."


class IndexFactors:
    """A kind of vertex may have several terms, such as u (Σφ²)² and v Σφ⁴.

    A listing chooses one of them for each vertex. A series adds them up at once, and their
    couplings are then part of the factor.
    """

    def __init__(self, density: IndexedDensity, couplings: Sequence[Symbol]) -> None:
        self.density = density
        self.terms: dict[Kind, Invariant] = defaultdict(dict)
        is_off = dict.fromkeys(couplings, sympy.S.Zero)
        for (monomial, derivatives), coefficient in density.terms.items():
            free = coefficient.xreplace(is_off) if len(monomial) == 2 else sympy.S.Zero
            self._check(monomial, derivatives, is_free=free != 0, is_a_vertex=free != coefficient)
            if monomial and free != coefficient:
                self.terms[_kind_of(monomial)][monomial] = sympy.expand(coefficient - free)

    def _check(
        self, monomial: FieldProduct, derivatives: int, *, is_free: bool, is_a_vertex: bool
    ) -> None:
        term = write_monomial(monomial, self.density.species)
        if derivatives and (is_a_vertex or derivatives != GRADIENTS):
            raise InputError(
                f"beside indices, the only derivatives are the usual gradients, and {term} has "
                f"others. {WRITE_THEM_OUT}"
            )
        if is_free and monomial != self._line(*_kind_of(monomial)):
            raise InputError(
                f"{term} is in the free part, and does not treat all the components alike. Give "
                "it a coupling, and name that in --expand."
            )

    def _line(self, a: int, b: int) -> FieldProduct:
        first, second = (self.density.species[field].ranges for field in (a, b))
        if first != second:
            return ()
        labels = tuple(range(len(first)))
        return canonical(((a, labels), (b, labels)))

    def has_several_terms(self, kind: Kind) -> bool:
        return len(self.terms.get(kind, ())) > 1

    @property
    def symbols(self) -> set[Symbol]:
        return set(sympy.Tuple(*self.density.sizes.values()).free_symbols)

    def without_indices(self) -> Expr:
        """Where a kind has several terms, its coefficient only shows which couplings it holds."""
        fields, total = [Symbol(each.name) for each in self.density.species], sympy.S.Zero
        for (monomial, derivatives), coefficient in self.density.terms.items():
            own = [fields[a] for a in _kind_of(monomial)]
            total += coefficient * (DOT(*sorted(own, key=str)) if derivatives else sympy.Mul(*own))
        for kind in filter(self.has_several_terms, self.terms):
            whole = sympy.Add(*self.terms[kind].values())
            parts = {x for c in self.terms[kind].values() for x in c.as_coefficients_dict()}
            total += (sympy.Add(*parts) - whole) * sympy.Mul(*(fields[a] for a in kind))
        return sympy.expand(total)

    def choices(self, graph: Graph) -> list[list[FieldProduct]]:
        """The terms that each internal vertex may be."""
        return [list(self.terms[_kind_at(graph, v)]) for v in graph.internal]

    def coupling_of(self, term: FieldProduct) -> Expr:
        """That of the only term of its kind is the theory's own, and is 1 here."""
        return self._vertex(term) if self.has_several_terms(_kind_of(term)) else sympy.S.One

    def written(self, term: FieldProduct) -> str:
        return write_monomial(term, self.density.species)

    def _vertex(self, term: FieldProduct) -> Expr:
        kind = _kind_of(term)
        return self.terms[kind][term] * sympy.Rational(len(kind), arrangements(kind))

    @lru_cache(maxsize=256)  # noqa: B019
    def of(self, graph: Graph, terms: tuple[FieldProduct, ...] = ()) -> Expr:
        """With the `terms` of its internal vertices, or else with all of them.

        Each leg carries the first component.
        """
        contractions, tensors, ring = self._tools()
        chosen = {v: tensors[_kind_at(graph, v)] for v in graph.internal}
        for v, term in zip(graph.internal, terms):
            chosen[v] = _tensor_of(term, ring)
        return sympy.factor((ring.zero + contractions.factor(graph, chosen)).as_expr())

    @lru_cache(maxsize=4)  # noqa: B019
    def _tools(self) -> tuple[Contractions, dict[Kind, VertexTensor], PolyRing]:
        """SymPy's polynomials add far faster than its formulas."""
        density = self.density
        weights = {kind: self._weights(kind) for kind in self.terms}
        formulas = [*density.sizes.values(), *(c for w in weights.values() for c in w.values())]
        ring, polynomials = sympy.sring([sympy.S.Half, sympy.Dummy(), *formulas])
        as_polynomial = dict(zip(formulas, polynomials[2:]))
        sizes = {name: as_polynomial[size] for name, size in density.sizes.items()}
        tensors = {
            kind: VertexTensor({term: as_polynomial[c] for term, c in weight.items()})
            for kind, weight in weights.items()
        }
        lines, terms = [1] * len(density.species), [monomial for monomial, _ in density.terms]
        return Contractions(density.species, sizes, lines, terms), tensors, ring

    def _weights(self, kind: Kind) -> Invariant:
        """With these, a tensor is the mean over the ways to hand out its indices."""
        share = sympy.Rational(1, _repeats(kind))
        if not self.has_several_terms(kind):
            return dict.fromkeys(self.terms[kind], share)
        return {term: self._vertex(term) * share for term in self.terms[kind]}


@lru_cache(maxsize=256)
def _tensor_of(term: FieldProduct, ring: PolyRing) -> VertexTensor:
    return VertexTensor({term: ring.one / _repeats(_kind_of(term))})


def _kind_at(graph: Graph, v: int) -> Kind:
    return tuple(sorted(map(graph.field_on, graph.half_edges[v])))


def _kind_of(monomial: FieldProduct) -> Kind:
    return tuple(sorted(species for species, _ in monomial))


def _repeats(kind: Kind) -> int:
    return prod(map(factorial, Counter(kind).values()))
